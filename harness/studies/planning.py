"""Plans at flow level, with no packets."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ...sink import Plan, PlanError, Survey
from ...sink.planners.bound.plan_class import class_in_words
from ...sink.planners.bound.program import bound_for
from ...sink.planners.parts.deadline import plan_for_deadline
from ...sink.planners.parts.plan import load, unreachable
from ...sink.planners.parts.validate import standing_trip, validate
from ..errors import InputError
from ..field.deadline import check_deadline
from ..field.field import Field
from ..field.surveying import survey_of
from ..measuring.result import ProtocolError
from ..scenario.loading import Source, load_scenario
from ..scenario.protocol_choice import choose_planner, display_name
from ..views.shown_plan import ShownPlan
from .shortfalls import check_field, shortfalls

PLAN_FORMAT = 1


def survey(scenario: Source) -> Survey:
    """What a planner is given for this scenario."""
    return survey_of(Field(load_scenario(scenario)))


def plan(
    scenario: Source, planner: str | Callable[[Survey], Plan] | None = None, *, bound: bool = True
) -> dict[str, Any]:
    """The plan as `motefield plan --json` prints it. The planner defaults to `protocol.name`.

    The `bound` holds for the class of plans in `bound_covers`, and can take longer than the plan.
    A notebook shows the dict as a drawing.
    """
    return plan_with_sources(scenario, planner, bound)[0]


def plan_with_sources(
    scenario: Source, planner: str | Callable[[Survey], Plan] | None, bound: bool
) -> tuple[dict[str, Any], Plan, Survey]:
    """The document that `plan` returns, with the plan and the survey that it describes."""
    scenario = load_scenario(scenario)
    planner = planner or scenario.protocol.name
    if isinstance(planner, str):
        name, planner = display_name(planner), choose_planner(scenario, planner)
    else:
        name = getattr(getattr(planner, "func", planner), "__name__", "planner")
    field = Field(scenario)
    surveyed = survey_of(field)
    check_field(field)
    check_deadline(field, planned=True)
    try:
        made = plan_for_deadline(planner, surveyed)
        if not isinstance(made, Plan):
            raise TypeError(f"a planner returns a Plan, not {type(made).__name__}")
        violations = validate(surveyed, made)
    except PlanError as error:
        cause = str(error)
        raise InputError(cause if cause.startswith(f"{name} ") else f"{name}: {cause}") from None
    except Exception as error:
        raise ProtocolError(f"the planner {name} raised {error!r}") from error
    document = _document(name, made, violations, field, surveyed, bound)
    return ShownPlan(document, field), made, surveyed


def _document(
    name: str, made: Plan, violations: list[str], field: Field, surveyed: Survey, bound: bool
) -> dict[str, Any]:
    def named(node: Any) -> Any:
        """An unsound plan can name anything at all."""
        return field.name(node) if node is None or node in surveyed.index else repr(node)

    cost = max_load = limit = None
    warnings = [*field.warnings, *made.notes]
    if not violations:
        warnings += shortfalls(name, field, surveyed, made)
        loads = [load(surveyed, phase) for phase in made.phases]
        timed = 0 < made.lifetime < math.inf
        shares = [
            phase.duration / made.lifetime if timed else 1 / len(loads) for phase in made.phases
        ]
        cost = math.fsum(share * each.cost for share, each in zip(shares, loads, strict=True))
        max_load = max(each.max_load for each in loads)
        limit = bound_for(surveyed, made) if bound else None
    return {
        "format": PLAN_FORMAT,
        "planner": name,
        "lifetime": _finite(made.lifetime),
        "cost": cost,
        "max_load": max_load,
        "bound": _finite(limit),
        "bound_covers": None if limit is None else class_in_words(surveyed, made),
        "gap": _finite(made.gap),
        "trip": None if violations else standing_trip(surveyed, made),
        "phases": [
            {
                "duration": _finite(phase.duration),
                "stops": [named(stop) for stop in phase.stops],
                **({"halts": [named(halt) for halt in phase.halts]} if phase.halts else {}),
                "length": _finite(phase.length),
                "depot": bool(phase.depot),
                "standing": bool(phase.standing),
                "parents": {
                    str(named(sensor)): named(phase.parents[sensor])
                    for sensor in sorted(surveyed.index.keys() & phase.parents.keys())
                },
            }
            for phase in made.phases
        ],
        "unreachable": [field.name(sensor) for sensor in unreachable(surveyed, made.phases)],
        "warnings": warnings,
        "violations": violations,
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
