"""Delivery and latency on motefield and on ns-3, side by side.

Run `python benchmarks/fidelity.py`; ns3_driver.py says what ns-3 needs.
"""

import tempfile
from statistics import mean

from ns3_driver import Grid, Star, run_ns3

from motefield.harness import run

SEEDS = (1, 2, 3)


def link(power, payload):
    return Star(1, 50, 30, payload, acks=False, power=power, poisson=False)


CASES = {
    "link, −108.5 dBm, 20 B": link(-108.5, 20),
    "link, −107.5 dBm, 60 B": link(-107.5, 60),
    "link with ACKs, −108 dBm, 20 B": Star(1, 10, 150, power=-108),
    "star of 3, 40/s each, 60 B": Star(3, 40, 12, 60),
    "star of 10, 5/s each, 100 B": Star(10, 5, 20, 100),
    "star of 10, 20/s each, 20 B": Star(10, 20, 7),
    "star of 10, 20/s each, 100 B (saturated)": Star(10, 20, 7, 100),
    "star of 10, 20/s each, 50 B, no ACKs": Star(10, 20, 7, 50, acks=False),
    "star of 40, 3/s each, 50 B": Star(40, 3, 5, 50),
    "2 hidden, 30/s each, 100 B": Star(2, 30, 25, 100, hidden=True),
    "4 hidden, 25/s each, 50 B, no ACKs": Star(4, 25, 15, 50, hidden=True, acks=False),
    "6 hidden, 15/s each, 50 B": Star(6, 15, 15, 50, hidden=True),
    "grid of 100, 20 B": Grid(10, 30),
    "grid of 225, 80 B": Grid(15, 20, payload=80),
    "grid of 625, 20 B": Grid(25, 10),
}


def on_motefield(workload, seed):
    with tempfile.TemporaryDirectory() as folder:
        summary = run(workload.scenario(seed, folder)).summary
    readings = summary["readings"]
    settled = readings["generated"] - readings["buffered"]
    return readings["delivered"] / settled, summary["latency"]["mean"]


def on_ns3(workload, seed):
    outcome = run_ns3(workload, seed)
    return outcome["delivered"] / outcome["generated"], outcome["latency"]


def main():
    print("| case | delivery | in ns-3 | latency (ms) | in ns-3 |")
    print("|---|---|---|---|---|")
    for name, workload in CASES.items():
        (delivery, latency), (their_delivery, their_latency) = (
            map(mean, zip(*(simulator(workload, seed) for seed in SEEDS), strict=True))
            for simulator in (on_motefield, on_ns3)
        )
        print(
            f"| {name} | {delivery:.3f} | {their_delivery:.3f} "
            f"| {1000 * latency:.2f} | {1000 * their_latency:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
