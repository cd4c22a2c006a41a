"""The sink's wheels: straight legs at one speed."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable

from ..nodes.clock import nanoseconds
from ..nodes.loop import VirtualLoop
from ..nodes.radio.links import Point

_MOST_DRIVES_AT_ONCE = 200_000


class Motion:
    def __init__(
        self, loop: VirtualLoop, start: Point, speed: float, on_change: Callable[[], None]
    ) -> None:
        """`on_change` is called whenever the sink sets off or comes to rest."""
        self.current_speed = 0.0
        self._loop = loop
        self._speed = speed
        self._on_change = on_change
        self._origin = self._target = start
        self._since = 0
        self._driven = self._length = 0.0
        self._stalls = 0
        self._arrival: asyncio.Future[None] | None = None
        self._leg = 0
        self._set_off_at = self._drives_at_once = 0

    @property
    def position(self) -> Point:
        return self._position()

    @property
    def odometer(self) -> float:
        return self._driven + math.dist(self._origin, self.position)

    @property
    def stuck(self) -> bool:
        """Whether it is on its way somewhere and cannot move."""
        return self._stalls > 0 and self._arrival is not None

    async def drive(self, target: Point) -> None:
        """Return on arrival. If cancelled, the sink stops where it is."""
        if self._arrival is not None:
            if not self._arrival.cancelled():
                raise RuntimeError("the sink is already driving somewhere else")
            # The task that was driving has been cancelled, and has yet to learn of it.
            self._stop()
        self._count_drive()
        if target == self._position():
            return
        arrival: asyncio.Future[None] = asyncio.Future()
        self._arrival = arrival
        self._steer(target)
        try:
            await arrival
        finally:
            if self._arrival is arrival:
                self._stop()

    def stall(self, stalled: bool) -> None:
        self._stalls += 1 if stalled else -1
        self._steer(self._target)

    def _stop(self) -> None:
        self._arrival = None
        self._steer(self._position())

    def _count_drive(self) -> None:
        """Laps of a tour with no length take no time, and would hold the clock still for ever."""
        now = self._loop.now
        self._drives_at_once = self._drives_at_once + 1 if now == self._set_off_at else 1
        self._set_off_at = now
        if self._drives_at_once > _MOST_DRIVES_AT_ONCE:
            raise RuntimeError("time cannot advance: the sink keeps driving to where it already is")

    def _position(self) -> Point:
        if not self.current_speed:
            return self._origin
        (x, y), (to_x, to_y) = self._origin, self._target
        share = min(1.0, self.current_speed * (self._loop.now - self._since) / 1e9 / self._length)
        return x + share * (to_x - x), y + share * (to_y - y)

    def _steer(self, target: Point) -> None:
        here = self._position()
        self._driven, self._origin = self._driven + math.dist(self._origin, here), here
        self._target, self._since = target, self._loop.now
        self._leg += 1
        self._length = math.dist(here, target)
        self.current_speed = self._speed if self._length and not self._stalls else 0.0
        if self._arrival is not None and not self._stalls:
            self._loop.at(
                self._since + nanoseconds(self._length / self._speed), self._arrive, self._leg
            )
        self._on_change()

    def _arrive(self, leg: int) -> None:
        if leg == self._leg and self._arrival is not None and not self._arrival.done():
            self._driven += self._length
            self._origin, self.current_speed = self._target, 0.0
            self._arrival.set_result(None)
