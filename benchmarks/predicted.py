"""Emulated against predicted lifetime, for each family of planners in its paper's setting.

    python benchmarks/predicted.py [PLANNER ...] [--longer X] [--seed S]

Batteries are scaled down and the sink is up to ten times as fast, since a run at full size takes
hours. `--longer` multiplies the batteries again. Prints a Markdown table.
"""

import argparse
from functools import partial

from planners import heading, row

from motefield.harness import load_scenario, run, survey
from motefield.protocols import Planned
from motefield.sink.planners.catalogue import PLANNERS

PER_BIT = {"energy.send_per_bit": 1e-6, "energy.receive_per_bit": 6.25e-7}
SMALL = {"field.count": 12, "radio.range": 40, "sink.base": False}
# The scenario, changes to it, and the readings that a sensor takes in the plan's lifetime.
SETTINGS = {
    "wrp": ("multi-rp-paper", {}, 100),
    "multi-rp": ("multi-rp-paper", {}, 250),
    "maxlife": ("multi-rp-paper", {}, 250),
    "rcspli": ("sojourn-paper", {}, 200),
    "rps-lb": ("rps-lb-paper", PER_BIT, 50),
    "rp-ms": ("rp-mr-ms-paper", PER_BIT | {"field.count": 100}, 100),
    "milp": ("multi-rp-paper", SMALL, 500),
}
CONDITIONS = {
    "ideal, no repair": ({"radio.mac": "ideal"}, False),
    "ideal": ({"radio.mac": "ideal"}, True),
    "CSMA, 10% loss": ({"radio.mac": "csma", "radio.loss": 0.1}, True),
}


def scaled(name, longer, seed):
    """The scenario's changes, the planner, and the factor by which batteries have shrunk."""
    source, changes, readings = SETTINGS[name]
    changes = changes | {"seed": seed, "until": "first-death", "duration": "1000d"}
    paper = load_scenario(source, changes)
    surveyed, planner = survey(paper), PLANNERS[name]
    shrink = planner(surveyed).lifetime * surveyed.rate.mean() / surveyed.period / readings / longer
    if name == "rcspli":
        planner = partial(planner, min_sojourn=600 / shrink, lowest_threshold=75 / shrink)
    changes["energy.battery"] = float(surveyed.energy.mean()) / shrink
    changes["sink.speed"] = paper.sink.speed * min(shrink, 10)
    return changes, planner, shrink


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("planners", nargs="*", metavar="PLANNER", default=list(SETTINGS))
    parser.add_argument("--longer", type=float, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--papers-model", action="store_true", help="only ideal, with no repair")
    options = parser.parse_args()
    conditions = dict(list(CONDITIONS.items())[: 1 if options.papers_model else None])
    heading("planner", "sensors", "batteries ÷", *conditions)
    for name in options.planners:
        changes, planner, shrink = scaled(name, options.longer, options.seed)
        cells = []
        for radio, repair in conditions.values():
            scenario = load_scenario(SETTINGS[name][0], changes | radio)
            summary = run(scenario, Planned(planner=planner, repair=repair)).summary
            assert not summary["violations"], summary["violations"]
            energy = summary["energy"]
            control = sum(j for use, j in energy["by_use"].items() if "control" in use)
            reached = summary["lifetime"] / summary["predicted_lifetime"]
            cells.append(f"{reached:.1%} ({control / energy['spent']:.1%})")
        row(f"`{name}`", scenario.field.count, f"{shrink:,.0f}", *cells)


if __name__ == "__main__":
    main()
