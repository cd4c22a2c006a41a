"""What a paper needs of a run and no scenario can express. Each is a key of a setup."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ....sink import Plan, Survey
from ....sink.planners.multi_rp.planner import best_few, phases_by_level, within_level
from ....sink.planners.parts.hops import Forest, HopGraph
from ....sink.planners.parts.schedule import in_turn
from ....sink.planners.parts.tour import distances, tour_length
from ....sink.planners.parts.trees import spanning_metres
from ...scenario.keys import Scenario
from ...scenario.loading import load_scenario
from ..planning import survey
from ..sweeps.attempt import Record, emulated, planned
from ..sweeps.measures import OWN
from ..sweeps.variants import MOST_RUNS
from .profiles import of_paper_plan, of_paper_run

CONNECTED = "connected"
"""The field is drawn again until it is connected, with its base if it has one."""
ANY_RANGE = "any range"
"""`multi-rp`, with all its sets, sends straight to the nearest point of the level."""
COUNT_SETS = "count sets"
"""The sets that `multi-rp`'s cut keeps are counted."""
OPTIMUM = "optimum"
"""The plan is set against the best one, and against the bound of RPS-LB's Theorem 4."""
NO_RADIO = "no radio"
"""An emulation could not stand for the plan, which is a bound or does not survive scaling down."""
PLANS_ONLY = frozenset((ANY_RANGE, COUNT_SETS, OPTIMUM, NO_RADIO))
DEPARTURES = PLANS_ONLY | {CONNECTED}


def work_out(departures: Collection[str], radio: bool, scenario: Scenario) -> Record:
    if CONNECTED in departures:
        scenario = connected(scenario)
    if radio:
        return emulated(scenario, partial(of_paper_run, scenario.traffic.period))
    if ANY_RANGE in departures:
        lifetime = multi_rp_at_any_range(survey(scenario)).lifetime
        return {"status": "complete", "error": None, "measures": {"lifetime": lifetime}}
    record = planned(scenario, of_paper_plan)
    measures = record.get("measures")
    if measures and COUNT_SETS in departures:
        field, cut = survey(scenario), scenario.protocol.model_extra or {}
        phases, _ = phases_by_level(field, within_level)
        measures[OWN + "sets"] = len(best_few(field, phases, **cut))
    if measures and OPTIMUM in departures:
        field = survey(scenario)
        ratio = measures[OWN + "over_optimum"] = measures["path_length"] / least_path_length(field)
        measures[OWN + "over_bound"] = ratio / approximation_bound(field)
    return record


def least_path_length(field: Survey) -> float:
    """By brute force over all tours of sensors, with readings sent straight to the nearest stop."""
    metres, least = distances(field.positions), math.inf
    tours = [[first] for first in range(len(field))]
    for tour in tours:
        least = min(least, float(field.rate @ metres[tour].min(axis=0)))
        # A tour begins at its lowest sensor, and one that is too long has no extension that fits.
        longer = ([*tour, stop] for stop in range(tour[0], len(field)) if stop not in tour)
        tours += [t for t in longer if tour_length(field.positions[t]) <= field.tour_limit]
    return least


def approximation_bound(field: Survey) -> float:
    """Theorem 4: 1 + (n − 1)/2 × L/(M − L), for n sensors on a spanning tree of M > L metres."""
    beyond = float(spanning_metres(field).sum()) / 2 - field.tour_limit
    return 1 + (len(field) - 1) / 2 * field.tour_limit / beyond if beyond > 0 else math.inf


def connected(scenario: Scenario) -> Scenario:
    """The first connected field. Seeds step by `MOST_RUNS`, so no two runs share a field."""
    drawn = (load_scenario(scenario, {"seed": seed}) for seed in count(scenario.seed, MOST_RUNS))
    return next(each for each in drawn if _is_connected(survey(each)))


def multi_rp_at_any_range(field: Survey) -> Plan:
    """The levels are still those of the real links, and a long hop costs what a short one does."""
    phases, _ = phases_by_level(field, partial(_straight, field))
    # Only the plain costs apply: the radio model has none for links that do not exist.
    plain = replace(field, link_costs=None, upload_cost=None, upload_etx=1.0, idle_power=0.0)
    unlimited = replace(plain, etx=csr_array(1 - np.eye(len(field))), buffer=math.inf)
    return Plan(phases=in_turn(unlimited, phases))


def _straight(field: Survey, _: HopGraph, level: list[int], points: list[int]) -> Forest:
    def nearest(sensor: int) -> int:
        return min(points, key=lambda p: math.dist(field.positions[sensor], field.positions[p]))

    return {sensor: None if sensor in points else nearest(sensor) for sensor in level}


def _is_connected(field: Survey) -> bool:
    components, component = connected_components(field.etx, directed=False)
    if not field.base:
        return bool(components == 1)
    return set(component) == set(component[np.isfinite(field.start_etx)])
