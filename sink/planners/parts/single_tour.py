"""Shared by the planners that keep one tour and one tree for the network's whole life.

Their papers have no depot, so the tour passes the start only if a base station stands there.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .hops import Forest, HopGraph
from .plan import Phase, Plan
from .round_trip import from_start, shortened, too_short, touring_phase, trip_points
from .schedule import in_turn
from .survey import Floats, Indices, Survey
from .tour import shortest_tour, tour_length
from .trees import routes_to_nearest


def possible_stops(survey: Survey, *, depot: bool, fleet: bool = False) -> Indices:
    """The sensors that could be a tour's only stop, nearest the start first.

    One tree spans one connected component, so these lie in the largest that the sink can reach.
    """
    away = from_start(survey, fleet=fleet)
    nearest_first = np.argsort(away, kind="stable")
    stops = nearest_first[2 * away[nearest_first] <= survey.tour_limit] if depot else nearest_first
    if not len(stops):
        return stops
    component = connected_components(survey.etx, directed=False)[1]
    largest = component[stops[np.bincount(component)[component[stops]].argmax()]]
    return np.asarray(stops[component[stops] == largest], dtype=np.intp)


def tour_points(survey: Survey, stops: Sequence[int]) -> Floats:
    """The base, if there is one, then the stops."""
    return trip_points(survey, stops) if survey.base else survey.positions[list(stops)]


def fits(survey: Survey, stops: Sequence[int]) -> bool:
    """Whether the stops, in the order given, keep the tour limit."""
    return tour_length(tour_points(survey, stops)) <= survey.tour_limit


def in_best_order(survey: Survey, stops: Sequence[int]) -> list[int]:
    if survey.base:
        return shortened(survey, stops)
    return [stops[point] for point in shortest_tour(tour_points(survey, stops))]


def single_tour_plan(survey: Survey, stops: Sequence[int], forest: Forest) -> Plan:
    """The plan that keeps these stops and routes until the first battery is empty."""
    phase = replace(
        phase_with_base(survey, stops, forest),
        length=tour_length(tour_points(survey, stops)),
        depot=survey.base,
    )
    return Plan(phases=in_turn(survey, [phase]))


def base_neighbours(survey: Survey, to_base: bool) -> list[int]:
    """The sensors that hand over to the base, for a planner whose paper has no use for one."""
    return HopGraph(survey).beside_base if to_base and survey.base else []


def along_tree(survey: Survey, links: csr_array, stops: Sequence[int], to_base: bool) -> Plan:
    """The single-tour plan in which readings follow `links` to the nearest stop or base."""
    exits = list(dict.fromkeys([*stops, *base_neighbours(survey, to_base)]))
    return single_tour_plan(survey, stops, routes_to_nearest(links, exits))


def stay_at_base(survey: Survey) -> Plan:
    """The plan for a tour too short to reach anyone, if the base hears someone."""
    if not (survey.base and np.isfinite(survey.start_etx).any()):
        raise too_short(survey)
    note = "No stop is within the tour limit; the sink stays and the base collects."
    return replace(single_tour_plan(survey, [], {}), notes=(note,))


def phase_with_base(survey: Survey, stops: Sequence[int], forest: Forest) -> Phase:
    """A `touring_phase` in which components outside the forest send to the base, if they can."""
    # Skipping the search for a complete forest saves 30% of `plan` with watershed and a base.
    if survey.base and len(forest) < len(survey):
        graph = HopGraph(survey)
        forest = graph.nearest(dict.fromkeys(graph.beside_base, 1))[0] | forest
    return touring_phase(survey, stops, forest)
