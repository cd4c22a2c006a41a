"""The overhead of a plan version, and so how many phases and versions are worth having."""

from __future__ import annotations

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ...nodes import Settings
from ...nodes.radio.phy import frame_bits
from ...sink import Plan, PlanError, Survey
from ...sink.planners.maxlife import maxlife
from ...sink.planners.parts.plan import load
from ...sink.planners.parts.single_tour import stay_at_base
from ..planned.dissemination import Parcel, update_size
from ..planned.tables import changes, tables

_MIN_CYCLE_FRACTION = 0.35
"""Of a plan, in one version. The plan can then be wrong by a factor of two and kill nobody."""
_PLAN_ERROR_FRACTION = 0.3
"""About how much of its lifetime a plan loses if it is never corrected."""
_TIMETABLE_BYTES, _BYTES_PER_PHASE = 20, 3
_HOPS_PER_TURN = 2
"""What a stop's first visits and its release cost, in hops of a reading."""
_CHANGEOVER_LAPS = 0.5
"""Under a deadline, this much traffic goes on from the old stops to the new at each turn."""
_HOP_RANGES = 0.7
_BOTTLENECK_FRACTION = 0.8
"""A sensor limits the lifetime if it drains at least this fraction as fast as the fastest."""
_NEGLIGIBLE_FRACTION = 0.1
"""Of the lifetime. Half the phases save a third of a loss to overhead, and cost 3% or more."""
_CLEAR_GAIN_RATIO = 1.25
"""A run falls short of its plan, so a lesser gain may turn out to be none."""


def version_overhead(survey: Survey, plan: Plan, settings: Settings) -> float:
    """The fraction of their energy that one version takes from the sensors that limit lifetime.

    Each gets a timetable, passes on updates for those behind it, and takes its turns as a stop.
    """
    phases = [phase for phase in plan.phases if phase.duration]
    if not phases:
        return 0.0
    updates = [Parcel(s, changes({}, t), True, []) for s, t in tables(survey, phases).items()]
    spread = np.hypot(*(survey.positions - survey.positions.mean(axis=0)).T).mean()
    depth = 1 + spread / (_HOP_RANGES * settings.range) / 2
    size = _TIMETABLE_BYTES + _BYTES_PER_PHASE * len(phases)
    size += depth * fmean(map(update_size, updates))
    hops = frame_bits(round(size)) / frame_bits(settings.reading_size)
    hops += _HOPS_PER_TURN * sum(len(phase.stops) for phase in phases) / len(survey)
    joules = hops * survey.upload_etx * (survey.send_cost + survey.receive_cost)
    drain = sum(phase.duration * load(survey, phase).power for phase in phases) / survey.energy
    overhead = joules / np.median(survey.energy[drain >= _BOTTLENECK_FRACTION * drain.max()])
    if settings.timely_tour is not None and len(phases) > 1:
        laps = sum(phase.length for phase in phases) / survey.speed
        overhead += _CHANGEOVER_LAPS * laps / plan.lifetime
    return float(overhead)


def cycle_fraction(overhead: float) -> float:
    """How much of a plan to put into force at once.

    It minimises the sum of two losses: overhead / fraction, and `_PLAN_ERROR_FRACTION` × fraction.
    """
    return min(max(math.sqrt(overhead / _PLAN_ERROR_FRACTION), _MIN_CYCLE_FRACTION), 1.0)


def _net_lifetime_fraction(overhead: float) -> float:
    """The fraction of a plan's lifetime that is left after the overhead of all its versions."""
    left, lifetime = 1.0, 0.0
    while left > overhead and left > 1e-3:
        fraction = cycle_fraction(overhead / left)
        lifetime += fraction * (left - overhead)
        left = (1 - fraction) * (left - overhead)
    return lifetime


class FirstPlan(NamedTuple):
    survey: Survey
    plan: Plan
    max_phases: int
    lifetime: float
    """The plan's lifetime, less the overhead of its versions."""


def first_plan(survey: Survey, settings: Settings, phases: int, effort: int) -> FirstPlan:
    """The limit on phases is halved for as long as that pays."""
    best: FirstPlan | None = None
    while True:
        plan = maxlife(survey, phases=phases, effort=effort)
        fraction = _net_lifetime_fraction(version_overhead(survey, plan, settings))
        if best is not None and fraction * plan.lifetime < best.lifetime:
            break
        best = FirstPlan(survey, plan, phases, fraction * plan.lifetime)
        if phases == 1 or fraction > 1 - _NEGLIGIBLE_FRACTION:
            break
        phases //= 2
    return best


def better_standing_plan(
    touring: FirstPlan, standing: Survey, settings: Settings, phases: int, effort: int
) -> FirstPlan | None:
    """A plan for a standing sink, where tours gain too little on a plain tree to the start.

    A touring sink hears only its stops, and in a small field a standing one hears nearly all.
    """
    if np.isinf(standing.start_etx).all():
        return None
    if touring.lifetime >= _CLEAR_GAIN_RATIO * stay_at_base(standing).lifetime:
        return None
    try:
        found = first_plan(standing, settings, phases, effort)
    except PlanError:
        return None
    served = [max(len(phase.parents) for phase in each.plan.phases) for each in (found, touring)]
    return found if served[0] >= served[1] and found.lifetime > touring.lifetime else None
