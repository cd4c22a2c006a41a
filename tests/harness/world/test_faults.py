import asyncio
import gc
import math
from itertools import pairwise

import pytest
from small_runs import grid

from motefield.harness import Emulation, Fault, InputError, run
from motefield.harness.measuring.convergence import Episode
from motefield.harness.world.obstacles import BurstyLinks
from motefield.nodes import SINK, message
from motefield.protocols import Protocol


@message
class Ping:
    pass


def pings(*faults, every=1.0, sink_drives_to=None, **keys):
    """Everyone broadcasts. Gives the result, and when each (sender, receiver) pair got through."""
    heard = {}

    class Pinging(Protocol):
        async def sensor(self, node):
            node.on(
                Ping, lambda sender, _: heard.setdefault((sender, node.id), []).append(node.now)
            )
            await asyncio.sleep(every * (node.id + 2) / 12)
            while True:
                node.spawn(send(node))
                await asyncio.sleep(every)

        async def sink(self, node):
            if sink_drives_to:
                node.spawn(node.drive(sink_drives_to))
            await self.sensor(node)

    async def send(node):
        await node.broadcast(Ping())

    return run(grid(*faults, **{"duration": 30} | keys), Pinging), heard


def silent(heard, start=10, end=20):
    """The pairs that got through before, but not in this time."""
    return {pair for pair, times in heard.items() if not any(start < t < end for t in times)}


def both_ways(*pairs):
    return {*pairs, *((b, a) for a, b in pairs)}


# 7 8 9
# 4 5 6
# 1 2 3, with the sink to the left of 1.
AROUND_5 = both_ways((5, 2), (5, 4), (5, 6), (5, 8))
SILENCED = [
    ({"kind": "cut", "link": [1, 2]}, both_ways((1, 2))),
    ({"kind": "cut", "link": [2, 1], "one_way": True}, {(2, 1)}),
    ({"kind": "cut", "link": [1, "sink"]}, both_ways((1, SINK))),
    ({"kind": "degrade", "link": [1, 2], "loss": 1}, both_ways((1, 2))),
    ({"kind": "partition", "line": [[45, 0], [45, 1]]}, both_ways((2, 3), (5, 6), (8, 9))),
    ({"kind": "partition", "share": 0.33}, both_ways((1, 2), (4, 5), (7, 8))),
    ({"kind": "partition", "nodes": [6, 9]}, both_ways((6, 3), (6, 5), (9, 8))),
    ({"kind": "jam", "node": 5, "radius": 5}, AROUND_5),
    ({"kind": "jam", "center": [60, 60], "radius": 5}, both_ways((9, 6), (9, 8))),
    ({"kind": "crash", "node": 5}, AROUND_5),
]


@pytest.mark.parametrize(("fault", "expected"), SILENCED)
def test_a_passing_fault_silences_just_its_links_and_just_for_its_time(fault, expected):
    result, heard = pings(fault | {"at": 10, "lasts": 10})
    assert silent(heard) == expected
    assert silent(heard, 0, 10) == silent(heard, 20, 30) == set()
    entry = result.summary["convergence"][1]
    assert (entry["cause"], entry["at"], entry["restored"]["at"]) == (fault["kind"], 10, 20)
    assert result.summary["violations"] == []


@pytest.mark.parametrize("fault", [{"kind": "crash", "node": 5}, {"kind": "cut", "link": [5, 2]}])
def test_of_two_faults_on_one_target_the_longer_holds(fault):
    _, heard = pings(fault | {"at": 5, "lasts": 7}, fault | {"at": 10, "lasts": 10})
    assert (5, 2) in silent(heard, 5, 20) - silent(heard, 20, 30)


PAIR = {"field": {"positions": [[0, 0], [30, 0]]}, "sink": {"start": [500, 500]}}


def test_steady_loss_takes_its_share():
    fault = {"kind": "degrade", "link": [1, 2], "loss": 0.3}
    _, heard = pings(fault, duration=2000, **PAIR)
    assert len(heard[1, 2]) == pytest.approx(1400, abs=4 * math.sqrt(2000 * 0.3 * 0.7))


def test_bursts_have_the_mean_length_and_share_asked_for():
    fault = {"kind": "degrade", "link": [1, 2], "burst": 10, "gap": 30}
    _, heard = pings(fault, duration=8000, **PAIR)
    bursts = [b - a - 1 for a, b in pairwise(heard[1, 2]) if b - a > 1.5]
    # About 200 bursts, so each estimate has a standard error near a tenth of its value.
    assert sum(bursts) / len(bursts) == pytest.approx(10, rel=0.3)
    assert sum(bursts) / 8000 == pytest.approx(0.25, rel=0.25)


@pytest.mark.parametrize(("one_way", "expected"), [(False, 0.75 + 0.25 * 0.4**2), (True, 0.85)])
def test_a_frame_and_its_ack_meet_the_same_burst(one_way, expected):
    link = BurstyLinks([(1, 2)], 0.6, one_way, burst=1, gap=3)
    one, other = (1, (0, 0)), (2, (0, 0))
    exchange = link.passes_on_average(one, other) * link.passes_on_average(other, one)
    assert exchange == pytest.approx(expected)


def test_a_crash_loses_the_buffer_and_takes_no_readings():
    fault = {"kind": "crash", "node": 5, "at": 100, "lasts": 50}
    result = run(grid(fault, duration=200), Protocol)
    assert result.summary["readings"]["lost"] == {"crash": 10}
    assert [row["generated"] for row in result.nodes] == [20] * 4 + [15] + [20] * 4
    assert result.summary["lifetime"] is None


