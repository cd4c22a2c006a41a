"""Lateness, unserved sensors, convergence, deaths, layers and a protocol's own figures."""

import asyncio
import math

import pytest
from emulated import both_ways, linked
from small_runs import cli, grid

from motefield import SINK, Protocol, ProtocolError, message, run
from motefield.protocols import Router

LONE = {"field": {"positions": [[1, 0]]}, "sink": {"start": [0, 0], "speed": 3, "tour_limit": 100}}


class Shuttle(Protocol):
    metres: float = 50
    rest: float = 0

    async def sink(self, node):
        while True:
            with node.lap():
                await node.drive((self.metres, 0))
                await node.drive((0, 0))
            await asyncio.sleep(self.rest)


def test_a_lap_of_exactly_the_limit_is_on_time():
    tour = run(LONE | {"duration": 1001}, Shuttle).summary["tour"]
    assert (tour["laps"], tour["late_laps"]) == (30, 0)


def test_idling_between_laps_makes_them_late():
    tour = run(LONE | {"duration": 400}, Shuttle(metres=15, rest=30)).summary["tour"]
    assert (tour["laps"], tour["late_laps"]) == (10, 9)
    assert (tour["lap_time"]["max"], tour["longest_absence"]) == pytest.approx((10, 40))


def test_readings_later_than_the_bound_are_counted():
    class Hoarding(Protocol):
        async def sensor(self, node):
            for _ in range(6):
                node.sense()
                await asyncio.sleep(10)
            for reading in node.buffer:
                await node.forward(reading, SINK)

    readings = run(LONE | {"traffic": {"rate": 0}}, Hoarding).summary["readings"]
    assert (readings["delivered"], readings["late"]) == (6, 3)


def test_sensors_out_of_reach_are_unserved_and_said_to_be():
    field = {"positions": [[0, 0], [30, 0], [200, 0], [230, 0]]}
    summary = run(grid(field=field), "fixed-tree").summary
    assert summary["readings"]["unserved"] == 2
    [warning] = summary["warnings"]
    assert "(3, 4): no chain of usable links" in warning


def test_sensors_that_the_protocol_leaves_out_are_told_apart():
    class Lazy(Protocol):
        async def sensor(self, node):
            node.publish(parent=SINK if node.id == 1 else None)

    [warning] = run(grid(duration=20), Lazy).summary["warnings"]
    assert warning.startswith("8 of 9 sensors")
    assert "the protocol has not" in warning


@pytest.mark.parametrize(("duration", "warned"), [(110, False), (200, True)])
def test_routes_that_are_lost_for_good_are_warned_of(duration, warned):
    class Fickle(Protocol):
        async def sensor(self, node):
            router = Router(node, repair=False)
            router.follow(SINK if node.id == 1 else node.id - (1 if node.id < 4 else 3))
            await asyncio.sleep(100)
            if node.id > 6:
                node.publish(parent=None)

    summary = run(grid(duration=duration), Fickle).summary
    assert summary["readings"]["unserved"] == 3
    assert [line[:14] for line in summary["warnings"]] == ["3 of 9 sensors"] * warned


def test_a_protocol_that_publishes_nothing_is_judged_by_what_it_delivers():
    class Mute(Protocol):
        async def sensor(self, node):
            while True:
                node.pass_on(await node.buffer.next(), SINK)

    assert run(grid(duration=20), Mute).summary["readings"]["unserved"] == 8


def test_a_full_stop_is_told_what_buffer_it_needs():
    class Visited(Shuttle):
        async def sensor(self, node):
            parent = node.id - 1 if node.id in (2, 3) else node.id - 3
            node.publish(**{"role": "rendezvous"} if node.id == 1 else {"parent": parent})

    scenario = grid(traffic={"buffer": 4}, sink={"start": [0, 0], "tour_limit": 100})
    # Nine readings per 10 s for the 100 s from one visit to the next, and half as much again.
    assert (
        "of 135 readings: sensor 1 gathers 90.0" in run(scenario, Visited).summary["warnings"][-1]
    )


class Flickering(Protocol):
    async def sensor(self, node):
        for at, parent in ((300, SINK), (7200, None), (7290, SINK)):
            await asyncio.sleep(at - node.now)
            node.publish(parent=parent)


@pytest.mark.parametrize(
    ("faults", "share", "seconds"),
    [
        ([], 1 - 90 / 9000, 7290),
        ([{"kind": "stall-sink", "at": 7245}], 1 - 45 / 6945, 7290),
        ([{"kind": "stall-sink", "at": 1000}], 1, 300),
    ],
)
def test_a_late_break_moves_the_share_and_not_the_first_time(faults, share, seconds):
    scenario = LONE | {"duration": 9300, "traffic": {"rate": 0}, "fault": faults}
    start = run(scenario, Flickering).summary["convergence"][0]
    assert (start["first_whole"], start["seconds"]) == (300, seconds)
    assert start["whole_share"] == pytest.approx(share)


