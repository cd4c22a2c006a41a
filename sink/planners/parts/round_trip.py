"""Tours that leave from the sink's start and return there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .hops import Forest, HopGraph, by_id
from .plan import Phase, PlanError
from .survey import Floats, Survey
from .tour import cheapest_insertion, distances, shortest_tour, tour_length


def trip_points(survey: Survey, stops: Sequence[int]) -> Floats:
    """The start, then the stops."""
    return np.vstack([survey.start, survey.positions[list(stops)]])


def trip_length(survey: Survey, stops: Sequence[int]) -> float:
    return tour_length(trip_points(survey, stops))


def from_start(survey: Survey) -> Floats:
    """Metres from the start to each sensor. Raises `PlanError` if there is no sensor."""
    if not len(survey):
        raise PlanError("the field has no sensors")
    return np.asarray(np.hypot(*(survey.positions - survey.start).T), dtype=float)


def within_reach(survey: Survey) -> list[int]:
    """The sensors that the sink can visit and come back from."""
    return [s for s in range(len(survey)) if trip_length(survey, [s]) <= survey.tour_limit]


def shortened(survey: Survey, stops: Sequence[int], kicks: int | None = None) -> list[int]:
    """The stops in the best order found, with as many `kicks` as in `shortest_tour`."""
    order = shortest_tour(trip_points(survey, stops), kicks=kicks)
    return [stops[point - 1] for point in order[1:]]


def fitted(survey: Survey, stops: Sequence[int]) -> list[int] | None:
    """The stops in an order within the tour limit, or None if none is found."""
    # Most sets tried are far too long. This lower bound saves a third of `plan` with multi-rp.
    if _spanning_length(trip_points(survey, stops)) > survey.tour_limit:
        return None
    order = shortened(survey, stops)
    return order if trip_length(survey, order) <= survey.tour_limit else None


def extended(survey: Survey, stops: list[int], sensor: int) -> list[int] | None:
    """The tour with one more stop, or None if it does not fit."""
    _, position = cheapest_insertion(trip_points(survey, stops), survey.positions[sensor])
    return fitted(survey, [*stops[: position - 1], sensor, *stops[position - 1 :]])


def anchor_stops(survey: Survey, graph: HopGraph) -> list[int]:
    """A stop in each component that the base does not hear, largest first, while the tour allows.

    This fixes which sensors a plan serves. Left to choose, a planner that maximises lifetime
    would serve as few as it could.
    """
    if not len(survey):
        raise PlanError("the field has no sensors")
    stops: list[int] = []
    heard = set(graph.component[graph.beside_base])
    for component in np.argsort(-np.bincount(graph.component), kind="stable"):
        if component not in heard:
            points = trip_points(survey, stops)
            members = np.flatnonzero(graph.component == component)
            added = [cheapest_insertion(points, survey.positions[s])[0] for s in members]
            stops = extended(survey, stops, int(members[np.argmin(added)])) or stops
    if not stops and not heard:
        raise too_short(survey)
    return stops


def served_sensors(survey: Survey, graph: HopGraph) -> list[int]:
    """The sensors that can reach the base or one of the `anchor_stops`."""
    components = graph.component[anchor_stops(survey, graph) + graph.beside_base]
    return [int(sensor) for sensor in np.flatnonzero(np.isin(graph.component, components))]


def too_short(survey: Survey) -> PlanError:
    nearest = min(trip_length(survey, [sensor]) for sensor in range(len(survey)))
    return PlanError(
        f"the tour limit of {survey.tour_limit:g} m is too short to reach any sensor: "
        f"the nearest is {nearest:.6g} m there and back"
    )


def touring_phase(survey: Survey, stops: Sequence[int], forest: Forest) -> Phase:
    """The phase with this tour and forest. Its duration is zero until it is scheduled."""
    return Phase(
        duration=0.0,
        stops=tuple(survey.ids[stop] for stop in stops),
        length=trip_length(survey, stops),
        parents=by_id(survey, forest),
        depot=True,
    )


def _spanning_length(points: Floats) -> float:
    """The minimum spanning tree's length by Prim's algorithm: a lower bound on any tour.

    scipy's routine would make `plan` with multi-rp or wrp 3 to 6% slower.
    """
    distance = distances(points)
    gap = np.full(len(points), np.inf)
    total, newest = 0.0, 0
    for _ in range(len(points) - 1):
        distance[:, newest] = gap[newest] = np.inf
        gap = np.minimum(gap, distance[newest])
        newest = int(gap.argmin())
        total += gap[newest]
    return total
