"""Weighted rendezvous planning, by Salarian, Chin and Naghdy."""

from __future__ import annotations

from ..parts.hops import Forest, HopGraph
from ..parts.plan import Plan
from ..parts.round_trip import anchor_stops, extended, touring_phase, within_reach
from ..parts.schedule import in_turn
from ..parts.survey import Survey


def wrp(survey: Survey, *, skip: bool = True) -> Plan:
    """One fixed tour, grown by the sensor that sends most readings over most hops.

    A sensor's weight is the readings it forwards, its own included, times its hops to the nearest
    stop or the base. The heaviest joins the tour and all are weighed again; one that does not fit
    is skipped, or without `skip` ends the search.

    Source: WRP as section 5 of the watershed paper (Konstantopoulos et al.) describes it.
    """
    graph = HopGraph(survey)
    stops = anchor_stops(survey, graph)
    untried = set(within_reach(survey) if skip else range(len(survey))) - set(stops)
    while True:
        forest, hops = graph.nearest(dict.fromkeys(graph.beside_base, 1) | dict.fromkeys(stops, 0))
        for sensor in _heaviest_first(survey, forest, hops):
            if sensor in untried:
                # A sensor that does not fit now will not fit a tour with more stops.
                untried.remove(sensor)
                if longer := extended(survey, stops, sensor):
                    stops = longer
                    break
                if not skip:
                    untried.clear()
        else:
            notes = () if stops else ("No stop is of use within the tour limit; the sink stays.",)
            return Plan(phases=in_turn(survey, [touring_phase(survey, stops, forest)]), notes=notes)


def _heaviest_first(survey: Survey, forest: Forest, hops: dict[int, int]) -> list[int]:
    carried: list[float] = survey.rate.tolist()
    for sensor, parent in reversed(forest.items()):
        if parent is not None:
            carried[parent] += carried[sensor]
    weight = {sensor: carried[sensor] * hops[sensor] for sensor in sorted(forest)}
    return sorted((sensor for sensor in weight if weight[sensor] > 0), key=lambda s: -weight[s])
