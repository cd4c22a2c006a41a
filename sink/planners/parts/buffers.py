"""What a stop must hold until the sink comes, and whether the sensors' buffers allow it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .plan import Phase, load
from .round_trip import trip_points
from .survey import Survey
from .tour import tour_length

_MARGIN = 1.5
"""Buffer needed over mean backlog. It covers bursts, upload time and a new stop's first wait."""
_SECONDS_AT_A_STOP = 1.0


class Backlog(NamedTuple):
    """What one stop gathers on average while the sink is away."""

    readings: float
    seconds: float
    sensor: int

    @property
    def buffer(self) -> int:
        """The readings that the stop must be able to hold."""
        return math.ceil(_MARGIN * self.readings)


def most_carried(survey: Survey, length: float, stops: int) -> float:
    """The most readings per period that a stop can buffer for one lap of this tour."""
    if not (seconds := _lap_time(survey, length, stops)):
        return math.inf
    return survey.buffer / _MARGIN * survey.period / seconds


def largest_backlog(survey: Survey, phases: Sequence[Phase]) -> Backlog | None:
    """The largest backlog at any stop, or None with no stop. The base's neighbours have none."""
    backlogs, index = [], survey.index
    stood: int | None = None
    for phase in phases:
        carried = load(survey, phase).carried / survey.period
        if phase.standing:
            # The next stop buffers all readings while the sink drives to it.
            stop, before = phase.stops[0], phase.stops[0] if stood is None else stood
            seconds = math.dist(*survey.positions[[index[before], index[stop]]]) / survey.speed
            heard = [index[sensor] for sensor, parent in phase.parents.items() if parent is None]
            heard = [s for s in heard if s == index[stop] or survey.etx[s, index[stop]]]
            backlogs.append(Backlog(float(carried[heard].sum()) * seconds, seconds, stop))
            stood = stop
        else:
            backlogs += [
                Backlog(float(carried[index[stop]]) * seconds, seconds, stop)
                for stops, seconds in _laps(survey, phase)
                for stop in stops
                if phase.parents.get(stop) is None
            ]
    return max(backlogs, default=None)


def within_buffers(survey: Survey, phases: Sequence[Phase]) -> bool:
    backlog = largest_backlog(survey, phases) if survey.buffer < math.inf else None
    return backlog is None or backlog.buffer <= survey.buffer


def buffer_warnings(
    backlog: Backlog | None, buffer: float, name: Callable[[int], object] = str
) -> list[str]:
    """Empty if the buffer will do. The backlog may be a plan's, or measured in a run."""
    if backlog is None or backlog.buffer <= buffer:
        return []
    fate = "will" if backlog.readings > buffer else "may"
    return [
        f"traffic.buffer is {buffer:,.0f}, but a stop needs a buffer of {backlog.buffer:,} "
        f"readings: sensor {name(backlog.sensor)} gathers {backlog.readings:,.1f} on average in "
        f"the {backlog.seconds:,.0f} s that it waits for the sink. Readings {fate} be lost"
    ]


def _laps(survey: Survey, phase: Phase) -> Iterator[tuple[Sequence[int], float]]:
    """Each sink's stops, and the seconds of its own lap."""
    if not phase.tours:
        yield phase.stops, _lap_time(survey, phase.length, len(phase.stops))
    halt = dict(zip(phase.stops, phase.halts or phase.stops, strict=True))
    for sink, stops in enumerate(phase.tours):
        points = trip_points(survey, [survey.index[halt[stop]] for stop in stops], sink)
        yield stops, _lap_time(survey, tour_length(points[not phase.depot :]), len(stops))


def _lap_time(survey: Survey, length: float, stops: int) -> float:
    return length / survey.speed + _SECONDS_AT_A_STOP * stops
