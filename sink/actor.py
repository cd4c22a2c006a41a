"""The mobile sink actor."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..nodes.addresses import sink_index
from ..nodes.node import Gauge, Node
from ..nodes.radio.links import Point
from .board import SinkBoard


class Sink(Node):
    """A mobile `Node`. It takes every reading that is forwarded to it."""

    def __init__(self, board: SinkBoard, briefing: Any, *, area: tuple[Point, Point]) -> None:
        super().__init__(board, briefing)
        self.__sink_board = board
        self.index = sink_index(board.id)
        """Its place in `settings.sinks`, from 0."""
        self.start = board.motion.start
        """The (x, y) at which it began."""
        self.area = area
        """The field's lower left and upper right corners."""
        self.base = board.base
        """Whether readings count as delivered only once they are back at `start`."""

    @Gauge
    def energy(self) -> float:
        """The joules left for moving and charging; infinite without `sink.battery`."""
        self.__sink_board.loop.looks += 1
        return self.__sink_board.vehicle.battery.left

    async def drive(self, target: Point, *, speed: float | None = None) -> None:
        """Drive straight to a point, at `settings.speed` or less. Cancelling stops the sink."""
        x, y = map(float, target)
        if not math.isfinite(x + y):
            raise ValueError(f"the sink cannot drive to {target}")
        if speed is not None and not speed > 0:
            raise ValueError(f"a speed is a number of metres a second over 0, not {speed!r}")
        await self.__sink_board.drive((x, y), speed)

    async def recharge(self, sensor: int) -> float:
        """Charge a sensor within `sink.charger_range`, and return the joules given.

        It returns when that battery is full, or when the sink drives off.
        """
        return await self.__sink_board.recharge(sensor)

    @contextmanager
    def lap(self) -> Iterator[None]:
        """Mark the driving inside as one lap, which is held against the tour limit."""
        motion, failsafe = self.__sink_board.motion, self.__sink_board.failsafe
        began, odometer, recalls = self.now, motion.odometer, failsafe and failsafe.recalls
        yield
        if recalls == (failsafe and failsafe.recalls):
            self.publish(lap=(motion.odometer - odometer, self.now - began))

    def _keep_reserve(self) -> None:
        """For the shared parts: from now on it breaks off whatever it does for a fresh battery."""
        self.__sink_board.keep_reserve()
