"""The control traffic of watershed and RPS-LB-D: as printed against hardened, and against size.

python benchmarks/literal.py loss|size [SEEDS]
"""

import math
import sys
from itertools import product
from pathlib import Path
from statistics import mean, median

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from emulated import advance_to, clear_field, delivered_share

from motefield.harness import Emulation

PROTOCOLS = ("rps-lb-d", "watershed")
SQUARE_METRES_PER_SENSOR = 400
LINKS = {f"{loss:.0%} loss": {"radio__loss": loss} for loss in (0, 0.05, 0.1, 0.2, 0.3, 0.4)}
LINKS["4 dB shadowing"] = {"radio__model": "log-distance", "radio__shadowing": 4}


def field(count, seed, **keys):
    return clear_field(count, math.sqrt(count * SQUARE_METRES_PER_SENSOR), seed, **keys)


def lossy_run(name, literal, links, seed):
    """Watershed rebuilds once. Readings of the last 300 s may still be on their way."""
    keys = {"protocol__name": name, "protocol__literal": literal, "duration": 1800}
    keys |= {"protocol__rebuild": 900} if name == "watershed" else {}
    share, result = delivered_share(field(100, seed, **keys, **links), 0, 1500)
    summary = result.summary
    return (
        any(phase["name"] == "collection" for phase in summary["phases"]),
        share,
        summary["frames"]["control"] / 100,
        summary["energy"]["spent"] / 100 * 1000,
    )


def loss(seeds=10):
    print("protocol, links, literal, set-up ends, delivered: mean, worst; control frames, mJ")
    for name, links, literal in product(PROTOCOLS, LINKS, (True, False)):
        runs = [lossy_run(name, literal, LINKS[links], seed) for seed in range(1, seeds + 1)]
        ended, shares, frames, energy = zip(*runs, strict=True)
        print(
            f"{name}, {links}, {literal}, {sum(ended)} of {seeds}, {mean(shares):.1%}, "
            f"{min(shares):.1%}, {mean(frames):.1f}, {mean(energy):.1f}",
            flush=True,
        )


def set_up(name, count, seed):
    """Until a minute into collection, by when the last routes have spread."""
    keys = {"protocol__name": name, "duration": "3h", "traffic__period": 300}
    with Emulation(field(count, seed, **keys)) as emulation:
        advance_to(emulation, "collection", step=5)
        emulation.advance(60)
        summary = emulation.result().summary
    return (
        summary["frames"]["by_layer"]["protocol"] / count,
        summary["frames"]["control"] / count,
        summary["convergence"][0]["first_whole"] or math.inf,
        next(phase["at"] for phase in summary["phases"] if phase["name"] == "collection"),
    )


def size(seeds=5):
    print("protocol, sensors, frames each: own, all; converged s: median, worst; collecting s")
    for name, count in product(PROTOCOLS, (50, 100, 200, 400, 800)):
        runs = [set_up(name, count, seed) for seed in range(1, seeds + 1)]
        own, every, converged, collecting = zip(*runs, strict=True)
        print(
            f"{name}, {count}, {mean(own):.1f}, {mean(every):.1f}, {median(converged):.0f}, "
            f"{max(converged):.0f}, {median(collecting):.0f}",
            flush=True,
        )


if __name__ == "__main__":
    {"loss": loss, "size": size}[sys.argv[1]](*map(int, sys.argv[2:]))
