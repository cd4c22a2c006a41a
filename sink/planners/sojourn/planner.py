"""One trip with a long stay at each stop, by Liang, Luo and Xu.

Every planner here builds a tree for each possible stop. A linear programme over all of them gives
each stop a profile time; a trip is chosen by those times; a second programme shares out the energy
that the trip leaves.

Source: "Network lifetime maximization for time-sensitive data gathering in wireless sensor networks
with a mobile sink" (2011).
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from random import Random
from typing import Literal

import numpy as np

from ..parts.hops import Forest, HopGraph, by_id
from ..parts.plan import Phase, Plan, PlanError, lasts, load
from ..parts.round_trip import from_start, too_short, trip_length, within_reach
from ..parts.schedule import in_turn, share_time
from ..parts.survey import Floats, Survey
from ..parts.tour import distances
from .balanced_tree import balanced_tree, breadth_first_tree, random_parent_tree, rooted_tree

Tree = Literal["balanced", "bfs", "random", "rooted"]


def cspli(
    survey: Survey, *, max_move: float = 35.0, min_sojourn: float = 600.0, tree: Tree = "balanced"
) -> Plan:
    """A sojourn trip from constrained shortest paths, with local improvement.

    CSPLI, by Liang, Luo and Xu. The sink moves at most `max_move` metres between stops (R_max) and
    stays at least `min_sojourn` seconds (T_min).
    """
    stays = _Stays(survey, max_move, min_sojourn, tree)
    return stays.plan(stays.trips.improved_path(min_sojourn)) or stays.fallback()


def rcspli(
    survey: Survey,
    *,
    max_move: float = 35.0,
    min_sojourn: float = 600.0,
    tree: Tree = "balanced",
    lowest_threshold: float = 75.0,
) -> Plan:
    """The best of several cspli trips, with stops admitted on shorter profile times.

    RCSPLI, by Liang, Luo and Xu. The threshold for admission doubles from `lowest_threshold`
    seconds. Every stay is still at least `min_sojourn`.
    """
    if not lowest_threshold > 0:
        raise PlanError(f"lowest_threshold must be above zero, not {lowest_threshold:g}")
    stays = _Stays(survey, max_move, min_sojourn, tree)
    best = stays.plan(stays.trips.improved_path(min_sojourn)) or stays.fallback()
    threshold = lowest_threshold
    while 2 * threshold <= min_sojourn:
        plan = stays.plan(stays.trips.improved_path(threshold))
        if plan and plan.lifetime > best.lifetime:
            best = plan
        threshold *= 2
    return best


def sst(
    survey: Survey, *, max_move: float = 35.0, min_sojourn: float = 600.0, tree: Tree = "balanced"
) -> Plan:
    """A sojourn trip that takes stops in decreasing order of profile time, where they fit.

    SST, the baseline of Liang, Luo and Xu.
    """
    stays = _Stays(survey, max_move, min_sojourn, tree)
    return stays.plan(stays.trips.sorted_path(min_sojourn)) or stays.fallback()


def best_stop(
    survey: Survey, *, max_move: float = 35.0, min_sojourn: float = 600.0, tree: Tree = "balanced"
) -> Plan:
    """The sink goes to the one place where the network lives longest, and stays.

    This baseline is our own. It shows how much the other sojourn planners gain by moving.
    """
    return _Stays(survey, max_move, min_sojourn, tree).single()


class Trips:
    """Stage two: choosing stops by their profile times, which are given for every sensor."""

    def __init__(self, survey: Survey, profile: Floats, max_move: float) -> None:
        self.profile = profile
        self._survey = survey
        self._max_move = max_move

    def sorted_path(self, threshold: float) -> list[int]:
        stops: list[int] = []
        for stop in self._admitted(threshold):
            if self._allows([*stops, stop]):
                stops.append(stop)
        return stops

    def improved_path(self, threshold: float) -> list[int]:
        """Routine 2: `best_path`, then repeated insertion of the best stop that still fits."""
        stops, admitted = self.best_path(threshold), self._admitted(threshold)
        while stops:
            options = (self._inserted(stops, stop) for stop in admitted if stop not in stops)
            if not (longer := next(filter(None, options), None)):
                break
            stops = longer
        return stops

    def best_path(self, threshold: float) -> list[int]:
        """Of the lightest feasible paths between each pair of stops, the one with most time.

        A stop weighs 1/t − ρ for its profile time t.
        """
        survey, admitted = self._survey, self._admitted(threshold)
        if not admitted:
            return []
        weight = 1 / self.profile[admitted] - 1 / (len(survey) * self.profile.max())
        to_start = from_start(survey)[admitted].tolist()
        moves = [
            [(other, metres) for other, metres in enumerate(row) if metres <= self._max_move]
            for row in distances(survey.positions[admitted]).tolist()
        ]
        paths = (
            [admitted[stop] for stop in path]
            for first in range(len(admitted))
            for path in _lightest_paths(first, weight.tolist(), moves, to_start, survey.tour_limit)
        )
        return max(paths, key=lambda path: self.profile[path].sum())

    def _admitted(self, threshold: float) -> list[int]:
        """The stops that may be used, longest profile time first."""
        stops = [s for s in within_reach(self._survey) if 0 < self.profile[s] >= threshold]
        return sorted(stops, key=lambda stop: -self.profile[stop])

    def _inserted(self, stops: list[int], stop: int) -> list[int] | None:
        """The shortest allowed trip with `stop` put in after one of the others."""
        trips = ([*stops[:place], stop, *stops[place:]] for place in range(1, len(stops) + 1))
        allowed = filter(self._allows, trips)
        return min(allowed, key=lambda trip: trip_length(self._survey, trip), default=None)

    def _allows(self, stops: list[int]) -> bool:
        moves = np.hypot(*np.diff(self._survey.positions[stops], axis=0).T)
        return (
            bool((moves <= self._max_move).all())
            and trip_length(self._survey, stops) <= self._survey.tour_limit
        )


def _lightest_paths(
    first: int,
    weight: list[float],
    moves: list[list[tuple[int, float]]],
    to_start: list[float],
    limit: float,
) -> list[tuple[int, ...]]:
    """The lightest path from `first` to each stop from which the sink can still get home.

    A constrained shortest path, by label setting. Labels leave the heap lightest first, so one is
    dominated unless it is shorter than every earlier label at its stop.
    """
    lightest: dict[int, tuple[int, ...]] = {}
    shortest = [math.inf] * len(weight)
    path: tuple[int, ...] = (first,)
    labels = [(weight[first], to_start[first], path)]
    while labels:
        total, driven, path = heapq.heappop(labels)
        if driven >= shortest[path[-1]]:
            continue
        shortest[path[-1]] = driven
        lightest.setdefault(path[-1], path)
        for stop, metres in moves[path[-1]]:
            further = driven + metres
            if further < shortest[stop] and further + to_start[stop] <= limit:
                heapq.heappush(labels, (total + weight[stop], further, (*path, stop)))
    return list(lightest.values())


class _Stays:
    """Stages one and three: the sensors' power with the sink at each stop, and how long to stay."""

    def __init__(self, survey: Survey, max_move: float, min_sojourn: float, tree: Tree) -> None:
        if not max_move >= 0:
            raise PlanError(f"max_move must be zero or more, not {max_move:g}")
        if not min_sojourn >= 0:
            raise PlanError(f"min_sojourn must be zero or more, not {min_sojourn:g}")
        builders: dict[Tree, Callable[[HopGraph, list[int]], Forest]] = {
            "balanced": balanced_tree,
            "bfs": breadth_first_tree,
            "random": partial(random_parent_tree, rng=Random(survey.seed)),
            "rooted": rooted_tree,
        }
        if tree not in builders:
            raise PlanError(f'tree must be "balanced", "bfs", "random" or "rooted", not "{tree}"')
        self._survey = survey
        self._empty = Plan(phases=(), max_move=max_move, min_sojourn=min_sojourn)
        graph = HopGraph(survey)
        self._phases = {
            stop: Phase(
                duration=0.0,
                stops=(survey.ids[stop],),
                length=0.0,
                parents=by_id(survey, builders[tree](graph, _first_layer(survey, graph, stop))),
                depot=True,
                standing=True,
            )
            for stop in _possible_stops(survey, graph)
        }
        self._power = {stop: load(survey, phase).power for stop, phase in self._phases.items()}

    @cached_property  # Saves about 12% of `plan` with rcspli.
    def trips(self) -> Trips:
        profile = np.zeros(len(self._survey))
        profile[list(self._power)] = share_time(self._survey.energy, list(self._power.values()))
        return Trips(self._survey, profile, self._empty.max_move)

    def plan(self, stops: list[int]) -> Plan | None:
        """Stay for the profile time or the minimum, and then share out what energy is left.

        None if there are no stops, or the batteries cannot afford the minimum at each.
        """
        if not stops:
            return None
        energy = self._survey.energy
        powers = np.array([self._power[stop] for stop in stops])
        least = np.maximum(self.trips.profile[stops], self._empty.min_sojourn)
        if (least @ powers > energy).any():
            return None
        durations = least + share_time(energy - least @ powers, powers)
        phases = tuple(
            replace(self._phases[stop], duration=float(duration))
            for stop, duration in zip(stops, durations, strict=True)
        )
        return replace(self._empty, phases=phases)

    def single(self) -> Plan:
        survey = self._survey
        stops = [stop for stop in within_reach(survey) if stop in self._phases]
        best = max(stops, key=lambda stop: lasts(survey.energy, self._power[stop]))
        plan = replace(self._empty, phases=in_turn(survey, [self._phases[best]]))
        if plan.lifetime < plan.min_sojourn:
            raise PlanError(
                f"no stop lasts the min_sojourn of {plan.min_sojourn:g} s: "
                f"at the best, the first battery is empty after {plan.lifetime:.6g} s"
            )
        return plan

    def fallback(self) -> Plan:
        note = "No stop within reach has a profile time of min_sojourn; using the best single stop."
        return replace(self.single(), notes=(note,))


def _possible_stops(survey: Survey, graph: HopGraph) -> list[int]:
    """The sensors at which the sink hears the same, and largest, part of the field."""
    if not len(survey):
        raise PlanError("the field has no sensors")
    if not (reached := within_reach(survey)):
        raise too_short(survey)
    unheard = ~np.isin(graph.component, graph.component[graph.beside_base])
    gained = np.bincount(graph.component, unheard)[graph.component]
    best = max(reached, key=gained.__getitem__)
    same = graph.component == graph.component[best] if gained[best] else ~unheard
    return [int(stop) for stop in np.flatnonzero(same)]


def _first_layer(survey: Survey, graph: HopGraph, stop: int) -> list[int]:
    """The sensor under the sink, those of its neighbours that the sink hears, and the base's."""
    near = np.array(graph.neighbours[stop], dtype=np.intp)
    # Any link to the stop, however poor, makes a sensor send to the sink and not to the base.
    beside_base = [sensor for sensor in graph.beside_base if not survey.etx[sensor, stop]]
    return [stop, *near[~survey.ways.unheard(near, stop)].tolist(), *beside_base]
