"""The sensor actor."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from .node import Node
from .radio.packets import Receipt
from .readings import Reading
from .sensor_board import SensorBoard

_NOT_HELD = (
    "forwards a reading that is not in its buffer; one that was dropped or found the buffer full "
    "stays lost, and counts as a duplicate if it arrives"
)


class Sensor(Node):
    """A battery-powered `Node` that takes readings, and holds them until they are forwarded."""

    def __init__(self, board: SensorBoard, briefing: Any, *, rate: float) -> None:
        super().__init__(board, briefing)
        self.__sensor_board = board
        self.period = self.settings.period / rate if rate else math.inf
        """Mean seconds between this sensor's own readings."""
        self.buffer = board.buffer
        """The `Buffer` with its own readings and those that neighbours have forwarded to it."""
        self.rider: Any = None
        """Set it to plain data, to piggyback that on the next reading all the way to the sink."""

    @property
    def energy(self) -> float:
        """The joules left in its battery."""
        self.__sensor_board.loop.looks += 1
        return self.__sensor_board.radio.battery.left

    def sense(self) -> Reading:
        """Take a reading now. It goes into the buffer, or is lost if that is full."""
        return self.__sensor_board.sense(True)

    async def forward(
        self,
        reading: Reading,
        to: int,
        note: Any = None,
        *,
        ack: bool = True,
        power: float | None = None,
    ) -> Receipt:
        """Send a buffered reading to a neighbour. It leaves the buffer once that has taken it.

        A false `Receipt` is not always a dead link: the channel may have stayed busy
        (`transmissions` is 0), or the neighbour may be full (`refused`).

        `note` is a per-hop header: plain data for the neighbour's `on_reading`, at the cost of its
        bytes. With `ack=False` the reading is sent once and leaves the buffer whatever becomes of
        it. Cancelling the call ends only the wait: the MAC goes on sending.
        """
        board = self.__sensor_board
        offered = board.offer(reading, to, note, ack, power)
        held = board.buffer.relayed if reading.hops else board.buffer.own
        if reading not in held and not board.over:
            board.wiring.observer.mistake(_NOT_HELD)
        return await offered

    def pass_on(
        self, reading: Reading, to: int, *, ack: bool = True, power: float | None = None
    ) -> None:
        """Forward a buffered reading without waiting. If the MAC gives up, the reading is lost."""
        self.__sensor_board.pass_on(reading, to, ack, power)

    def _forwarding_by_callback(
        self, on_sensed: Callable[[], None]
    ) -> Callable[[Reading, int, Any, Callable[[Receipt], None]], None]:
        """For the shared parts: `buffer.change` and `forward` without futures, a fifth of a run."""
        self.__sensor_board.on_sensed.append(on_sensed)
        return self.__sensor_board.forward_then
