"""What runs beneath a protocol on a sink: its wheels, its charger, and what it carries."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from ..nodes.board import Board
from ..nodes.radio.link_layer import LinkLayer
from ..nodes.radio.links import Point
from ..nodes.radio.medium import Medium
from ..nodes.readings import Reading
from ..nodes.rechargeable import Rechargeable
from ..nodes.wiring import Wiring
from .battery import SinkBattery
from .failsafe import Failsafe
from .motion import Motion


class Vehicle(NamedTuple):
    """What a sink has beside its radio."""

    motion: Motion
    battery: SinkBattery
    charger: float | None
    """Watts."""
    charger_range: float


class SinkBoard(Board):
    def __init__(
        self, radio: LinkLayer, medium: Medium, wiring: Wiring, vehicle: Vehicle, *, base: bool
    ) -> None:
        super().__init__(radio, medium, wiring)
        self.vehicle = vehicle
        self.motion = vehicle.motion
        self.base = base
        self.failsafe: Failsafe | None = None
        self._carried: list[Reading] = []
        self._charges: list[asyncio.Future[None]] = []

    def readings(self) -> Iterable[Reading]:
        return self._carried

    def halt(self, cause: str) -> None:
        super().halt(cause)
        while self._carried:
            self.ledger.released(self._carried.pop(0), cause, self.id)

    def take(self, reading: Reading) -> bool:
        if not self.base or self.motion.position == self.motion.start:
            self.ledger.delivered(reading, self.id)
        else:
            self.ledger.held(reading)
            self._carried.append(reading)
        return True

    async def drive(self, target: Point, speed: float | None) -> None:
        motion = self.motion
        if speed is not None and speed > motion.top_speed:
            text = f"the sink goes at most {motion.top_speed:g} m/s, and was asked for more"
            self.wiring.observer.mistake(text)
        if self._charges and target != motion.position:
            for charge in self._charges:
                _finish(charge)
        speed = min(speed or math.inf, motion.top_speed)
        if self.failsafe is None:
            await self._drive(target, speed)
        elif not await self.failsafe.drive(target, speed):
            self.wiring.observer.warned(self.id, "it turned back from a place beyond its range")

    def keep_reserve(self) -> None:
        if self.failsafe is None and self.wiring.settings.swap is not None:
            self.failsafe = Failsafe(*self.vehicle[:2], self.wiring.settings, self._drive)
            self.loop.create_task(self.failsafe.watch())

    async def _drive(self, target: Point, speed: float) -> None:
        motion = self.motion
        try:
            await motion.drive(target, speed)
        finally:
            # A drive may be cancelled at the very instant at which it arrives.
            if self._carried and motion.position == motion.start and not self.over:
                for reading in self._carried:
                    self.ledger.delivered(reading, self.id)
                self._carried.clear()

    async def recharge(self, sensor: int) -> float:
        motion, own, watts, reach = self.vehicle
        if watts is None:
            raise ValueError("this sink has no charger; set sink.charger")
        radio = self.medium.radios.get(sensor)
        if radio is None or not isinstance(radio.battery, Rechargeable):
            raise ValueError(f"recharge takes a sensor's id, not {sensor!r}")
        if motion.current_speed or math.dist(motion.position, self._place_of(sensor)) > reach:
            text = f"recharge gave nothing: the sink must stand within {reach:g} m of the sensor"
            self.wiring.observer.mistake(text)
            return 0.0
        began, full = self.loop.time(), asyncio.Future[None]()
        on_full = partial(_finish, full)
        self._charges.append(full)
        radio.battery.charge(watts, on_full)
        own.charging += watts
        own.update(not self.over)
        try:
            await full
        finally:
            self._charges.remove(full)
            radio.battery.charge(0.0, on_full)
            own.charging = watts * len(self._charges)
            own.update(not self.over)
        return watts * (self.loop.time() - began)

    def _place_of(self, sensor: int) -> Point:
        return self.medium.channel.mobility[sensor].position


def _finish(charge: asyncio.Future[None]) -> None:
    if not charge.done():
        charge.set_result(None)
