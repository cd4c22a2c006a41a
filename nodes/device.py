"""The hardware of a sensor, a sink or the base, which outlasts each boot of its software."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from .battery import Battery
from .board import Board
from .mobility import Mobility
from .radio.link_layer import LinkLayer


class Role(Enum):
    """Its value names the coroutine of the protocol that the device runs."""

    SENSOR = "sensor"
    SINK = "sink"
    BASE = "base"


@dataclass(slots=True, eq=False)
class Device:
    id: int
    role: Role
    mobility: Mobility
    battery: Battery
    """On mains power, one that never runs out. A sink's is for moving, and its radio is free."""
    radio: LinkLayer
    """The transceiver and its MAC, which are one object for the sake of speed."""
    board: Board | None = None
    """The software of the present boot, or None while the device is down."""
    down_since: int | None = None
    """Nanoseconds."""

    @property
    def up(self) -> bool:
        return self.board is not None

    @property
    def is_sensor(self) -> bool:
        return self.role is Role.SENSOR
