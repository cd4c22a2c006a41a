import math
from itertools import pairwise

import pytest
from small_runs import grid
from traced import lossy

from motefield.harness import Emulation, Trace, run
from motefield.harness.storage.replay import last_moment, read_replay
from motefield.harness.views.excerpt import excerpt
from motefield.harness.views.script_data import script_data
from motefield.protocols import FixedTree

CRASH = {"kind": "crash", "at": 333.25, "lasts": 41, "node": 5}
TOURING = lossy(CRASH, duration=600, protocol={"name": "rps-lb-d"})


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(TOURING, out=tmp_path_factory.mktemp("run"), trace=True)


def whole(result):
    return read_replay(result.folder, most_states=10**9, most_events=10**9)


def test_each_snapshot_is_the_run_as_it_stood_then(result):
    replay = whole(result)
    assert [snapshot.time for snapshot in replay.snapshots] == [r["time"] for r in result.series]
    with Emulation(TOURING) as emulation:
        for snapshot in replay.snapshots[::5]:
            emulation.advance(snapshot.time - emulation.now)
            (expected,) = last_moment(emulation.result()).snapshots
            assert snapshot.spent == pytest.approx(expected.spent, rel=1e-6)
            assert snapshot.sinks[0].place == expected.sinks[0].place
            first_parents = [state._replace(parents=state.parents[:1]) for state in snapshot.states]
            assert first_parents == expected.states


def test_the_sinks_path_and_the_switches_are_exact(result):
    replay = whole(result)
    assert replay.switches == [(333.25, 4, True), (374.25, 4, False)]
    points = [turn[1:3] for turn in replay.path] + [replay.snapshots[-1].sinks[0].place]
    driven = sum(math.dist(a, b) for a, b in pairwise(points))
    assert driven == pytest.approx(result.summary["tour"]["driven"])
    assert driven > 100


def test_thinning_keeps_the_first_and_last_snapshot_and_owns_up(result):
    replay = read_replay(result.folder, most_states=9 * 5, most_events=2)
    assert [snapshot.time for snapshot in replay.snapshots] == [0, 150, 300, 450, 600]
    assert (replay.path, len(replay.switches)) == ([], 2)
    assert replay.thinned == {"snapshots", "path"}


def test_dense_samples_do_not_make_dense_snapshots(tmp_path):
    result = run(grid(duration=30, sample_every=0.01), out=tmp_path)
    snapshots = whole(result).snapshots
    assert len(snapshots) < len(result.series) / 2
    assert snapshots[-1].time == 30


@pytest.mark.parametrize("room", [20_000, 10**7])
def test_an_excerpt_has_every_frame_of_its_stretches_and_no_other(result, room):
    trace = Trace(result)
    part = excerpt(trace, result.summary, lambda name: name, room)
    stretches = [(since, math.inf if to is None else to) for since, to in part["stretches"]]
    expected = [
        [round(frame.time, 6), frame.sender, frame.receiver, frame.text]
        for frame in trace
        if (frame.message != "ack" or frame.cause)
        and any(since <= round(frame.time, 6) < until for since, until in stretches)
    ]
    assert [row[:4] for row in part["frames"]] == expected
    assert (stretches == [(0, math.inf)]) == (room == 10**7)
    assert any(since <= CRASH["at"] < until for since, until in stretches)
    assert len(str(part["frames"])) < 1.2 * room


def test_a_result_does_not_show_the_run_that_overwrote_its_folder(tmp_path):
    first = run(grid(duration=30), out=tmp_path, trace=True)
    assert len(script_data(first)["snapshots"]) > 1
    run(grid(duration=60), out=tmp_path, trace=True, overwrite=True)
    data = script_data(first)
    assert ([s["time"] for s in data["snapshots"]], data["trace"]) == ([30], None)


class Talkative(FixedTree):
    """The first sensor logs without end, and the others once."""

    async def sensor(self, node):
        for number in range(20_000 if node.id == 1 else 1):
            node.log(f"{number} " + "x" * 1000)
        await super().sensor(node)


def test_a_log_is_bounded_at_the_cost_of_whoever_says_most(tmp_path):
    run(grid(duration=1), Talkative, out=tmp_path)
    for room, kept in ((10**6, 2000), (100, 100)):
        replay = read_replay(tmp_path, most_states=0, most_events=0, most_lines=room)
        assert [len(replay.log[row]) for row in range(9)] == [kept - 8] + [1] * 8
        (_, first), *_, (_, last) = replay.log[0]
        assert (first.split()[0], last.split()[0], len(last)) == ("0", "19999", 200)
        assert "log" in replay.thinned
