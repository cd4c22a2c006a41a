"""What a sink moves and charges on. Its radio costs next to nothing beside that, and is free."""

from __future__ import annotations

from ..nodes.battery import LISTEN, Battery
from ..nodes.clock import NEVER, Clock, nanoseconds
from .motion import Motion
from .propulsion import Propulsion, power_at


class SinkBattery(Battery):
    """It is full whenever the sink has rested at its start for the time of a swap."""

    def __init__(
        self, loop: Clock, capacity: float, motion: Motion, propulsion: Propulsion, swap: float
    ) -> None:
        super().__init__(loop, capacity)
        self.charging = 0.0
        """Watts that go to sensors."""
        self._motion, self._propulsion, self._swap = motion, propulsion, nanoseconds(swap)
        self._swapped_at = 0

    def update(self, up: bool) -> None:
        """Call this after any change to its motion or its charging. One that is down has landed."""
        if self.empty:
            return
        motion, now = self._motion, self._loop.now
        if now >= self._swapped_at:
            self.initial = self._total() + self.capacity
        home = not motion.current_speed and motion.position == motion.start
        self._swapped_at = min(self._swapped_at, now + self._swap) if home else NEVER
        travel = power_at(self._propulsion, motion.current_speed) if up and not home else 0.0
        self._draw(LISTEN, travel + self.charging)
        self._peak = 0.0
        self._settle(LISTEN)

    def _balance(self) -> float:
        return self.capacity if self._loop.now >= self._swapped_at else Battery._balance(self)
