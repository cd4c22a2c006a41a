"""An upload session, in which a sensor sends straight to the sink, whatever its route says."""

from __future__ import annotations

import asyncio
import math

from ...nodes import Receipt

LAST = True
"""The note, or per-hop header, on the last reading of an upload."""


class Upload:
    def __init__(
        self, left: float = math.inf, max_failures: float = math.inf, own: int = 0
    ) -> None:
        self.left = left
        """How many readings and messages are still to go."""
        self.own = own
        """How many of them are the sensor's own readings. These go before the relayed ones, or
        readings that came during the upload would take their place."""
        self.over = asyncio.get_running_loop().create_future()
        self.transmissions = self.acks = 0
        self.closed = False
        """Whether the sink has acknowledged the note `LAST`."""
        self._max_failures = max_failures

    def ends_when_empty(self) -> bool:
        """An upload with no limit waits for further readings."""
        return self.left < math.inf

    def end(self) -> None:
        if not self.over.done():
            self.over.set_result(None)

    def note(self) -> bool | None:
        return LAST if self.left <= 1 else None

    def record(self, receipt: Receipt, note: object) -> None:
        self.transmissions += receipt.transmissions
        self.acks += receipt.acks
        self.left -= receipt.taken
        self.closed = receipt.taken and note is LAST

    def is_done(self, failures: int) -> bool:
        """`failures` counts the sends that have failed in a row."""
        return self.left <= 0 or failures >= self._max_failures
