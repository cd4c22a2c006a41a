"""Tours that are short enough for a deadline on readings."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from .plan import Plan
from .survey import Survey

CHANGING_TOUR_FRACTION = 0.9
"""Of the longest tour that keeps a deadline. The rest is room for changing from tour to tour."""


def longest_tour(tour_limit: float, timely_tour: float | None, *, changing: bool) -> float:
    """The metres that a planner may use, for one tour or for each of several."""
    if timely_tour is None:
        return tour_limit
    return min(tour_limit, timely_tour * (CHANGING_TOUR_FRACTION if changing else 1))


def plan_for_deadline(planner: Callable[[Survey], Plan], survey: Survey) -> Plan:
    """Under a deadline, a planner that changes tours is asked again, for shorter ones.

    It gets copies, so it cannot spoil the survey for its second run or for validation.
    """
    limit = longest_tour(survey.tour_limit, survey.timely_tour, changing=True)
    plan = planner(deepcopy(survey))
    if limit == survey.tour_limit or not isinstance(plan, Plan):
        return plan
    tours = sum(bool(phase.duration) and not phase.standing for phase in plan.phases)
    return planner(replace(deepcopy(survey), tour_limit=limit)) if tours > 1 else plan
