"""Predicted lifetimes in the sojourn paper's setting, and the MILP's reach.

    python benchmarks/lifetime_planners.py [sojourn] [milp]

Prints Markdown tables. Times are CPU seconds.
"""

import argparse
import sys
from statistics import mean

from planners import heading, misses, planned, random_survey, row

SEEDS = range(1, 11)
BITS = 160


def mean_lifetime(name, surveys, **options):
    return f"{mean(planned(name, survey, **options)[0].lifetime for survey in surveys):,.0f}"


def sojourn():
    names = ("rcspli", "cspli", "sst", "best-stop")
    heading("tree", *(f"`{name}`" for name in names))
    field = {"width": 200, "height": 150, "start": (250, 175), "tour_limit": 400, "period": 40}
    radio = {"reach": 25, "send_cost": BITS * 14.4e-6, "receive_cost": BITS * 5.76e-6}
    surveys = [random_survey(200, seed=seed, **field, **radio) for seed in SEEDS]
    for tree in ("balanced", "bfs"):
        row(tree, *(mean_lifetime(name, surveys, tree=tree) for name in names))


def milp():
    heading("sensors", "proved optimal", "slowest, s", "largest gap")
    for count in (8, 12, 16):
        surveys = [random_survey(count, seed=seed, reach=40) for seed in SEEDS[:5]]
        plans, seconds = zip(*(planned("milp", s, time_limit=20) for s in surveys), strict=True)
        gaps = [plan.gap for plan in plans]
        row(count, f"{gaps.count(0)} of {len(gaps)}", f"{max(seconds):.1f}", f"{max(gaps):.0%}")


if __name__ == "__main__":
    parts = {"sojourn": sojourn, "milp": milp}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in chosen:
        parts[name]()
    sys.exit("\n".join(misses) or None)
