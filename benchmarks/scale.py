"""How cost grows with the field, and what a real job takes.

Run `python benchmarks/scale.py grid` for 10,000 nodes against 100 (Linux only), and
`python benchmarks/scale.py watershed` for `watershed-paper` to its first death.
"""

import resource
import sys
import time
from statistics import median

from ns3_driver import Grid

from motefield.harness import Emulation

HOUR = 3600
LOADS = {"10 readings a second in all": (1000, 40), "a reading each per 10 s": (10, 0.5)}
"""The large grid's period, and the emulated seconds that it runs for in each round."""


def cost(emulation, seconds):
    """Run on. Gives the CPU seconds, frames other than ACKs, and readings delivered."""

    def counts():
        summary = emulation.result().summary
        frames = summary["frames"]
        return frames["data"] + frames["control"], summary["readings"]["delivered"]

    before, began = counts(), time.process_time()
    emulation.advance(seconds)
    took = time.process_time() - began
    return took, *(now - then for now, then in zip(counts(), before, strict=True))


def grid():
    small = Emulation(Grid(10, 1e6).scenario())
    print("| load | start | memory | µs a frame | at 100 nodes | ratio |")
    print("|---|---|---|---|---|---|")
    for load, (period, seconds) in LOADS.items():
        began = time.process_time()
        with Emulation(Grid(100, 1e6, period).scenario()) as large:
            large.advance(1e-3)
            start = time.process_time() - began
            rounds = [(cost(large, seconds), cost(small, 400)) for _ in range(5)]
        ours, theirs = (
            [1e6 * took / frames for took, frames, _ in side] for side in zip(*rounds, strict=True)
        )
        ratio = median(a / b for a, b in zip(ours, theirs, strict=True))
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(
            f"| {load} | {start:.1f} s | {memory} MiB "
            f"| {median(ours):.0f} | {median(theirs):.0f} | {ratio:.1f} |",
            flush=True,
        )


def watershed():
    """Hour by hour to the first death."""
    print("| until, s | phases begun | CPU seconds | frames | readings delivered |")
    print("|---|---|---|---|---|")
    with Emulation("watershed-paper") as emulation:
        phases, hours = [], []
        while not emulation.over:
            hours.append(cost(emulation, HOUR))
            known, phases = len(phases), emulation.result().summary["phases"]
            begun = ", ".join(dict.fromkeys(phase["name"] for phase in phases[known:]))
            print(_row(f"{emulation.now:,.0f}", begun, *hours[-1]), flush=True)
        print(_row("in all", "", *map(sum, zip(*hours, strict=True))))


def _row(until, begun, took, frames, delivered):
    return f"| {until} | {begun} | {took:.0f} | {frames:,} | {delivered:,} |"


if __name__ == "__main__":
    jobs = {"grid": grid, "watershed": watershed}
    if len(sys.argv) != 2 or sys.argv[1] not in jobs:
        raise SystemExit(__doc__)
    jobs[sys.argv[1]]()
