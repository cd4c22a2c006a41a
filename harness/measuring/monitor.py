"""The measuring of a run. It takes in what nodes publish, and passes nothing back."""

from __future__ import annotations

import math
from collections import Counter
from types import FrameType
from typing import Any

from ...nodes import SINK
from ...nodes.clock import SECOND, nanoseconds
from ...nodes.device import Device, Role
from ..field.deadline import deadline_of
from ..scenario.cancellation import swallowing
from ..scenario.user_code import users_line
from ..world.faults import Faults
from ..world.instruments import Instrument
from ..world.network import Network
from .accounting import Accounting, Punctuality, Windows
from .convergence import Convergence
from .journey import Journey, with_slack
from .own_measures import OwnMeasures
from .published import RULES, checked, stray_keys
from .routes import Routes
from .storms import Storms

_MOST_WARNINGS = 200


class Monitor(Instrument):
    """Measures a network. Its nodes report to this as their `Observer`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.field = field = network.field
        self.violations: list[dict[str, Any]] = []
        self.warnings: Counter[str] = Counter()
        self.findings: list[str] = []
        """Warnings that only the end of the run can give."""
        self.failure: tuple[int | None, BaseException] | None = None
        self.deaths = self.revivals = 0
        """How often a sensor's battery has run out, and has been refilled."""
        self.death_times: dict[str, float] = {}
        """When "first", "half" and "last" of them were first empty at one time."""
        self.first_dead: int | None = None
        self.measures = OwnMeasures()
        self.storms = Storms(field)
        loop, count = network.loop, len(field.ids)
        self.deadline = deadline_of(field.scenario)
        late_after = nanoseconds(with_slack(self.deadline))
        punctuality = Punctuality(nanoseconds(self.deadline), nanoseconds(field.scenario.duration))
        window = min(field.scenario.traffic.period, field.scenario.duration / 10)
        self.readings = Accounting(loop, late_after, punctuality, Windows(nanoseconds(window)))
        self.routes = Routes(network)
        self.journeys = {sink: Journey(network, sink, self.violate) for sink in network.sinks}
        self.journey = self.journeys[SINK]
        self.convergence = Convergence(network, self.routes, self.violate)
        self.faults = Faults(network, self.convergence)
        self.deaths_for = {"first": 1, "half": math.ceil(count / 2), "last": count}
        self._until = field.scenario.until.partition("-")[0]
        self._have_died: set[int] = set()
        self._epoch: float | None = None
        self._down_since: dict[int, int] = {}
        loop.on_lost_error = lambda error: self.failed(None, error)
        self.attach(self)

    def attach(self, instrument: Instrument) -> None:
        self.network.instruments.add(instrument)
        self._wire()

    def detach(self, instrument: Instrument) -> None:
        self.network.instruments.discard(instrument)
        self._wire()

    @property
    def ended_by_death(self) -> bool:
        return self._until in self.death_times

    def publish(self, node: int, state: dict[str, Any]) -> None:
        role = self.network.devices[node].role
        rules = RULES[role]
        if not state.keys() <= rules.keys():
            for line in stray_keys(state, rules):
                self.mistake(line)
        state = checked(state, rules)
        if (hook := self.network.instruments.hook("published")) is not None:
            hook(node, {key: value for key, value in state.items() if key in rules})
        if role is Role.SENSOR:
            if self.routes.update(node, state):
                self.convergence.changed()
        elif role is Role.SINK:
            # Several sinks may each announce one rebuild.
            if "rebuild" in state and (len(self.journeys) == 1 or state["rebuild"] != self._epoch):
                self._epoch = self.convergence.begin("rebuild").details["epoch"] = state["rebuild"]
            journey = self.journeys[node]
            journey.update(state)
            if self.routes.tours[node] != journey.points:
                self.routes.tours[node] = journey.points
                self.routes.sink_moved()
                self.convergence.changed()

    def warned(self, node: int, text: str) -> None:
        self._warn(f"{'node ' * (node in self.network.sensors)}{self.field.name(node)}: {text}")

    def mistake(self, text: str) -> None:
        where = users_line()
        self._warn(f"{where}: {text}" if where else text)

    def swallowed(self, stack: list[FrameType]) -> None:
        if line := swallowing(stack):
            self._warn(line)

    def posted(self, node: int, kind: type) -> None:
        self.storms.posted(node, kind, self.network.loop.now)

    def log(self, node: int, text: str) -> None:
        self.network.instruments.logged(node, text)

    def measured(self, name: str, value: float) -> None:
        self.measures.add(name, value)

    def repowered(self, node: int, to: int, gain: float) -> None:
        if self.routes.repowered(node, to, gain):
            self.convergence.changed()

    def failed(self, node: int | None, error: BaseException) -> None:
        if self.failure is None:
            self.failure = node, error
            self.network.loop.stop()

    def violate(self, invariant: str, detail: str) -> None:
        """Record an invariant's first breach."""
        if all(violation["invariant"] != invariant for violation in self.violations):
            now = self.network.loop.now / SECOND
            self.violations.append({"invariant": invariant, "at": now, "detail": detail})

    def audit(self) -> None:
        """Hold the accounts against what the buffers and batteries really contain."""
        network, readings = self.network, self.readings
        held = readings.originals(network.held_readings())
        delivered, lost = sum(readings.delivered_from.values()), readings.lost.total()
        if readings.generated != delivered + len(held) + lost:
            self.violate(
                "books-balance",
                f"{readings.generated} readings were generated, but {delivered} are delivered, "
                f"{len(held)} in buffers and {lost} lost",
            )
        for device in network.sensors.values():
            battery = device.battery
            uses, flows = battery.by_use.values(), battery.flows
            came = battery.initial + flows["harvested"] + flows["recharged"]
            went, slack = sum(uses) + flows["spilled"], 1e-9 * came
            if abs(came - went - battery.left) > slack or min(uses) < -slack:
                name = self.field.name(device.id)
                self.violate("books-balance", f"node {name}'s uses do not add up to its battery")
        for device in network.devices.values():
            self._check_silence(device)

    def _wire(self) -> None:
        instruments = self.network.instruments
        self.network.medium.tracer = instruments.hook("frame")
        self.network.medium.gave_up = instruments.hook("gave_up")
        self.readings.tracer = instruments.hook("reading")
        self.readings.on_loss = instruments.hook("lost")

    def _warn(self, line: str) -> None:
        full = len(self.warnings) >= _MOST_WARNINGS and line not in self.warnings
        self.warnings["further warnings were left out" if full else line] += 1

    def _check_silence(self, device: Device) -> None:
        if device.radio.sent_at > self._down_since.get(device.id, device.radio.sent_at):
            when = device.radio.sent_at / SECOND
            detail = (
                f"node {self.field.name(device.id)} sent a frame at {when:g} s while it was down"
            )
            self.violate("no-frame-from-the-dead", detail)

    def switched(self, device: Device) -> None:
        if device.down_since is None:
            self._check_silence(device)
            self._down_since.pop(device.id, None)
        else:
            self._down_since[device.id] = device.down_since
        # The death that ends a run leaves the routes, and its sensor's role, as they stood.
        if not self.ended_by_death:
            self.routes.forget(device.id)
            if device.role is Role.SINK:
                self.journeys[device.id].update({"stops": ()})
                self.routes.tours[device.id] = []
                self.routes.links_changed()
            self.convergence.changed()

    def emptied(self, device: Device) -> None:
        loop, name = self.network.loop, self.field.name(device.id)
        if device.is_sensor:
            self.deaths += 1
            for key, count in self.deaths_for.items():
                if self.deaths - self.revivals >= count:
                    self.death_times.setdefault(key, loop.now / SECOND)
            if self.first_dead is None:
                self.first_dead = device.id
        else:
            self._warn(f"{name}: its battery ran out at {loop.now / SECOND:g} s, and it stopped")
        if self.ended_by_death:
            self.convergence.close()
            loop.stop()
        elif not (self.faults.injecting or device.id in self._have_died):
            # A sensor that dies every night gets one entry, and not one for each.
            self.convergence.begin("death").details["nodes"] = [name]
        self._have_died.add(device.id)

    def refilled(self, device: Device) -> None:
        self.revivals += 1

    def moved(self, device: Device) -> None:
        if not self.routes.tours[device.id] or self.network.sinks[device.id].motion.stuck:
            self.routes.sink_moved()
            self.convergence.changed()