def test_routes_that_are_never_whole_have_no_share():
    [start] = run(LONE | {"duration": 200}, Flickering).summary["convergence"]
    assert start["first_whole"] is start["whole_share"] is None


class Burning(Protocol):
    async def sensor(self, node):
        while True:
            await asyncio.sleep(node.id)
            node.spend(0.25, "sensing")


@pytest.mark.parametrize(
    ("until", "duration", "deaths"),
    [
        ("first-death", 100, (4, None, None, 1)),
        ("half-dead", 100, (4, 12, None, 3)),
        ("last-death", 100, (4, 12, 20, 5)),
        ("last-death", 17, (4, 12, None, 4)),
    ],
)
def test_a_run_ends_at_the_death_that_it_waits_for(until, duration, deaths):
    scenario = {
        "until": until,
        "duration": duration,
        "field": {"count": 5},
        "energy": {"battery": 1},
    }
    summary = run(scenario, Burning).summary
    assert tuple(summary["deaths"].values()) == (*deaths, 1, 0)
    assert summary["time"] == (17 if duration == 17 else 4 * deaths[3])
    assert any("reached its duration" in w for w in summary["warnings"]) == (duration == 17)
    assert summary["energy"]["by_use"]["sensing"] == summary["energy"]["spent"]
    assert summary["violations"] == []


def test_the_last_spending_gets_only_what_is_left():
    summary = run({"field": {"count": 1}, "energy": {"battery": 0.6}}, Burning).summary
    assert (summary["lifetime"], summary["energy"]["by_use"]["sensing"]) == pytest.approx((3, 0.6))


def test_measures_and_log_lines_are_kept(tmp_path, capsys):
    class Telling(Protocol):
        async def sensor(self, node):
            await asyncio.sleep(node.id)
            node.measure("id", node.id)
            node.log(f"I am {node.id}")

    result = run(grid(duration=20), Telling, out=tmp_path, trace=True)
    figures = {"count": 9, "sum": 45, "mean": 5, "min": 1, "max": 9, "last": 9}
    assert result.summary["measures"] == {"id": figures}
    assert cli("trace", tmp_path, "--node", 3) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1:3] == ["0.000000 3 boot", "3.000000 3 log: I am 3"]


@pytest.mark.parametrize(
    "call",
    [
        lambda node: node.measure("x", math.nan),
        lambda node: node.measure("x", "3"),
        lambda node: node.measure(None, 3),
        lambda node: node.spend(-1, "x"),
        lambda node: node.spend(1, "listen"),
        lambda node: node.settings.power_for(-1),
    ],
)
def test_a_figure_that_would_spoil_the_results_is_refused_at_its_line(call):
    class Wrong(Protocol):
        async def sensor(self, node):
            call(node)

    with pytest.raises(ProtocolError, match=r"test_summary.py:\d+"):
        run(LONE, Wrong)


def test_layers_divide_the_control_traffic_and_a_users_messages_are_the_protocols():
    from motefield.protocols import RpsLbD

    @message
    class Mine:
        pass

    class Chatty(RpsLbD):
        async def sensor(self, node):
            node.post(None, Mine())
            await super().sensor(node)

    # Discovery takes 26 s, and all its messages are the links'.
    chatty = run(grid(duration=20), Chatty).summary
    frames, energy = chatty["frames"], chatty["energy"]
    assert sum(frames["by_layer"].values()) == frames["control"]
    control = energy["by_use"]["send-control"] + energy["by_use"]["receive-control"]
    assert sum(energy["by_layer"].values()) == pytest.approx(control)
    assert frames["by_layer"]["protocol"] == 9 < frames["by_layer"]["links"]


def test_attributes_of_a_protocols_own_disturb_nothing():
    names = [
        "rssi",
        "radio_off",
        "radio_on",
        "spend",
        "sense",
        "measure",
        "log",
        "board",
        "_board",
        "_power",
        "_gains",
    ]

    class Owning(Protocol):
        async def sensor(self, node):
            for name in names:
                setattr(node, name, name)
            while True:
                await node.forward(await node.buffer.next(), SINK)
                assert [getattr(node, name) for name in names] == names

    assert run(LONE | {"duration": 100}, Owning).summary["readings"]["delivered"] == 10


def test_a_sensor_that_starves_on_a_poor_link_is_named_with_that_link(tmp_path):
    class Chain(Protocol):
        async def sensor(self, node):
            Router(node, repair=False).follow(node.id - 1 or SINK)

    links = both_ways((1, 2), (3, 4)) | {(3, 2): 0.025, (2, 3): 1.0}
    positions = {node: (20 * node, 0) for node in range(1, 5)}
    summary = run(linked(tmp_path, positions, links, traffic__period=2), Chain).summary
    [warning] = [line for line in summary["warnings"] if "starved" in line]
    assert summary["convergence"][0]["whole_share"] == 1
    assert "sensor 3 delivered" in warning and "the link from 3 to 2 has an ETX of 40" in warning
    assert "sensor 2 " not in warning
