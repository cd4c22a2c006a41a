"""Check a plan against its survey.

Nothing here comes from the planners, the tour solver or `plan.load`, so that a fault in one of them
cannot vouch for itself.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from .edges import To
from .plan import Phase, Plan
from .survey import Survey

_TOLERANCE = 1e-6
"""Relative. Linear programs meet their constraints about this closely."""
_SMALLEST_SCALE = 1e-3
"""In the limit's own unit. A limit nearer to zero gets the tolerance of this one."""


def validate(survey: Survey, plan: Plan) -> list[str]:
    """Every rule that the plan breaks, in words. Empty for a sound plan."""
    if not plan.phases:
        return ["the plan has no phase"]
    validator = _Validator(survey)
    faults = [
        f"phase {number}: {fault}"
        for number, phase in enumerate(plan.phases, 1)
        for fault in validator.phase(phase)
    ]
    return [*faults, *validator.trip(plan), *validator.batteries()]


def standing_trip(survey: Survey, plan: Plan) -> float | None:
    """Metres of the one trip that a plan's standing phases make; None if it has none."""
    standing = _standing(survey, plan)
    stops, depot = [phase.stops[0] for phase in standing], any(phase.depot for phase in standing)
    return _length(survey, stops, depot) if standing else None


def _standing(survey: Survey, plan: Plan) -> list[Phase]:
    """The standing phases, without the malformed ones, which are reported separately."""
    return [
        p for p in plan.phases if p.standing and len(p.stops) == 1 and p.stops[0] in survey.index
    ]


def _length(survey: Survey, stops: Sequence[int], depot: bool) -> float:
    points = [survey.start] * depot + [survey.positions[survey.index[stop]] for stop in stops]
    return math.fsum(map(math.dist, points, points[1:] + points[:1]))


def _exceeds(value: float, limit: float) -> bool:
    """Also true of NaN, for which `>` would be false."""
    return not value <= limit + _TOLERANCE * max(abs(limit), _SMALLEST_SCALE)


