"""How `maxlife` compares with the papers' planners and the bound, and what its options buy.

    python benchmarks/maxlife.py [watershed-paper] [multi-rp-paper] [options] [replan] [fleet]
                                 [--seeds N]

Prints Markdown tables; times are CPU seconds. Exits with 1 if a plan is unsound or a target missed.
"""

import argparse
import math
import sys
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
from planners import heading, misses, planned, row
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from motefield.harness import load_scenario, survey
from motefield.sink.planners.bound.program import bound_for
from motefield.sink.planners.maxlife import replan
from motefield.sink.planners.parts.plan import load
from motefield.sink.planners.parts.validate import validate


def fields(scenario, seeds):
    one_power = load_scenario(scenario, {"radio.power_control": False})
    return [survey(load_scenario(one_power, {"seed": seed})) for seed in range(1, seeds + 1)]


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def best_cases(field, rebuilds):
    """For each paper's planner, the options to try beside its defaults."""
    to_base = [{"to_base": True}] * field.base
    return {
        "multi-rp": [],
        "watershed": to_base + [{"rebuild": period, "to_base": True} for period in rebuilds],
        # Their paper's limits on a move and a stay are no part of these scenarios.
        "rcspli": [{"max_move": math.inf, "min_sojourn": 0}],
        **dict.fromkeys(("rps-lb", "rps-lb-d", "rp-mr", "rp-ms"), to_base),
    }


def compare(scenario, most_seconds, rebuilds, seeds):
    defaults, lives = defaultdict(list), defaultdict(list)
    planning, bounding = [], []
    for field in fields(scenario, seeds):
        plan, seconds = planned("maxlife", field, most_seconds)
        planning.append(seconds)
        bound, seconds = timed(bound_for, field, plan)
        bounding.append(seconds)
        papers = {
            name: [planned(name, field, **options)[0].lifetime for options in [{}, *others]]
            for name, others in best_cases(field, rebuilds).items()
        }
        tried = {
            "maxlife": [plan.lifetime],
            **papers,
            "best paper": [max(each[0] for each in papers.values()), *map(max, papers.values())],
            "wrp": [planned("wrp", field)[0].lifetime],
            "bound": [bound],
        }
        for name, each in tried.items():
            defaults[name].append(each[0])
            lives[name].append(max(each))
        print(f"{scenario}, seed {field.seed}: {plan.lifetime:,.0f} s", file=sys.stderr)
    ratios = {name: np.divide(lives["maxlife"], life) for name, life in lives.items()}
    heading(scenario, "defaults, s", "best case, s", "`maxlife` ÷ best case: mean", "least", "most")
    for name, ratio in ratios.items():
        spread = (f"{value:.2f}" for value in (ratio.mean(), ratio.min(), ratio.max()))
        row(name, f"{np.mean(defaults[name]):,.0f}", f"{np.mean(lives[name]):,.0f}", *spread)
    heading("CPU seconds", "mean", "most")
    for name, seconds in (("maxlife", planning), ("bound", bounding)):
        row(name, f"{np.mean(seconds):.1f}", f"{max(seconds):.1f}")
    for name, target in (("best paper", 2), ("wrp", 10), ("bound", 0.55)):
        if ratios[name].mean() < target:
            misses.append(f"{scenario}: {ratios[name].mean():.2f} × {name}, under {target}")
    if ratios["best paper"].min() < 1:
        misses.append(f"{scenario}: a paper's planner outlives maxlife")
    if ratios["bound"].max() > 1:
        misses.append(f"{scenario}: maxlife outlives the bound")


def options(seeds):
    heading("`phases`", "`effort`", "mean lifetime, s", "CPU s")
    surveys = fields("multi-rp-paper", min(seeds, 3))
    for phases, effort in ((1, 8), (4, 8), (16, 0), (16, 1), (16, 8), (16, 24), (48, 8)):
        runs = [planned("maxlife", field, phases=phases, effort=effort) for field in surveys]
        lifetime, seconds = np.mean([(plan.lifetime, seconds) for plan, seconds in runs], axis=0)
        row(phases, effort, f"{lifetime:,.0f}", f"{seconds:.1f}")


