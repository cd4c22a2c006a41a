"""Protocol maxlife against the papers' protocols: to the first death, under CSMA with 10% loss.

    python benchmarks/maxlife_radio.py multi-rp-paper --shrink 100 --faster 10 --seeds 10

Batteries are divided by `--shrink` and the sink's speed is multiplied by `--faster`, since a run at
full size takes hours. Prints a line for each run, then a Markdown table. Times are CPU seconds.
"""

import argparse
import sys
import time
from statistics import mean

from planners import heading, row

from motefield.harness import load_scenario, run

REBUILD = 5000


def rivals(shrink):
    """A rebuild costs the same however small the batteries, so longer periods are tried too."""
    return {
        "multi-rp": {"name": "multi-rp"},
        "multi-rp-unrepaired": {"name": "multi-rp", "repair": False},
        "wrp": {"name": "wrp"},
        "rps-lb-d": {"name": "rps-lb-d"},
        **{
            f"watershed-{times}": {"name": "watershed", "rebuild": period}
            for times in (1, 4, 16)
            for period in [times * REBUILD / shrink]
        },
    }


def measure(options, seed, protocol):
    paper = load_scenario(options.scenario)
    battery = paper.energy.battery
    changes = {
        "seed": seed,
        "radio.mac": "csma",
        "radio.loss": 0.1,
        "energy.battery": [each / options.shrink for each in battery]
        if isinstance(battery, tuple)
        else battery / options.shrink,
        "sink.speed": paper.sink.speed * options.faster,
    }
    changes |= {f"protocol.{key}": value for key, value in protocol.items()}
    began = time.process_time()
    summary = run(load_scenario(options.scenario, changes)).summary
    assert not summary["violations"], summary["violations"]
    readings, energy = summary["readings"], summary["energy"]
    return {
        "lifetime": summary["lifetime"],
        "delivered": readings["delivered"] / readings["generated"],
        "lost": sum(readings["lost"].values()) / readings["generated"],
        "control": sum(j for use, j in energy["by_use"].items() if "control" in use)
        / energy["spent"],
        "cpu": time.process_time() - began,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario")
    parser.add_argument("--shrink", type=float, default=1)
    parser.add_argument("--faster", type=float, default=1)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--rivals", nargs="+", choices=rivals(1), default=list(rivals(1)))
    options = parser.parse_args()
    protocols = {"maxlife": {"name": "maxlife"}}
    protocols |= {name: rivals(options.shrink)[name] for name in options.rivals}
    runs = {name: [] for name in protocols}
    for seed in range(1, options.seeds + 1):
        for name, protocol in protocols.items():
            runs[name].append(measure(options, seed, protocol))
            print(seed, name, runs[name][-1], file=sys.stderr, flush=True)
    heading("protocol", "lifetime, s", "range", "delivered", "lost", "control energy", "CPU, s")
    for name, results in runs.items():
        lives = [each["lifetime"] for each in results]
        shares = (mean(each[key] for each in results) for key in ("delivered", "lost", "control"))
        row(
            name,
            f"{mean(lives):,.0f}",
            f"{min(lives):,.0f} to {max(lives):,.0f}",
            *(f"{share:.1%}" for share in shares),
            f"{mean(each['cpu'] for each in results):.0f}",
        )
    ratios = [
        ours["lifetime"] / max(each["lifetime"] for each in theirs)
        for ours, *theirs in zip(*runs.values(), strict=True)
    ]
    print(f"\nOver each seed's best rival: {mean(ratios):.2f} times, at least {min(ratios):.2f}")


if __name__ == "__main__":
    main()
