"""Where a plan's lifetime would mislead, because readings do not get through."""

from __future__ import annotations

import math
from itertools import compress

from ...nodes.radio import phy
from ...nodes.radio.links import USABLE_ETX, delivery
from ...sink import Phase, Plan, Survey
from ...sink.planners.parts.buffers import buffer_warnings, largest_backlog
from ...sink.planners.parts.plan import unreachable
from ..errors import InputError
from ..field.field import Field
from ..text.wording import counted, duration, some

_NO_DELIVERY_ETX = 1e6
"""Transmissions per reading above which a link counts as delivering nothing."""
_NAMES_SHOWN = 8


def check_field(field: Field) -> None:
    """Refuse a field from which no plan can collect a reading."""
    scenario = field.scenario
    if not field.rate.any():
        cause = "no sensor takes readings, so there is nothing to plan for"
        raise scenario.error(("traffic", "rate"), cause)
    if all(_upload_etx(field, row) > _NO_DELIVERY_ETX for row in range(len(field.ids))):
        key = "loss" if (1 - scenario.radio.loss) ** 2 < 1 / _NO_DELIVERY_ETX else "range"
        cause = "nothing can be delivered: the sink hears no sensor, even when it stands at one"
        raise scenario.error(("radio", key), cause)


def shortfalls(planner: str, field: Field, survey: Survey, plan: Plan) -> list[str]:
    """Warnings for a sound plan. One that delivers nothing is refused."""
    phases = [phase for phase in plan.phases if phase.duration] or plan.phases
    if not any(survey.rate[survey.index[sensor]] for phase in phases for sensor in phase.parents):
        cause = "none of the sensors that the plan reaches takes readings"
        raise InputError(f"{planner}: nothing can be delivered: {cause}")

    def names(sensors: list[int]) -> str:
        return some([field.name(sensor) for sensor in sensors], _NAMES_SHOWN)

    warnings = []
    if left_out := unreachable(survey, plan.phases):
        warnings.append(
            f"the plan leaves {len(left_out):,} of {len(survey):,} sensors unserved "
            f"({names(left_out)}): no chain of links with an ETX up to {USABLE_ETX:g} joins them "
            f"to a stop{' or the base' * survey.base}. The lifetime leaves their readings out"
        )
    stops = sorted({stop for phase in phases for stop in phase.stops})
    if poor := [stop for stop in stops if _upload_etx(field, survey.index[stop]) > USABLE_ETX]:
        warnings.append(
            f"the sink hears {len(poor):,} of {len(stops):,} stops badly or not at all, even from "
            f"where they are on the map ({names(poor)}): their readings may never arrive"
        )
    standing = [phase for phase in phases if phase.standing]
    if unheard := sorted({sensor for phase in standing for sensor in _unheard(survey, phase)}):
        warnings.append(
            f"the standing sink does not hear {counted(len(unheard), 'sensor')} that the plan has "
            f"send to it ({names(unheard)}): the lifetime leaves out their detours"
        )
    lap = max(phase.length for phase in phases) / survey.speed
    if plan.lifetime < lap:
        warnings.append(
            f"the first battery is empty after {duration(plan.lifetime)}, "
            f"before the sink has driven one lap of {duration(lap)}"
        )
    return warnings + buffer_warnings(largest_backlog(survey, phases), survey.buffer, field.name)


def _unheard(survey: Survey, phase: Phase) -> list[int]:
    senders = [sensor for sensor, parent in phase.parents.items() if parent is None]
    places = [survey.index[sensor] for sensor in senders]
    return list(compress(senders, survey.ways.unheard(places, survey.index[phase.stops[0]])))


def _upload_etx(field: Field, row: int) -> float:
    links = field.links
    probability = delivery(links.stations.link(row, 0.0, up=True), links.reading_bits)
    probability *= delivery(links.stations.link(row, 0.0, up=False), phy.ACK_BITS)
    return 1 / probability if probability else math.inf
