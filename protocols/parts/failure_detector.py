"""Deciding when the sink searches for stranded sensors, which costs all who hear it energy."""

from __future__ import annotations

import math
from collections.abc import Container
from dataclasses import dataclass

from ...nodes import Node, Reading
from .beacons import Stranded
from .pacing import Backoff

_MIN_TIMEOUT_GAPS, _MAX_TIMEOUT_GAPS = 2.0, 8.0
"""A sensor is suspected after a silence of this many of its mean gaps between readings."""
_FALSE_ALARM_MARGIN_FACTOR = 1.5
"""After a false alarm, the timeout grows to this multiple of the silence that caused it."""
_DELIVERY_LAPS = 1.25
"""Added to the timeout, since a reading waits for the sink."""
_CHECK_PERIODS = 0.5
_ALERT_SEARCHES, _ALERT_BACKOFF_FRACTION = 2, 0.25
_ROUTINE_BACKOFF_FRACTION, _MIN_ROUTINE_GAP_PERIODS = 1.0, 4
"""With no sign of failure, the sink searches each time that the run's age has doubled."""
_READINGS_PER_SEARCH = 200
"""After this many readings for each stop, a routine search costs little by comparison."""


@dataclass(slots=True)
class _Origin:
    first: int
    first_heard: float
    number: int
    heard: float
    suspected: bool = False


class FailureDetector:
    """Searches at once on a sign of failure, and then with exponential back-off.

    The signs are a sensor whose readings have stopped, a stop that does not answer, and a stranded
    sensor that is overheard.
    """

    def __init__(self, node: Node) -> None:
        self.max_search_gap = math.inf
        self.grace = 0.0
        """Seconds for which a sensor may hold its readings back without having failed."""
        self._node = node
        self._origins: dict[int, _Origin] = {}
        self._monitored: Container[int] | None = None
        self._timeout_gaps = _MIN_TIMEOUT_GAPS
        self._routine = Backoff(node.now, _ROUTINE_BACKOFF_FRACTION)
        self._alert: Backoff | None = None
        self._overheard = False
        self._readings = 0
        self._searched = self._checked = node.now
        node.on(Stranded, self._overhear)

    def hear(self, reading: Reading) -> None:
        self._readings += 1
        now, number = self._node.now, reading.number
        if (origin := self._origins.get(reading.origin)) is None:
            if self._monitored is None or reading.origin in self._monitored:
                self._origins[reading.origin] = _Origin(number, now, number, now)
            return
        if origin.suspected:
            origin.suspected = False
            if number == origin.number + 1:
                # It may only have been slow, as Poisson arrivals are now and then.
                gaps = (now - origin.heard) / self._gap(origin)
                wanted = _FALSE_ALARM_MARGIN_FACTOR * gaps
                self._timeout_gaps = min(max(self._timeout_gaps, wanted), _MAX_TIMEOUT_GAPS)
            if not any(other.suspected for other in self._origins.values()):
                self._alert = None
        origin.number, origin.heard = number, now

    def alert(self) -> None:
        self._alert = Backoff(self._node.now, _ALERT_BACKOFF_FRACTION)

    def monitor(self, sensors: Container[int]) -> None:
        """Start afresh with only these. A last reading from another would raise a false alarm."""
        self._origins.clear()
        self._monitored = sensors

    def searches(self, stops: int, lap: float) -> int:
        """How many to make at each stop of the lap that begins now."""
        now, period = self._node.now, self._node.settings.period
        if now - self._checked >= period * _CHECK_PERIODS:
            self._checked = now
            self._check_timeouts(now - _DELIVERY_LAPS * lap - self.grace)
        if (self._alert is not None and self._alert.due(now)) or self._overheard:
            times = _ALERT_SEARCHES
        else:
            times = int(
                self._routine.due(now, min_wait=_MIN_ROUTINE_GAP_PERIODS * period)
                or self._readings >= _READINGS_PER_SEARCH * stops
                or now - self._searched >= self.max_search_gap
            )
        if times:
            self._overheard, self._readings, self._searched = False, 0, now
        return times

    def _check_timeouts(self, by: float) -> None:
        for origin in self._origins.values():
            if not origin.suspected and origin.heard + self._timeout_gaps * self._gap(origin) < by:
                origin.suspected = True
                self.alert()

    def _gap(self, origin: _Origin) -> float:
        """The mean time between its readings, taken to be no less than a period."""
        gaps = max(origin.number - origin.first, 1)
        return max((origin.heard - origin.first_heard) / gaps, self._node.settings.period)

    def _overhear(self, _sender: int, _: Stranded) -> None:
        self._overheard = True
