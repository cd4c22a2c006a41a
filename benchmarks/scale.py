"""How cost grows with the field, and what a real job takes.

Run `python benchmarks/scale.py grid` for 10,000 nodes against 100 (Linux only), and
`python benchmarks/scale.py watershed` for the hours of `watershed-paper`.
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
    """Hour by hour, up to the first that begins with the sink already collecting."""
    print("| hour | phases begun | CPU seconds | frames | readings delivered |")
    print("|---|---|---|---|---|")
    with Emulation("watershed-paper") as emulation:
        phases, steady = [], False
        while not steady and not emulation.over:
            steady = any(phase["name"] == "collection" for phase in phases)
            took, frames, delivered = cost(emulation, HOUR)
            known, phases = len(phases), emulation.result().summary["phases"]
            begun = ", ".join(f"{phase['name']} at {phase['at']:.0f} s" for phase in phases[known:])
            hour = emulation.now / HOUR
            print(f"| {hour:.0f} | {begun} | {took:.0f} | {frames:,} | {delivered:,} |", flush=True)


if __name__ == "__main__":
    jobs = {"grid": grid, "watershed": watershed}
    if len(sys.argv) != 2 or sys.argv[1] not in jobs:
        raise SystemExit(__doc__)
    jobs[sys.argv[1]]()
