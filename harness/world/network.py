"""The devices of a run: built, booted, and switched off and on."""

from __future__ import annotations

import copy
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
from ...nodes.mobility import Fixed, Mobility
from ...nodes.radio.medium import Medium
from ...nodes.readings import Ledger
from ...nodes.sensor_board import SensorBoard
from ...nodes.streams import stream
from ...nodes.wiring import Observer, Wiring
from ...protocols import Protocol
from ...protocols.catalogue import PLANNED, TOURING
from ...protocols.parts.layers import layer_of
from ...sink import PlanError, Sink
from ...sink.board import SinkBoard
from ...sink.motion import Motion
from ..field.deadline import check_deadline
from ..field.field import Field
from ..field.settings import settings_of
from ..field.surveying import survey_of
from ..scenario.keys import Fault
from .instruments import Instruments
from .traffic import Traffic


class Network:
    def __init__(self, field: Field, protocol: Protocol) -> None:
        scenario, hardware = field.scenario, field.hardware
        self.field = field
        self.loop = loop = VirtualLoop()
        self.codec = Codec()
        self.instruments = Instruments()
        self.medium = Medium(
            loop,
            field.links,
            hardware,
            stream(scenario.seed, "radio"),
            field.ids,
            mac=scenario.radio.mac,
            retries=scenario.radio.retries,
        )
        self.channel = self.medium.channel
        self.rates = dict(zip(field.ids, field.rate.tolist(), strict=True))
        """Each sensor's readings in a period."""
        self.devices: dict[int, Device] = {}
        places = field.positions[:, :2].tolist()
        for sensor, (x, y), joules in zip(field.ids, places, field.energy.tolist(), strict=True):
            battery = Battery(loop, joules, hardware.idle_power, hardware.sleep_power)
            self._add(sensor, Role.SENSOR, Fixed((x, y)), battery)
        self.sensors = self.devices.copy()
        self.motion = Motion(loop, field.start, scenario.sink.speed, partial(self._moved, SINK))
        self.stations = [self._add(SINK, Role.SINK, self.motion, Battery(loop))]
        if scenario.sink.base:
            self.stations.append(self._add(BASE, Role.BASE, Fixed(field.start), Battery(loop)))
        self.in_force: dict[object, Fault] = {}
        """The fault behind each obstacle, drop filter and crashed device."""
        self.crashed_until: Counter[int] = Counter()
        """By device, the nanosecond at which the last of its crashes ends."""
        self._protocol = protocol
        self._briefings: Mapping[int, Any] = {}

    def brief(self) -> None:
        """Hand a central protocol its survey."""
        protocol = copy.deepcopy(self._protocol)
        if isinstance(protocol, TOURING):
            check_deadline(self.field, planned=isinstance(protocol, PLANNED))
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
            self.instruments.switched(device)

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
        radio = self.medium.attach(address, battery, mobility, always_on=role is not Role.SENSOR)
        device = self.devices[address] = Device(address, role, mobility, battery, radio)
        battery.on_empty = partial(self._emptied, device)
        return device

    def _boards(self) -> list[Board]:
        return [d.board for d in (*self.stations, *self.sensors.values()) if d.board is not None]

    def _boot(self, device: Device) -> None:
        board, node = self._software(device)
        # A battery with nothing in it gives out as the radio comes on.
        if device.battery.empty:
            board.halt("battery")
            device.down_since = self.loop.now
        else:
            device.board, device.down_since = board, None
            board.boot(node, getattr(copy.deepcopy(self._protocol), device.role.value))

    def _software(self, device: Device) -> tuple[Board, Node]:
        """The role decides what becomes of a reading, and which node the protocol is handed."""
        scenario, parts = self.field.scenario, (device.radio, self.medium, self._wiring)
        briefing = copy.deepcopy(self._briefings.get(device.id))
        if device.role is Role.SENSOR:
            sensor = SensorBoard(*parts, scenario.traffic.buffer)
            return sensor, Sensor(sensor, briefing, rate=self.rates[device.id])
        if device.role is Role.SINK:
            sink = SinkBoard(*parts, self.motion, base=scenario.sink.base)
            return sink, Sink(sink, briefing, area=self.field.area)
        base = Board(*parts)
        return base, Node(base, briefing)

    def _halt(self, device: Device, cause: str) -> None:
        if device.board is not None:
            board, device.board, device.down_since = device.board, None, self.loop.now
            board.halt(cause)
            self.instruments.switched(device)

    def _emptied(self, device: Device) -> None:
        self.instruments.emptied(device)
        self._halt(device, "battery")

    def _moved(self, address: int) -> None:
        self.medium.audiences.station_moved()
        self.instruments.moved(self.devices[address])
