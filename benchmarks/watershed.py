"""Lifetime in the watershed paper's setting, over the radio, with control traffic charged.

python benchmarks/watershed.py [SCALE [SEEDS]]

Batteries and the periods of rebuilding and reporting are divided by SCALE and the sink's speed is
multiplied by it, so that everything but the control traffic happens SCALE times sooner.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import mean

from motefield.harness import load_scenario, run

REBUILD = {
    "watershed, rebuild 5,000 s": 5000,
    "watershed, no rebuilding": 0,
    "rps-lb-d": None,
    "ctp": None,
}


def measure(scale, task):
    variant, seed = task
    keys = {"seed": seed, "energy.battery": [50 / scale, 100 / scale], "sink.speed": scale}
    if REBUILD[variant] is None:
        keys["protocol.name"] = variant
    else:
        keys |= {"protocol.rebuild": REBUILD[variant] / scale, "protocol.report_every": 500 / scale}
    began = time.process_time()
    summary = run(load_scenario("watershed-paper", keys)).summary
    energy = summary["energy"]
    control = energy["by_use"]["send-control"] + energy["by_use"]["receive-control"]
    delivered = summary["readings"]["delivered"] / summary["readings"]["generated"]
    return (
        summary["lifetime"] * scale,
        delivered,
        control / energy["spent"],
        time.process_time() - began,
    )


def main(scale=5, seeds=5):
    tasks = [(variant, seed) for variant in REBUILD for seed in range(1, seeds + 1)]
    outcomes = {variant: [] for variant in REBUILD}
    with ProcessPoolExecutor() as pool:
        for task, outcome in zip(tasks, pool.map(partial(measure, scale), tasks), strict=True):
            print(*task, outcome, file=sys.stderr, flush=True)
            outcomes[task[0]].append(outcome)
    print(f"| protocol | lifetime × {scale}, s | range | delivered | energy on control | CPU s |")
    print("|---|---|---|---|---|---|")
    for variant, runs in outcomes.items():
        life, delivered, control, cpu = zip(*runs, strict=True)
        print(
            f"| {variant} | {mean(life):,.0f} | {min(life):,.0f} to {max(life):,.0f} "
            f"| {mean(delivered):.0%} | {mean(control):.1%} | {mean(cpu):.0f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
