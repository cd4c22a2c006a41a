"""Several sinks, and what their travel costs."""

import asyncio
import math

import numpy as np
import pytest
from emulated import clear_field

from motefield import SINK, Protocol
from motefield.harness import Emulation, InputError, run
from motefield.sink.propulsion import power_at

LINE = {"positions": [[x, 0] for x in range(0, 241, 30)]}
ENDS = [[-30, 0], [270, 0]]


def test_the_rotary_wing_model_gives_the_published_figures():
    speeds = np.arange(1, 3000) / 100
    watts = np.array([power_at("rotary-wing", speed) for speed in speeds])
    assert power_at("rotary-wing", 0) == pytest.approx(168.48, abs=0.01)
    assert (watts.min(), speeds[watts.argmin()]) == pytest.approx((126.0, 10.21), abs=0.02)
    assert (watts / speeds).min() == pytest.approx(8.83, abs=0.005)


class OutAndBack(Protocol):
    """Rests for 5 s, flies 100 m at 4 m/s, hovers for 10 s and returns at full speed, for ever."""

    async def sink(self, node):
        while True:
            await asyncio.sleep(5)
            await node.drive((100, 0), speed=4)
            await asyncio.sleep(10)
            await node.drive(node.start)


def flown(**keys):
    keys = {"sink__start": [0, 0], "sink__power": [[0, 20], [10, 10]], "duration": 150, **keys}
    return run(clear_field(2, traffic__rate=0, **keys), OutAndBack).summary


def test_travel_is_paid_by_speed_and_rest_at_the_start_is_free():
    assert flown()["sinks"][0]["energy"] == pytest.approx(3 * (25 * 16 + 10 * 20 + 10 * 10))


@pytest.mark.parametrize(("swap", "driven"), [(0, 600), (5, 600), (6, 225)])
def test_a_sink_stops_where_it_runs_out_unless_it_has_rested_for_a_swap(swap, driven):
    summary = flown(sink__battery=800, sink__swap=swap)
    assert summary["sinks"][0]["driven"] == pytest.approx(driven)
    assert any("ran out at 61.25 s" in line for line in summary["warnings"]) == (swap == 6)
    assert (summary["lifetime"], summary["deaths"]["count"]) == (None, 0)


@pytest.mark.parametrize("cause", ["battery", "crash"])
def test_what_a_sink_carries_goes_down_with_it(cause):
    class Carried(OutAndBack):
        async def sensor(self, node):
            await node.sleep_until(32)
            await node.forward(node.sense(), SINK)

    keys = {"field": {"positions": [[100, 0]]}, "traffic__rate": 0, "sink__base": True}
    keys |= {"sink__start": [0, 0], "sink__power": 10, "sink__battery": 300, "duration": 45}
    faults = [{"kind": "crash", "node": "sink", "at": 33}] * (cause == "crash")
    summary = run(clear_field(**keys, fault=faults), Carried).summary
    assert (summary["readings"]["lost"], summary["violations"]) == ({cause: 1}, [])


def test_each_sink_knows_its_place_and_the_others():
    seen = []

    class Roll(Protocol):
        async def sink(self, node):
            seen.append((node.index, node.id, node.start, node.settings.sinks))
            node.energy = node.index = "the protocol's own"

    run(clear_field(field=LINE, sink__starts=[*ENDS, [0, 5]], duration=1), Roll)
    assert [row[:3] for row in seen] == [(0, SINK, (-30, 0)), (1, -3, (270, 0)), (2, -4, (0, 5))]
    assert seen[0][3] == (SINK, -3, -4)


def test_ctp_routes_to_the_nearest_sink_and_to_the_other_after_a_crash(tmp_path):
    fault = {"kind": "crash", "node": "sink2", "at": 900}
    scenario = clear_field(field=LINE, sink__starts=ENDS, fault=[fault], duration=2400)
    with Emulation(scenario, "ctp", trace=True) as emulation:
        emulation.advance(899)
        parents = [row["parent"] for row in emulation.result().nodes]
        assert parents[:4] + parents[5:] == ["sink", 1, 2, 3, 7, 8, 9, "sink2"]
        emulation.advance()
        result, trace = emulation.result(), emulation.frames()
    assert [row["parent"] for row in result.nodes] == ["sink", *range(1, 9)]
    summary = result.summary
    assert summary["convergence"][1]["first_whole"] > 0 and not summary["violations"]
    assert [sink["name"] for sink in summary["sinks"]] == ["sink", "sink2"]
    assert 4 * 14 <= summary["sinks"][1]["collected"] <= 5 * 15
    assert sum(sink["collected"] for sink in summary["sinks"]) == summary["readings"]["delivered"]
    assert {"sink", "sink2"} <= {frame.sender for frame in trace}


def test_sinks_at_one_place_have_shadowing_of_their_own():
    scenario = clear_field(radio={"shadowing": 6}, sink__count=2, sink__base=True)
    with Emulation(scenario, Protocol) as emulation:
        channel = emulation.monitor.network.channel
        first, base, second = (
            [channel.etx(channel.end(n), channel.end(station)) for n in range(1, 41)]
            for station in (-1, -2, -3)
        )
    assert first == base != second and min(second) < math.inf


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sink__count": 2, "protocol__name": "leach"}, "several work under .*ctp"),
        ({"sink__count": 2, "protocol__name": "rp-ms"}, "several work under"),
        ({"sink__count": 3, "sink__starts": ENDS}, "starts has 2"),
        ({"sink__power": "fixed-wing"}, "rotary-wing"),
        ({"fault": [{"kind": "crash", "node": "sink2"}]}, "no node 'sink2'"),
    ],
)
def test_what_cannot_work_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        run(clear_field(**keys))