class _Validator:
    """The survey by sensor id, and the energy that the phases checked so far have drawn."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        ids = survey.ids
        self.position = dict(zip(ids, survey.positions.tolist(), strict=True))
        self.rate = dict(zip(ids, survey.rate.tolist(), strict=True))
        self.edges: list[dict[int, dict[int, int]]] = [{sensor: {} for sensor in ids} for _ in To]
        """Rows of the survey's edges, by `To`, sender and peer."""
        self.links, edges = self.edges[To.SENSOR], survey.ways
        ends = zip(edges.to.tolist(), edges.sender.tolist(), edges.peer.tolist(), strict=True)
        for edge, (to, sender, peer) in enumerate(ends):
            self.edges[to][ids[sender]][ids[peer]] = edge
        self.spent = dict.fromkeys(ids, 0.0)

    def phase(self, phase: Phase) -> Iterator[str]:
        named = {*phase.stops, *phase.halts, *phase.parents, *phase.parents.values()} - {None}
        if unknown := [node for node in named if node not in self.position]:
            yield f"no such sensor: {', '.join(sorted(map(repr, unknown)))}"
        elif not 0 <= phase.duration < math.inf:
            yield f"its duration is {phase.duration:g} s"
        elif phase.standing and len(phase.stops) != 1:
            yield f"a standing sink needs one stop, not {len(phase.stops)}"
        elif phase.halts and (phase.standing or len(phase.halts) != len(phase.stops)):
            yield "only a tour can have halts, and it needs one for each stop"
        else:
            yield from self._tour(phase)
            yield from self._coverage(phase)
            yield from self._routes(phase)

    def trip(self, plan: Plan) -> Iterator[str]:
        """Standing phases together make one trip. R_max does not limit the legs at the start."""
        standing, length = _standing(self.survey, plan), standing_trip(self.survey, plan)
        stops = [phase.stops[0] for phase in standing]
        if length is not None and _exceeds(length, self.survey.tour_limit):
            yield f"the trip is {length:g} m, over the limit of {self.survey.tour_limit:g} m"
        for a, b in pairwise(stops):
            if _exceeds(move := math.dist(self.position[a], self.position[b]), plan.max_move):
                yield f"the move from {a} to {b} is {move:g} m, over R_max = {plan.max_move:g} m"
        for stop, phase in zip(stops, standing, strict=True):
            if _exceeds(plan.min_sojourn, phase.duration):
                stay = f"the sojourn at {stop} is {phase.duration:g} s"
                yield f"{stay}, under T_min = {plan.min_sojourn:g} s"

    def batteries(self) -> Iterator[str]:
        for (sensor, spent), energy in zip(self.spent.items(), self.survey.energy, strict=True):
            if _exceeds(spent, energy):
                yield f"sensor {sensor} spends {spent:g} J from a battery of {energy:g} J"

    def _tour(self, phase: Phase) -> Iterator[str]:
        if self.survey.base and not phase.depot:
            yield "the tour does not pass the base station"
        for stop, halt in zip(phase.stops, phase.halts, strict=False):
            edge = self.edges[To.STANDING_SINK][stop].get(halt)
            if stop != halt and (edge is None or self.survey.ways.out_of_range[edge]):
                yield f"stop {stop} is out of range of the sink's halt at {halt}"
        places = phase.halts or phase.stops
        length = 0.0 if phase.standing else _length(self.survey, places, phase.depot)
        if not math.isclose(length, phase.length, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            yield f"the tour is {length:g} m, not the {phase.length:g} m stated"
        if _exceeds(length, self.survey.tour_limit):
            yield f"the tour is {length:g} m, over the limit of {self.survey.tour_limit:g} m"

    def _coverage(self, phase: Phase) -> Iterator[str]:
        """Dropping a sensor that could be served would buy lifetime with lost readings."""
        if not phase.parents:
            yield "no sensor has a route"
        for sensor, links in self.links.items():
            if sensor not in phase.parents and (
                self._handover(phase, sensor) is not None
                or not phase.parents.keys().isdisjoint(links)
            ):
                yield f"sensor {sensor} is left without a route, though it could have one"

    def _handover(self, phase: Phase, sensor: int) -> int | None:
        if sensor in phase.stops:
            halt = (phase.halts or phase.stops)[phase.stops.index(sensor)]
            return self.edges[To.STANDING_SINK if halt != sensor else To.VISITING_SINK][sensor].get(
                halt
            )
        if phase.standing and phase.stops[0] in self.links[sensor]:
            return self.edges[To.STANDING_SINK][sensor][phase.stops[0]]
        return self.edges[To.BASE][sensor].get(sensor)

    def _charge(self, edge: int, readings: float) -> None:
        for place, joules in self.survey.ways.charges(edge):
            self.spent[self.survey.ids[place]] += readings * joules

    def _routes(self, phase: Phase) -> Iterator[str]:
        """Walk the forest from its leaves, charging each hop."""
        survey = self.survey
        above = {child: [] if up is None else [up] for child, up in phase.parents.items()}
        try:
            from_the_roots = list(TopologicalSorter(above).static_order())
        except CycleError as cycle:
            yield f"routes run in a cycle: {' → '.join(map(str, reversed(cycle.args[1])))}"
            return
        periods = phase.duration / survey.period
        readings = {sensor: self.rate[sensor] * periods for sensor in from_the_roots}
        for sensor in reversed(from_the_roots):
            if sensor not in phase.parents:
                yield f"sensor {sensor} is a parent but has no route itself"
            elif (parent := phase.parents[sensor]) is None:
                if (edge := self._handover(phase, sensor)) is None:
                    yield f"sensor {sensor} has no parent and cannot reach the sink or a base"
                else:
                    self._charge(edge, readings[sensor])
            elif (edge := self.links[sensor].get(parent)) is None:
                yield f"sensor {sensor} has no link to its parent {parent}"
            else:
                readings[parent] += readings[sensor]
                self._charge(edge, readings[sensor])
        for sensor in self.spent:
            self.spent[sensor] += survey.idle_power * phase.duration
