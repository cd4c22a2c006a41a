"""A drone's return to launch: it goes home for a fresh battery while it still can."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Awaitable, Callable

from ..nodes.mobility import Point
from ..nodes.wiring import Settings
from .battery import SinkBattery
from .motion import Motion, Recalled

RESERVE_FRACTION = 0.05
"""Of the battery, on arriving home."""
_MOST_RECALLS = 2
"""A target that a full battery does not reach is given up."""


class Failsafe:
    """It takes the sink over, and hands it back. To the protocol that looks like a long stall."""

    def __init__(
        self,
        motion: Motion,
        battery: SinkBattery,
        settings: Settings,
        drive: Callable[[Point, float], Awaitable[None]],
    ) -> None:
        self.recalls = 0
        self._motion, self._battery, self._settings, self._drive = motion, battery, settings, drive
        self._free = asyncio.Event()
        self._free.set()
        self._wanted = False

    async def drive(self, target: Point, speed: float) -> bool:
        """False if the target is beyond its range."""
        self._wanted = True
        try:
            for _ in range(_MOST_RECALLS):
                await self._free.wait()
                try:
                    await self._drive(target, speed)
                except Recalled:
                    continue
                return True
            await self._free.wait()
            return False
        finally:
            self._wanted = False

    async def watch(self) -> None:
        motion, battery, settings = self._motion, self._battery, self._settings
        reserve = RESERVE_FRACTION * battery.capacity
        # Flying away costs the way there and the way back.
        fastest = settings.drive_power + max(settings.drive_power, settings.hover_power)
        while fastest:
            away = math.dist(motion.position, motion.start)
            spare = battery.left - reserve - away / settings.speed * settings.drive_power
            if spare > 0 or not away:
                await asyncio.sleep((max(spare, 0) + reserve / 2) / fastest)
                continue
            self._free.clear()
            self.recalls += 1
            place = motion.position
            motion.recall()
            await self._drive(motion.start, settings.speed)
            await asyncio.sleep(settings.swap or 0)
            if not self._wanted:
                await self._drive(place, settings.speed)
            self._free.set()
