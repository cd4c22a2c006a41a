"""CPU time of the built-in protocols, in this build and in others.

python benchmarks/builds.py [--rounds N] [--paper | --slow] NAME=FOLDER...

Each FOLDER holds another build, as `pip install --no-deps --target FOLDER SOURCE` leaves it; the
ratios are against the first. Every build has a process of its own. They take turns within a run,
a twelfth of it at a time, since a machine's speed can change from one second to the next. Times
include building the network, but not importing libraries. `--paper` times the third hour of
`watershed-paper` in place of `demo`, and `--slow` three days of readings 20 minutes apart.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from contextlib import ExitStack
from statistics import median

from ns3_driver import Grid

from motefield.harness import Emulation, load_scenario, run

PROTOCOLS = ("ctp", "rps-lb-d", "watershed", "grid")
SLOW_PROTOCOLS = ("ctp", "rps-lb-d", "watershed", "maxlife")
SLOW = {
    "duration": "3d",
    "field": {"count": 45, "width": 150, "height": 150},
    "radio": {"shadowing": 3, "loss": 0.05},
    "energy": {"battery": 5},
    "traffic": {"period": "20m"},
    "sink": {"tour_limit": 300},
}
TURNS = 12


def sent(emulation):
    frames = emulation.result().summary["frames"]
    return frames["data"] + frames["control"]


def turns(case):
    """Does one turn of a run for each `next`, and gives its cost so far."""
    paper, before, seconds = case == "watershed-paper", 0, 0.0
    if case == "grid":
        scenario = Grid(10, 3600).scenario()
    elif case.startswith("slow "):
        scenario = load_scenario(SLOW, {"protocol.name": case.removeprefix("slow ")})
    else:
        scenario = load_scenario(case) if paper else load_scenario("demo", {"protocol.name": case})
    began = time.process_time()
    with Emulation(scenario) as emulation:
        if paper:
            emulation.advance("2h")
            before, began = sent(emulation), time.process_time()
        for turn in range(TURNS):
            emulation.advance((3600 if paper else scenario.duration) / TURNS)
            frames = sent(emulation) - before if turn == TURNS - 1 else None
            seconds += time.process_time() - began
            yield seconds, frames, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            began = time.process_time()


def serve(case):
    run(load_scenario("small", {"duration": 1}), "fixed-tree")
    print(flush=True)
    while True:
        costs = turns(case)
        for _ in range(TURNS):
            if not sys.stdin.readline():
                return
            print(json.dumps(next(costs)), flush=True)
        costs.close()


def rounds_of(case, folders, rounds):
    """For each round, each build's CPU seconds, frames and peak memory."""
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, __file__, "--serve", case],
                    env=os.environ | ({"PYTHONPATH": folder} if folder else {}),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for folder in folders
        ]

        def turn(worker):
            print(file=worker.stdin, flush=True)
            return json.loads(worker.stdout.readline())

        for worker in workers:
            worker.stdout.readline()
        return [[[*map(turn, workers)] for _ in range(TURNS)][-1] for _ in range(rounds)]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("builds", nargs="*")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--paper", action="store_true")
    parser.add_argument("--slow", action="store_true")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve(options.serve)
    builds = dict(build.split("=", 1) for build in options.builds) | {"installed": None}
    print("| case | build | CPU s | frames | µs a frame | MiB | speed-up |")
    print("|---|---|---|---|---|---|---|")
    cases = [f"slow {name}" for name in SLOW_PROTOCOLS] if options.slow else PROTOCOLS
    for case in ["watershed-paper"] if options.paper else cases:
        rounds = rounds_of(case, builds.values(), options.rounds)
        for place, name in enumerate(builds):
            seconds, frames, memory = map(median, zip(*(r[place] for r in rounds), strict=True))
            ratios = [r[0][0] / r[place][0] for r in rounds]
            print(
                f"| {case} | {name} | {seconds:.2f} | {frames:,.0f} | {1e6 * seconds / frames:.1f} "
                f"| {memory:.0f} | {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}) |",
                flush=True,
            )


if __name__ == "__main__":
    main()