def test_a_rebooted_sensor_remembers_nothing():
    boots = []

    class Remembering(Protocol):
        async def sensor(self, node):
            boots.append((node.id, node.now, hasattr(self, "memory"), len(node.buffer)))
            self.memory = True

    run(grid({"kind": "crash", "node": 5, "at": 100, "lasts": 50}), Remembering)
    assert [boot for boot in boots if boot[0] == 5] == [(5, 0, False, 0), (5, 150, False, 0)]


def test_a_sensor_that_dies_in_mid_frame_is_not_heard():
    _, heard = pings(duration=2)
    arrival = heard[5, 2][0]
    result, heard = pings({"kind": "crash", "node": 5, "at": arrival - 1e-4}, duration=2)
    assert not any(sender == 5 for sender, _ in heard)
    assert result.summary["violations"] == []


def test_drain_takes_the_joules_at_once_or_spread_out():
    at_once = {"kind": "drain", "node": 1, "at": 10, "joules": 5}
    spread = {"kind": "drain", "node": 2, "at": 100, "lasts": 400, "joules": 8}
    result = run(grid(at_once, spread, {"kind": "drain", "node": 3, "at": 50}), Protocol)
    assert [row["energy_left"] for row in result.nodes[:4]] == pytest.approx([70, 71, 0, 75], 1e-3)
    assert result.summary["lifetime"] == result.nodes[2]["died_at"] == 50


def test_a_sensor_drained_while_down_stays_down():
    crash = {"kind": "crash", "node": 5, "at": 10, "lasts": 20}
    result = run(grid(crash, {"kind": "drain", "node": 5, "at": 20}, duration=60))
    assert result.series[-1]["alive"] == 8


def test_a_stalled_sink_stands_and_then_drives_on():
    result, _ = pings({"kind": "stall-sink", "at": 10, "lasts": 8}, sink_drives_to=(80, 0))
    assert result.summary["tour"]["driven"] == pytest.approx(22)


def test_churn_keeps_sensors_up_for_their_share_of_the_time_and_its_entries_bounded():
    churn = {"kind": "churn", "mttf": 3, "mttr": 1, "lasts": 600}
    result = run(grid(churn, duration=610), Protocol)
    alive = [row["alive"] for row in result.series if 10 < row["time"] < 600]
    assert sum(alive) / len(alive) / 9 == pytest.approx(0.75, abs=0.06)
    assert result.series[-1]["alive"] == 9
    crashes = result.summary["convergence"][1:]
    assert len(crashes) == 1000
    assert len(crashes) + crashes[-1]["left_out"] == pytest.approx(9 * 600 / 4, rel=0.1)


def test_churn_that_never_heals_keeps_only_the_episodes_that_it_lists():
    def episodes():
        gc.collect()
        return sum(type(each) is Episode for each in gc.get_objects())

    before = episodes()
    with Emulation(grid({"kind": "churn", "mttf": 3, "mttr": 0.1}, duration=600), Protocol) as e:
        e.advance(599)
        assert e.result().summary["convergence"][-1]["left_out"] > 500
        # A crash and a reboot for each entry, and the start or a last crash for each sensor.
        assert episodes() - before <= 2 * 1000 + 2 * 9


def test_a_share_of_links_is_drawn_from_those_in_use():
    with Emulation(grid({"kind": "cut", "share": 0.33, "at": 100})) as emulation:
        emulation.advance(99.999)
        in_use = [[row["id"], row["parent"]] for row in emulation.result().nodes]
        emulation.advance(1)
        links = emulation.result().summary["convergence"][1]["links"]
    assert len(links) == 3
    assert all(link in in_use for link in links)


def test_a_share_of_nodes_depends_on_the_seed_and_not_on_the_protocol_or_other_faults():
    crash = {"kind": "crash", "share": 0.45, "at": 20}

    def struck(*faults, protocol=None, **keys):
        summary = run(grid(*faults, crash, duration=30, **keys), protocol).summary
        return summary["convergence"][-1]["nodes"]

    assert len(struck()) == 4
    assert struck() == struck(protocol=Protocol) == struck({"kind": "jam", "at": 5})
    assert struck() != struck(seed=2)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"kind": "crash", "node": 99}, "no node 99"),
        ({"kind": "cut", "link": [1, "base"]}, "no node 'base'"),
        ({"kind": "partition", "nodes": [1, 99]}, "no node 99"),
        ({"kind": "drain", "node": "sink"}, "applies to sensors"),
        ({"kind": "crash", "nodes": []}, "at least one"),
        ({"kind": "cut", "link": [1, "1"]}, "two ends"),
    ],
)
def test_a_bad_target_is_refused_before_the_run(fault, complaint):
    with pytest.raises(InputError, match=complaint):
        Emulation(grid(fault | {"at": 200}))


def test_a_fault_that_can_do_nothing_is_warned_of():
    faults = {"kind": "cut", "link": [1, 9]}, {"kind": "jam", "at": 301}, {"kind": "jam"}
    with Emulation(grid(*faults)) as emulation:
        far, late = emulation.result().summary["warnings"]
    assert "1 and 9 cannot hear each other" in far
    assert "is never injected" in late


def test_injected_faults_replay_from_the_scenario():
    with Emulation(grid({"kind": "crash", "share": 0.2, "at": 200})) as emulation:
        for keys in (
            {"kind": "crash", "share": 0.2, "at": 200},
            {"kind": "degrade", "share": 0.5, "burst": 2, "gap": 5, "lasts": 90},
            {"kind": "churn", "mttf": 100, "mttr": 10},
            {"kind": "drain", "node": 4, "joules": 80, "lasts": 30},
        ):
            emulation.advance(31.4159)
            assert emulation.inject(Fault(**keys)).at > emulation.now
        emulation.advance()
        assert emulation.result() == run(emulation.scenario)
        with pytest.raises(InputError, match="over"):
            emulation.inject(Fault(kind="jam"))
