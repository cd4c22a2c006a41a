"""What runs beneath a protocol on the sink: its wheels, and the readings that it carries."""

from __future__ import annotations

from collections.abc import Iterable

from ..nodes.board import Board
from ..nodes.radio.link_layer import LinkLayer
from ..nodes.radio.links import Point
from ..nodes.radio.medium import Medium
from ..nodes.readings import Reading
from ..nodes.wiring import Wiring
from .motion import Motion


class SinkBoard(Board):
    def __init__(
        self, radio: LinkLayer, medium: Medium, wiring: Wiring, motion: Motion, *, base: bool
    ) -> None:
        super().__init__(radio, medium, wiring)
        self.motion = motion
        self.base = base
        self.start = motion.position
        self._carried: list[Reading] = []

    def readings(self) -> Iterable[Reading]:
        return self._carried

    def take(self, reading: Reading) -> bool:
        if not self.base or self.motion.position == self.start:
            self.ledger.delivered(reading)
        else:
            self.ledger.held(reading)
            self._carried.append(reading)
        return True

    async def drive(self, target: Point) -> None:
        try:
            await self.motion.drive(target)
        finally:
            # A drive may be cancelled at the very instant at which it arrives.
            if self._carried and self.motion.position == self.start and not self.over:
                for reading in self._carried:
                    self.ledger.delivered(reading)
                self._carried.clear()
