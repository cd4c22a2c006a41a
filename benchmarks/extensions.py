"""What the two extensions that the papers propose gain or lose, over the radio.

python benchmarks/extensions.py range|spread [SEEDS]

Ratios are paired by seed, and given as geometric means with 95% intervals.
"""

import sys
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from emulated import delivered_share

from motefield.harness import load_scenario, plan, run, survey
from motefield.sink.planners.catalogue import PLANNERS
from motefield.sink.planners.parts.edges import To
from motefield.sink.planners.parts.plan import load

RADIOS = {
    "the paper's 100 m": {},
    "30 m": {"radio.range": 30, "radio.mac": "csma"},
    "30 m, shadowed": {
        "radio.range": 30,
        "radio.mac": "csma",
        "radio.model": "log-distance",
        "radio.shadowing": 4,
    },
}
REBUILDING = {
    "every 1,000 s": {"protocol.rebuild": 1000},
    "every 500 s": {"protocol.rebuild": 500},
    "on the spread": {"protocol.rebuild": 0, "protocol.rebuild_on_spread": True},
}


def ratio(new, old):
    logs = np.log(np.array(new) / np.array(old))
    half = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs) if np.ptp(logs) else 0
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.exp(logs.mean() + np.array([0, -half, half])))


def cost_at_the_stops(scenario, planner, in_range):
    """For a sink that hears no stop from afar. It gains only by driving straight back."""
    deaf = replace(
        survey(scenario),
        link_costs=lambda edges: replace(edges, out_of_range=edges.to == To.STANDING_SINK),
    )
    return load(deaf, PLANNERS[planner](deaf, in_range=in_range).phases[0]).cost


def collecting(planner, radio, seed, in_range):
    keys = {"seed": seed, "duration": "1h", "field.count": 200}
    keys |= {"protocol.name": planner, "protocol.in_range": in_range}
    scenario = load_scenario("rp-mr-ms-paper", keys | RADIOS[radio])
    made = plan(scenario, bound=False)
    share, result = delivered_share(scenario, 0, 2700)
    spent = [row["energy_spent"] for row in result.nodes]
    [phase] = made["phases"]
    costs = made["cost"], cost_at_the_stops(scenario, planner, in_range)
    return *costs, sum(spent), max(spent), len(phase["stops"]), phase["length"], share


def within_range(seeds=5):
    print("planner, range; with over without: cost, cost at the stops, energy, busiest;")
    print("stops, metres, delivered")
    for planner, radio in product(("rp-mr", "rp-ms"), RADIOS):
        old, new = (
            np.array([collecting(planner, radio, seed, on) for seed in range(1, seeds + 1)]).T
            for on in (False, True)
        )
        ratios = [ratio(new[row], old[row]) for row in range(4)]
        means = [f"{old[row].mean():.4g} to {new[row].mean():.4g}" for row in range(4, 7)]
        print(planner, radio, *ratios, *means, sep="; ", flush=True)


def life(battery, rebuilding, seed):
    """A quarter of the paper's field. Times are a fifth of its own, and batteries a tenth."""
    keys = {"seed": seed, "field.count": 150, "field.width": 250, "field.height": 250}
    keys |= {"sink.start": [125, 125], "sink.tour_limit": 300, "sink.speed": 5}
    keys |= {"energy.battery": battery, "protocol.report_every": 100}
    summary = run(load_scenario("watershed-paper", keys | REBUILDING[rebuilding])).summary
    rebuilds = sum(entry["cause"] == "rebuild" for entry in summary["convergence"])
    return summary["lifetime"], summary["lifetime"] / max(rebuilds, 1)


def spread(seeds=6):
    print("batteries, rebuilding, lifetime s, over the first, s between rebuilds")
    for battery in ([5, 10], 7.5):
        first = None
        for rebuilding in REBUILDING:
            runs = [life(battery, rebuilding, seed) for seed in range(1, seeds + 1)]
            lives, gaps = zip(*runs, strict=True)
            first = first or lives
            figures = f"{mean(lives):,.0f}", ratio(lives, first), f"{mean(gaps):,.0f}"
            print(battery, rebuilding, *figures, sep="; ", flush=True)


if __name__ == "__main__":
    {"range": within_range, "spread": spread}[sys.argv[1]](*map(int, sys.argv[2:]))
