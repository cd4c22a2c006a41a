"""Planning from scratch, and replanning from a plan that the sensors already hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..parts.buffers import most_carried, within_buffers
from ..parts.link_prices import ROUNDING
from ..parts.plan import Plan, PlanError
from ..parts.round_trip import trip_length
from ..parts.schedule import in_turn, share_time, timed
from ..parts.survey import Survey, starts_of
from .forest import Forest
from .routing_graph import RoutingGraph, Tours
from .search import LocalSearch

_FIRST_EXPONENT, _REPLAN_EXPONENT = 3, 12
"""The p of the p-norm at first. A low one would make replanning move parents for little gain."""
_TEMPERATURE = 0.08
"""The annealing's initial temperature, as a share of one phase's part of the norm."""
_CHANGE_PENALTY = 0.5
"""The gain in lifetime that a change of parents must buy: 0.5 asks 5% for changing 10% of them."""
_MIN_REPLAN_GAIN = 1.02
"""The ratio of lifetimes at which a changed plan is worth disseminating."""
_SHORTENING_FACTOR, _MOST_SHORTENINGS, _TRIAL_PHASES = 0.85, 30, 6
"""While buffers overflow, the tour limit shrinks by this factor, and so many phases test it."""


def maxlife(survey: Survey, *, phases: int = 16, effort: int = 8) -> Plan:
    """Tours, routes and their durations chosen together, for the longest life.

    The plan has at most `phases` phases, and each is reworked `effort` times. The same seed and
    effort give the same plan.

    It is this project's own heuristic: local search with simulated annealing on a p-norm of the
    sensors' drain rates, then a linear programme for the durations. See docs/planners/maxlife.md.
    """
    _check(phases, effort)
    search = LocalSearch(_routing_graph(survey), _FIRST_EXPONENT)
    while len(search.forests) < phases:
        search.grow()
    search.improve(effort, _TEMPERATURE)
    chosen = in_turn(survey, [forest.phase() for forest in search.forests])
    return Plan(phases=chosen, notes=_notes(survey, search.graph))


def replan(survey: Survey, previous: Plan, *, phases: int = 16, effort: int = 1) -> Plan:
    """A plan for what `survey` now says that changes few of the parents in `previous`.

    Each phase keeps its place, with a duration of zero if it is of no use now. New phases come
    last, and any beyond `phases` are dropped. Unless more change buys 2% more life, the only
    parents changed are those that no longer lead to the sink. A changed fleet gets a new plan,
    since repairing the old one would lose up to 45% of the life.
    """
    _check(phases, effort)
    index, old_phases = survey.index, previous.phases[:phases]
    tours = [
        [[index[s] for s in dict.fromkeys(tour) if s in index] for tour in old.tours or [old.stops]]
        for old in old_phases
    ]
    if not tours or not all(_same_fleet(survey, each) for each in tours):
        return maxlife(survey, phases=phases, effort=effort)
    graph = _routing_graph(survey, tours)
    search = LocalSearch(graph, _REPLAN_EXPONENT, _CHANGE_PENALTY / (phases * len(graph.served)))
    for old, tour in zip(old_phases, tours, strict=True):
        old_parents = {
            index[sensor]: graph.sink if parent is None else index[parent]
            for sensor, parent in old.parents.items()
            if sensor in index and (parent is None or parent in index)
        }
        forest = Forest(graph, graph.repaired(tour), 1 / survey.energy, old_parents)
        search.adopt(forest, old_parents)
    repaired = timed(survey, [forest.phase() for forest in search.forests])
    while len(search.forests) < phases:
        search.grow()
    search.share_exactly()
    search.improve(effort, temperature=0)
    improved = timed(survey, [forest.phase() for forest in search.forests])
    # An unused phase keeps its old parents, so that no changes are disseminated for it.
    chosen = [
        new if new.duration else replace(old, duration=0.0)
        for old, new in zip(repaired, improved, strict=False)
    ] + [new for new in improved[len(repaired) :] if new.duration]
    kept, changed = (Plan(phases=tuple(p), notes=_notes(survey, graph)) for p in (repaired, chosen))
    if _fits(survey, changed) != _fits(survey, kept):
        return changed if _fits(survey, changed) else kept
    return changed if changed.lifetime > _MIN_REPLAN_GAIN * kept.lifetime else kept


def _same_fleet(survey: Survey, tours: Tours) -> bool:
    """Whether each sink has one of the tours. One of several must also be able to drive it."""
    limit = survey.tour_limit * (1 + ROUNDING)
    too_long = (trip_length(survey, tour, sink) > limit for sink, tour in enumerate(tours))
    return len(tours) == len(starts_of(survey)) and not (tours[1:] and any(too_long))


def _check(phases: int, effort: int) -> None:
    if phases < 1:
        raise PlanError(f"phases must be at least 1, not {phases}")
    if effort < 0:
        raise PlanError(f"effort must be at least 0, not {effort}")


def _routing_graph(survey: Survey, known_tours: Sequence[Tours] = ()) -> RoutingGraph:
    """The graph with the tour limit at which a few trial phases live longest without overflow.

    A shorter lap leaves a smaller backlog, but no sensor may lose its route to it. If every limit
    overflows, the buffers are ignored, since readings would be lost anyway.
    """
    graph = whole = RoutingGraph(survey, known_tours)
    # Where no stop can overflow, skipping the trials saves about 4% of `plan` at effort 1.
    if survey.rate.sum() <= most_carried(survey, survey.tour_limit, len(survey)):
        return whole
    best, longest_life = None, 0.0
    for _ in range(_MOST_SHORTENINGS):
        trial = LocalSearch(graph, _FIRST_EXPONENT)
        for _ in range(_TRIAL_PHASES):
            trial.grow()
        if fitting := [forest.drain() for forest in trial.forests if not forest.overflow]:
            life = share_time(np.ones(len(survey)), fitting).sum()
            if life > longest_life:
                best, longest_life = graph, life
        if 2 * len(fitting) > _TRIAL_PHASES:
            break
        longest = max(graph.length(*each) for f in trial.forests for each in enumerate(f.tours))
        shorter = replace(survey, tour_limit=_SHORTENING_FACTOR * longest)
        try:
            graph = RoutingGraph(shorter, known_tours)
        except PlanError:
            break
        if len(graph.served) < len(whole.served):
            break
    return best or RoutingGraph(replace(survey, buffer=math.inf), known_tours)


def _fits(survey: Survey, plan: Plan) -> bool:
    return within_buffers(survey, [phase for phase in plan.phases if phase.duration])


def _notes(survey: Survey, graph: RoutingGraph) -> tuple[str, ...]:
    count, served, limit = len(survey), len(graph.served), graph.survey.tour_limit
    notes = []
    if served < count:
        notes.append(
            f"the tours serve {served} of {count} sensors: none was found that reaches more"
        )
    if limit < survey.tour_limit:
        notes.append(
            f"the tours are kept to {limit:.0f} m of the {survey.tour_limit:g} m allowed, "
            f"for the sake of buffers that hold {survey.buffer:g} readings"
        )
    return tuple(notes)
