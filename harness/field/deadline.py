"""The deadline of a scenario's readings, and how long a tour may be if it is to be kept."""

from __future__ import annotations

import math

import numpy as np

from ...nodes.radio.links import USABLE_ETX
from ...protocols.parts.pacing import base_interval_of, driving_fraction
from ...sink.planners.parts.deadline import CHANGING_TOUR_FRACTION
from ..scenario.keys import Scenario
from .etx import station_etx
from .field import Field

_ROUTING_INTERVALS, _SLOW_ROUTING_INTERVALS = 4, 16
"""For a reading to reach its stop, usually and with many retries. On a tour the second matters
only to the few readings that also just miss the sink."""
_VISIT_INTERVALS = 0.5
_LAP_FRACTION = 0.98
"""Of the time that a lap may take. Laps vary, and a reading may wait through the longest."""


def deadline_of(scenario: Scenario) -> float:
    """In seconds. A reading waits up to a lap for the sink, and may ride another to the base."""
    if scenario.traffic.deadline is not None:
        return scenario.traffic.deadline
    sink = scenario.sink
    return (1 + sink.base) * sink.tour_limit / sink.speed or math.inf


def timely_tour(field: Field) -> float | None:
    """The metres of the longest tour that keeps `traffic.deadline`, if that is given."""
    if (deadline := field.scenario.traffic.deadline) is None:
        return None
    least, per_metre = _age(field)
    return max(deadline - least, 0.0) / per_metre


def check_deadline(field: Field, *, planned: bool) -> None:
    """Refuse a `traffic.deadline` that not even the shortest useful tour would keep.

    That goes from the start to the nearest sensor, unless the sink can collect where it stands.
    A `planned` tour needs a stop or a base.
    """
    scenario = field.scenario
    if (deadline := scenario.traffic.deadline) is None:
        return
    least, per_metre = _age(field)
    unheard = station_etx(field.links, field.start).min() > USABLE_ETX
    if unheard or (planned and not scenario.sink.base):
        nearest = np.hypot(*(field.positions[:, :2] - field.start).T).min()
        least += 2 * nearest / CHANGING_TOUR_FRACTION * per_metre
    least = max(least, _SLOW_ROUTING_INTERVALS * base_interval_of(field.hardware.broadcast_time))
    if deadline < least:
        cause = f"no tour can keep {deadline:g} s; the least deadline is {math.ceil(least)} s"
        raise scenario.error(("traffic", "deadline"), cause)


def _age(field: Field) -> tuple[float, float]:
    """The oldest reading's seconds under a tour of no length, and what each metre adds.

    A lap is driving, visits and uploads. Stops are taken to be as dense as the sensors.
    """
    scenario, broadcast_time = field.scenario, field.hardware.broadcast_time
    traffic, interval = scenario.traffic, base_interval_of(broadcast_time)
    transmissions = field.rate.sum() / traffic.period / max(1 - scenario.radio.loss, 1e-6) ** 2
    driving = driving_fraction(float(transmissions), broadcast_time, traffic.size)
    laps = (1 + scenario.sink.base) / driving / _LAP_FRACTION
    sides, count = np.ptp(field.positions[:, :2], axis=0), len(field.ids)
    spacing = float(max(math.sqrt(sides.prod() / count), sides.max() / count)) or math.inf
    visit = _VISIT_INTERVALS * interval
    least = _ROUTING_INTERVALS * interval + laps * visit
    return least, laps * (1 / scenario.sink.speed + visit / spacing)
