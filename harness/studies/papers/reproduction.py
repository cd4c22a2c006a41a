"""A paper's comparisons, run as sweeps under each of its interpretations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...errors import InputError
from ...scenario.keys import Scenario
from ...scenario.loading import built_in_scenarios, load_scenario
from ...scenario.origin import unknown
from ...scenario.protocol_choice import plan_only_parameters
from ..sweeps.variants import MOST_RUNS, Design, packed
from .catalogue import PAPERS
from .claims import Paper, Setup
from .departures import DEPARTURES, PLANS_ONLY, work_out

REPRODUCTION_FORMAT = 1
RADIO_SEEDS, QUICK_SEEDS, QUICK_RADIO_SEEDS = 10, 6, 3
CURVES = "curves"


def chosen_papers(name: str, radio: bool = False) -> list[str]:
    if name == "all":
        return [name for name, paper in PAPERS.items() if radio or not paper.emulated]
    if name.removesuffix("-paper") not in PAPERS:
        raise InputError(unknown("paper", name, [*PAPERS, "all"]))
    return [name.removesuffix("-paper")]


def narrowed(
    paper: Paper, *, quick: bool, radio: bool, seeds: int | None = None, figures: bool = False
) -> Paper:
    """The paper with the claims, figures and seeds of this mode.

    Every mode keeps all the interpretations that it can run, since one may reproduce a claim.
    """
    usual = QUICK_SEEDS if quick else paper.seeds
    if radio:
        usual = QUICK_RADIO_SEEDS if quick else RADIO_SEEDS
    paper = replace(
        paper,
        claims=[claim for claim in paper.claims if claim.quick or not quick],
        plots=paper.plots if figures else (),
        seeds=usual if seeds is None else seeds,
        plot_seeds=min(usual, paper.plot_seeds) if seeds is None else seeds,
    )
    needed = paper.needed([*paper.claims, *paper.plots])
    most = MOST_RUNS // len({setup.identity for setup in needed})
    if not 2 <= paper.seeds <= most:
        raise InputError(f"seeds must be from 2 to {most:,}, not {seeds}")
    plans = (s for s in needed if radio and not _can_be_emulated(paper, s))
    return replace(paper, left_out=frozenset(setup.name for setup in plans))


def designs_of(paper: Paper, radio: bool) -> dict[str, Design]:
    """The sweeps to run, by their folders within the paper's. The figures use the claims' runs."""
    seen: set[str] = set()

    def design(setups: Sequence[Setup], seeds: int) -> Design:
        variants = []
        for setup in setups:
            if setup.identity not in seen:
                seen.add(setup.identity)
                scenario = scenario_of(paper, setup)
                scenario = _scaled(scenario, paper) if radio else scenario
                (variant,) = packed([({"setup": setup.name}, scenario)], not radio)
                work = partial(work_out, DEPARTURES.intersection(setup.keys), radio)
                variants.append(replace(variant, work=work))
        return Design(["setup"], variants, {seed: {} for seed in range(1, seeds + 1)}, not radio)

    designs = {
        "": design(paper.needed(paper.claims), paper.seeds),
        CURVES: design(paper.needed(paper.plots), paper.plot_seeds),
    }
    return {folder: each for folder, each in designs.items() if each.variants}


def scenario_of(paper: Paper, setup: Setup) -> Scenario:
    keys = {key: value for key, value in setup.keys.items() if key not in DEPARTURES}
    # Loaded by path, so that a file of that name in the working directory cannot replace it.
    return load_scenario(built_in_scenarios()[paper.scenario], keys)


def _can_be_emulated(paper: Paper, setup: Setup) -> bool:
    return PLANS_ONLY.isdisjoint(setup.keys) and not plan_only_parameters(scenario_of(paper, setup))


def _scaled(scenario: Scenario, paper: Paper) -> Scenario:
    battery, by = scenario.energy.battery, paper.batteries
    smaller = [joules * by for joules in battery] if isinstance(battery, tuple) else battery * by
    period = scenario.traffic.period / paper.traffic
    return load_scenario(scenario, {"energy.battery": smaller, "traffic.period": period})
