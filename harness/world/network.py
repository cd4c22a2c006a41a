"""The devices of a run: built, booted, and switched off and on."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from ...nodes import BASE, SINK, Node, Reading, Sensor
from ...nodes.battery import Battery
from ...nodes.board import Board
from ...nodes.codec import Codec
from ...nodes.device import Device, Role
from ...nodes.loop import VirtualLoop
from ...nodes.mobility import Fixed, Mobility, Point
from ...nodes.radio.medium import Medium
from ...nodes.readings import Ledger
from ...nodes.rechargeable import Rechargeable
from ...nodes.sensor_board import SensorBoard
from ...nodes.streams import stream
from ...nodes.wiring import Observer, Wiring
from ...protocols import Protocol
from ...protocols.parts.layers import layer_of
from ...sink import PlanError, Sink
from ...sink.battery import SinkBattery
from ...sink.board import SinkBoard, Vehicle
from ...sink.motion import Motion
from ..field.field import Field
from ..field.fit import check_fit
from ..field.harvesting import refills
from ..field.settings import settings_of
from ..field.surveying import survey_of
from ..scenario.keys import Fault
from .instruments import Instruments
from .traffic import Traffic


class Network:
    def __init__(self, field: Field, protocol: Protocol) -> None:
        scenario = field.scenario
        self.field = field
        self.loop = loop = VirtualLoop()
        self.codec = Codec()
        self.instruments = Instruments()
        self.medium = Medium(
            loop,
            field.links,
            field.hardware,
            stream(scenario.seed, "radio"),
            field.ids,
            mac=scenario.radio.mac,
            retries=scenario.radio.retries,
        )
        self.channel = self.medium.channel
        self.rates = dict(zip(field.ids, field.rate.tolist(), strict=True))
        """Each sensor's readings in a period."""
        self.devices: dict[int, Device] = {}
        self.refills = refills(scenario)
        for row, (x, y) in enumerate(field.positions[:, :2].tolist()):
            self._add(field.ids[row], Role.SENSOR, Fixed((x, y)), self._battery(row))
        self.sensors = self.devices.copy()
        self.sinks = dict(map(self._vehicle, field.sinks, field.starts))
        self.motion = self.sinks[SINK].motion
        self.stations = [self._add(n, Role.SINK, *sink[:2]) for n, sink in self.sinks.items()]
        if scenario.sink.base:
            self.stations.append(self._add(BASE, Role.BASE, Fixed(field.start), Battery(loop)))
        self._downtime = 0
        self._travel_costs = bool(scenario.sink.power or scenario.sink.battery)
        self.in_force: dict[object, Fault] = {}
        """The fault behind each obstacle, drop filter and crashed device."""
        self.crashed_until: Counter[int] = Counter()
        """By device, the nanosecond at which the last of its crashes ends."""
        self._protocol = protocol
        self._briefings: Mapping[int, Any] = {}

    def brief(self) -> None:
        """Hand a central protocol its survey."""
        protocol = copy.deepcopy(self._protocol)
        check_fit(protocol, self.field)
        if type(protocol).brief is not Protocol.brief:
            try:
                self._briefings = protocol.brief(survey_of(self.field, protocol.survey_etx))
            except PlanError as error:
                raise self.field.scenario.error(("protocol", "name"), str(error)) from None

    def start(self, ledger: Ledger, observer: Observer) -> None:
        """Boot every device, with those to whom its software reports."""
        scenario = self.field.scenario
        self._wiring = Wiring(
            scenario.seed,
            settings_of(self.field),
            self.codec,
            ledger,
            observer,
            scenario.radio.noise_floor,
            partial(layer_of, protocol=type(self._protocol)),
        )
        for station in self.stations:
            self._boot(station)
        traffic = Traffic(self.loop, scenario)
        for sensor in self.sensors.values():
            self.medium.audiences.renew(sensor.id)
            self._boot(sensor)
            traffic.start(sensor, self.rates[sensor.id])

    def crash(self, device: Device, until: int) -> None:
        self.crashed_until[device.id] = max(self.crashed_until[device.id], until)
        self._halt(device, "crash")

    def reboot(self, device: Device) -> None:
        """Unless another crash still holds it down, or its battery is empty."""
        held = self.crashed_until[device.id] > self.loop.now
        if not (held or device.up or device.battery.empty):
            self._boot(device)
            if device.up:
                self.instruments.switched(device)

    def dead(self, device: Device) -> bool:
        """Whether its battery is empty for good."""
        return device.battery.empty and not (self.refills and device.is_sensor)

    @property
    def availability(self) -> float | None:
        """The fraction of sensor-time so far that was spent up."""
        now, sensors = self.loop.now, self.sensors.values()
        down = sum([now - sensor.down_since for sensor in sensors if sensor.down_since is not None])
        return 1 - (self._downtime + down) / (now * len(sensors)) if now else None

    def held_readings(self) -> Iterator[Reading]:
        """Every copy in a sensor's buffer or aboard the sink."""
        for board in self._boards():
            yield from board.readings()

    def close(self) -> None:
        """Let every task unwind, with no effect on the results."""
        for board in self._boards():
            board.end()
        self.instruments.clear()
        self.loop.aborted = False
        with self.loop.current():
            self.loop.run_ready()
        self.loop.clear()

    def _add(self, address: int, role: Role, mobility: Mobility, battery: Battery) -> Device:
        station = role is not Role.SENSOR
        mains = Battery(self.loop) if station else battery
        radio = self.medium.attach(address, mains, mobility, always_on=station)
        device = self.devices[address] = Device(address, role, mobility, battery, radio)
        battery.on_empty = partial(self._emptied, device)
        if isinstance(battery, Rechargeable):
            battery.on_refilled = partial(self._refilled, device)
        return device

    def _battery(self, row: int) -> Battery:
        field, energy = self.field, self.field.scenario.energy
        joules, hardware = float(field.energy[row]), field.hardware
        parts = self.loop, joules, hardware.idle_power, hardware.sleep_power
        if not (field.capacity[row] and (self.refills or energy.leakage)):
            return Battery(*parts)
        return Rechargeable(
            *parts,
            capacity=float(field.capacity[row]),
            supply=field.supply,
            share=float(field.shade[row]),
            leakage=energy.leakage,
            restart=energy.restart,
        )

    def _vehicle(self, address: int, start: Point) -> tuple[int, Vehicle]:
        keys = self.field.scenario.sink
        motion = Motion(self.loop, start, keys.speed, partial(self._moved, address))
        battery = SinkBattery(self.loop, keys.battery or math.inf, motion, keys.power, keys.swap)
        return address, Vehicle(motion, battery, keys.charger, keys.charger_range)

    def _boards(self) -> list[Board]:
        return [d.board for d in (*self.stations, *self.sensors.values()) if d.board is not None]

    def _boot(self, device: Device) -> None:
        board, node = self._software(device)
        # A battery with nothing in it gives out as the radio comes on.
        if device.battery.empty:
            board.halt("battery")
            device.down_since = self.loop.now if device.down_since is None else device.down_since
        else:
            if device.is_sensor and device.down_since is not None:
                self._downtime += self.loop.now - device.down_since
            device.board, device.down_since = board, None
            self._power(device)
            board.boot(node, getattr(copy.deepcopy(self._protocol), device.role.value))

    def _software(self, device: Device) -> tuple[Board, Node]:
        """The role decides what becomes of a reading, and which node the protocol is handed."""
        scenario, parts = self.field.scenario, (device.radio, self.medium, self._wiring)
        briefing = copy.deepcopy(self._briefings.get(device.id))
        if device.role is Role.SENSOR:
            sensor = SensorBoard(*parts, scenario.traffic.buffer)
            return sensor, Sensor(sensor, briefing, rate=self.rates[device.id])
        if device.role is Role.SINK:
            sink = SinkBoard(*parts, self.sinks[device.id], base=scenario.sink.base)
            return sink, Sink(sink, briefing, area=self.field.area)
        base = Board(*parts)
        return base, Node(base, briefing)

    def _halt(self, device: Device, cause: str) -> None:
        if device.board is not None:
            board, device.board, device.down_since = device.board, None, self.loop.now
            board.halt(cause)
            self._power(device)
            self.instruments.switched(device)

    def _emptied(self, device: Device) -> None:
        self.instruments.emptied(device)
        self._halt(device, "battery")

    def _refilled(self, device: Device) -> None:
        self.instruments.refilled(device)
        self.reboot(device)

    def _power(self, device: Device) -> None:
        if device.role is Role.SINK:
            self.sinks[device.id].battery.update(device.up)

    def _moved(self, address: int) -> None:
        self.medium.audiences.station_moved()
        self.instruments.moved(device := self.devices[address])
        if self._travel_costs:
            self._power(device)
