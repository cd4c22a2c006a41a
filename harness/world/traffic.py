"""The sensors' periodic or Poisson readings."""

from __future__ import annotations

from typing import Any

from ...nodes.clock import Clock, nanoseconds
from ...nodes.device import Device
from ...nodes.streams import stream
from ..scenario.keys import Scenario


class _Source:
    def __init__(self, device: Device, seconds: float) -> None:
        self.device = device
        self.seconds = seconds
        """The mean time between its readings."""
        self.gap = nanoseconds(seconds) or 1


class Traffic:
    def __init__(self, loop: Clock, scenario: Scenario) -> None:
        self._loop = loop
        self._random = stream(scenario.seed, "traffic")
        self._table = scenario.traffic
        self._poisson = scenario.traffic.arrivals == "poisson"
        self._on_due = self._sense

    def start(self, device: Device, rate: float) -> None:
        """`rate` is in readings a period."""
        phase = self._random.expovariate(1) if self._poisson else self._random.random()
        if rate:
            period = self._table.period
            first = nanoseconds(self._table.start) + nanoseconds(phase * period / rate)
            self._loop.at(first, self._on_due, _Source(device, period / rate))

    def _sense(self, source: _Source) -> None:
        # Sensors that are down keep drawing, so that one's death does not shift others' readings.
        gap = source.gap
        if self._poisson:
            gap = nanoseconds(source.seconds * self._random.expovariate(1)) or 1
        self._loop.at(self._loop.now + gap, self._on_due, source)
        board: Any = source.device.board
        if board is not None:
            board.sense(False)