def drifted(field, plan):
    spent = sum(load(field, phase).power * phase.duration for phase in plan.phases)
    error = np.random.default_rng(field.seed).uniform(0.7, 1.3, len(field))
    return replace(field, energy=field.energy - spent / 2 * error)


def cut(field, plan):
    links = np.triu(field.etx.toarray())
    links[np.random.default_rng(field.seed).random(links.shape) < 0.05] = 0
    return replace(field, etx=csr_array(links + links.T))


def replanning(seeds):
    heading("since the plan", "parents changed", "lifetime ÷ a new plan's", "CPU s")
    plans = [(f, planned("maxlife", f)[0]) for f in fields("multi-rp-paper", min(seeds, 3))]
    for label, change in (("half the life gone, ±30%", drifted), ("5% of links cut", cut)):
        runs = []
        for field, plan in plans:
            now = change(field, plan)
            again, seconds = timed(replan, now, plan)
            misses.extend(f"replan: {fault}" for fault in validate(now, again))
            held = [phase.parents for phase in plan.phases] + [{}] * len(again.phases)
            moved = [
                before.get(sensor, "none") != parent
                for before, phase in zip(held, again.phases, strict=False)
                for sensor, parent in phase.parents.items()
            ]
            fresh = planned("maxlife", now)[0]
            runs.append((np.mean(moved), again.lifetime / fresh.lifetime, seconds))
        moved, kept, seconds = np.mean(runs, axis=0)
        row(label, f"{moved:.0%}", f"{kept:.2f}", f"{seconds:.1f}")


FLEET_STARTS = {
    "one sink at the centre": [(150, 150)],
    "three at the centre": [(150, 150)] * 3,
    "three apart": [(150, 230), (80, 110), (220, 110)],
}


def fleet_field(seed, starts, metres):
    field, sink = {"count": 200, "width": 300, "height": 300}, {"starts": starts, "tour_limit": 360}
    return survey({"seed": seed, "field": field, "sink": sink, "radio": {"range": metres}})


def fleet(seeds):
    """A sensor that no other hears needs a visit on every lap, so connected fields come too."""
    seeds = range(1, min(seeds, 5) + 1)
    for metres in (45, 60):
        heading(f"range {metres} m", "mean lifetime, s", "÷ one sink's", "by seed", "CPU s")
        lives = []
        for label, starts in FLEET_STARTS.items():
            surveys = [fleet_field(seed, starts, metres) for seed in seeds]
            plans, seconds = zip(*(planned("maxlife", field) for field in surveys), strict=True)
            lives.append(np.array([plan.lifetime for plan in plans]))
            ratio = lives[-1].mean() / lives[0].mean()
            each = ", ".join(f"{value:.2f}" for value in lives[-1] / lives[0])
            row(label, f"{lives[-1].mean():,.0f}", f"{ratio:.2f}", each, f"{np.mean(seconds):.1f}")
            if len(starts) > 1 and ratio < 1.8:
                misses.append(f"{label}, range {metres} m: {ratio:.2f} × one sink, under 1.8")
            for field, plan in zip(surveys, plans, strict=True):
                parts, served = connected_components(field.etx)[0], len(plan.phases[0].parents)
                if parts > 1:
                    print(f"seed {field.seed}: {parts} parts, {served} served", file=sys.stderr)


if __name__ == "__main__":
    parts = {
        "watershed-paper": partial(compare, "watershed-paper", 120, [1000]),
        # Here the default period already comes near the most rebuilds that a plan may hold.
        "multi-rp-paper": partial(compare, "multi-rp-paper", 20, []),
        "options": options,
        "replan": replanning,
        "fleet": fleet,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        parts[name](arguments.seeds)
    sys.exit("\n".join(misses) or None)
