"""The sensor actor."""

from __future__ import annotations

import math
from typing import Any

from .mac import Csma
from .messages import READING_TAG
from .node import Node, Wiring
from .packets import Receipt
from .readings import Buffer, Reading


class Sensor(Node):
    """Its readings appear in `buffer`, and so do those that neighbours forward to it."""

    def __init__(
        self, radio: Csma, wiring: Wiring, briefing: Any, *, rate: float, capacity: int
    ) -> None:
        super().__init__(radio, wiring, briefing)
        self.period = wiring.settings.period / rate if rate else math.inf
        """Mean seconds between this sensor's own readings."""
        self.buffer = Buffer(self._loop, wiring.ledger, capacity)
        self.rider: Any = None
        """Plain data to put on the next reading that this sensor takes."""
        self._pack = wiring.codec.pack
        self._tally = radio.medium.tallies[Reading]

    @property
    def energy(self) -> float:
        """Joules left."""
        return self._radio.battery.left

    async def forward(
        self, reading: Reading, to: int, note: Any = None, *, ack: bool = True
    ) -> Receipt:
        """Send a buffered reading to a neighbour. It leaves the buffer once that has taken it.

        `note` is plain data for the neighbour's `on_reading`, at the cost of its bytes. With no
        `ack` the reading is sent once and leaves the buffer whatever becomes of it.
        """
        origin, number, hops, rider = reading
        data = self._pack((READING_TAG, origin, number, hops))
        size = self.settings.reading_size
        if len(data) > size:
            size = len(data)
        if note is not None or rider is not None:
            size -= len(data)
            extras = (note,) if rider is None else (note, rider)
            data = self._pack((READING_TAG, origin, number, hops, *extras))
            size += len(data)
        receipt = await self._submit(to, data, size, self._tally, ack)
        if receipt.taken:
            self.buffer._remove(reading, None if ack else "unacknowledged")
        return receipt

    def _sense(self, number: int) -> bool:
        reading, self.rider = Reading(self.id, number, 0, self.rider), None
        return self.buffer._add(reading)

    def _take(self, reading: Reading) -> bool:
        return self.buffer._add(reading)

    def _halt(self, cause: str) -> None:
        super()._halt(cause)
        for reading in self.buffer:
            self.buffer.drop(reading, cause)
