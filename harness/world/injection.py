"""What each kind of fault does to the network when it is injected."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from ...nodes import SINK
from ...nodes.battery import DRAIN
from ...nodes.clock import NEVER, nanoseconds
from ...nodes.device import Device
from ...nodes.radio.channel import Obstacle
from ...nodes.streams import stream, stream_seed
from ..scenario.keys import Fault
from ..scenario.origin import unknown
from .drop_filters import ACK, DropFilter, DropFilters
from .instruments import Instrument
from .network import Network
from .obstacles import BurstyLinks, Island, Jammer, LossyLinks, Pair, UniformLoss, Wall

T = TypeVar("T")
Lift = Callable[[], None]

_LEAK_STEPS = 1000


@dataclass
class Injected:
    details: dict[str, Any] = field(default_factory=dict)
    """What the fault hit, for the results."""
    lift: Lift | None = None
    missed: Callable[[], str | bool] = bool
    """Asked at the end: why the fault had no effect, if it had none."""


class _Stall(Instrument):
    """Holds the sink still, and notes whether it had anywhere to go meanwhile."""

    def __init__(self, network: Network, sink: int) -> None:
        self.held_up = False
        self._network, self._motion = network, network.sinks[sink].motion
        network.instruments.add(self)
        self._motion.stall(True)

    def moved(self, device: Device) -> None:
        self.held_up |= self._motion.stuck

    def lift(self) -> None:
        self._network.instruments.discard(self)
        self._motion.stall(False)


class Injector:
    """One fault at its moment. Each kind is the method of its name."""

    def __init__(
        self,
        network: Network,
        drop_filters: DropFilters,
        fault: Fault,
        name: tuple[Any, ...],
        links_in_use: Callable[[], list[Pair]],
    ) -> None:
        """`name` seeds its draws."""
        self.remarks: list[str] = []
        """How it differed from what was asked."""
        self.nodes: set[int] | None = None
        """Those that it hits, where that is not all."""
        self._causes: list[object] = []
        self._network = network
        self._medium, self._channel = network.medium, network.channel
        self._field = network.field
        self._drop_filters = drop_filters
        self._fault = fault
        self._name = name
        self._links_in_use = links_in_use

    def inject(self) -> Injected:
        injected: Injected = getattr(self, "_" + self._fault.kind.replace("-", "_"))()
        return injected

    def release(self) -> None:
        """Once lifted, it is to blame for no more losses."""
        in_force = self._network.in_force
        for cause in self._causes:
            if in_force.get(cause) is self._fault:
                del in_force[cause]

    def sensors(self) -> list[Device]:
        nodes = self._named_nodes()
        nodes = self._share(self._field.ids, "sensors") if nodes is None else nodes
        self.nodes = set(nodes)
        return [self._network.devices[node] for node in dict.fromkeys(nodes)]

    def _cut(self) -> Injected:
        return self._lossy(1.0)

    def _degrade(self) -> Injected:
        fault = self._fault
        return self._lossy((1.0 if fault.burst else 0.5) if fault.loss is None else fault.loss)

    def _lossy(self, loss: float) -> Injected:
        fault, one_way = self._fault, bool(self._fault.one_way)
        if fault.links == "all" and fault.burst is None:
            lift = self._obstruct(UniformLoss(loss))
            return Injected({"links": "all"}, lift, _because(not loss and "its loss is 0"))
        links = self._links()
        if fault.links is None:
            self.nodes = {end for link in links for end in link}
        named = [self._names(link) for link in links] if fault.links is None else "all"
        why = "its loss is 0" if not loss else "its share is 0" if fault.share == 0 else ""
        if not why and not links:
            why = 'no sensor had published a route; inject it later, or give links = "all"'
        if fault.burst is None or fault.gap is None:
            lift = self._obstruct(LossyLinks(links, loss, one_way))
            return Injected({"links": named}, lift, _because(why))
        bursts = BurstyLinks(links, loss, one_way, burst=fault.burst, gap=fault.gap)
        clear = self._obstruct(bursts)
        bursts.start(self._medium, partial(stream, self._field.scenario.seed, *self._name))

        def stop() -> None:
            bursts.active = False
            clear()

        return Injected({"links": named}, stop, _because(why))

    def _links(self) -> list[Pair]:
        fault, ids = self._fault, self._field.ids
        if fault.link:
            sender, receiver = self._ids(fault.link)
            return [(sender, receiver)]
        if fault.links == "all":
            paths = self._field.links.paths_from
            among = {(min(row, to), max(row, to)) for row in range(len(ids)) for to in paths(row)}
            with_stations = [(node, end) for end in self._field.stations for node in ids]
            return [(ids[one], ids[other]) for one, other in sorted(among)] + with_stations
        # A link has one random draw, whichever way a protocol uses it.
        in_use = self._links_in_use()
        by_ends = {link if fault.one_way else (min(link), max(link)): link for link in in_use}
        return [by_ends[ends] for ends in self._share(list(by_ends), "links in use")]

    def _drop(self) -> Injected:
        fault = self._fault
        assert fault.message is not None
        details: dict[str, Any] = {"message": fault.message, "dropped": 0}
        senders, links = self._named_nodes(), None
        if senders is not None:
            details["nodes"] = self._names(senders)
        if fault.link:
            sender, receiver = self._ids(fault.link)
            links = {(sender, receiver)} | (set() if fault.one_way else {(receiver, sender)})
            details["links"] = [self._names((sender, receiver))]
        random = stream(self._field.scenario.seed, *self._name)
        loss = 1.0 if fault.loss is None else fault.loss
        drop_filter = DropFilter(fault.message, loss, senders, links, random, details)
        self._drop_filters.add(drop_filter)
        self._blame_for(drop_filter)
        if links:
            self.nodes = {end for link in links for end in link}

        def missed() -> str | bool:
            sent = [ACK, *(kind.__name__ for kind in self._medium.tallies)]
            if fault.message not in sent:
                return unknown("message", fault.message, sent)
            return not details["dropped"] and f"it dropped no frame of {fault.message}"

        return Injected(details, partial(self._drop_filters.remove, drop_filter), missed)

    def _partition(self) -> Injected:
        fault, channel = self._fault, self._channel
        if fault.nodes is not None:
            island = Island(frozenset(self._ids(fault.nodes)))
            details: dict[str, Any] = {"nodes": self._names(sorted(island.nodes))}
            obstacle: Obstacle = island
        else:
            line = fault.line or self._meridian(0.5 if fault.share is None else fault.share)
            details, obstacle = {"line": [list(point) for point in line]}, Wall(line)
        motions = [sink.motion for sink in self._network.sinks.values()]
        sink, driven = channel.end(SINK), sum(motion.odometer for motion in motions)
        parted = not all(obstacle.passes(sink, channel.end(node)) for node in channel.mobility)

        def missed() -> str | bool:
            moved = sum(motion.odometer for motion in motions) > driven
            if parted or (moved and fault.nodes is not None):
                return False
            return "every sensor is on the side " + (
                "where the sink was" if moved else "of the sink"
            )

        return Injected(details, self._obstruct(obstacle), missed)

    def _meridian(self, share: float) -> tuple[tuple[float, float], tuple[float, float]]:
        xs = sorted(self._field.positions[:, 0].tolist())
        west = self._rounded(share, len(xs), "sensors")
        x = sum([xs[0] - 1, *xs, xs[-1] + 1][west : west + 2]) / 2
        if (cut_off := sum(other < x for other in xs)) != west:
            self.remarks.append(
                f"falls on a tie: {xs.count(x)} sensors stand at x = {x:g}, so {cut_off} of "
                f"{len(xs)} lie west of the line and not {west}; give a `line`, or `nodes`"
            )
        return (x, 0.0), (x, 1.0)

    def _jam(self) -> Injected:
        fault, medium, channel = self._fault, self._medium, self._channel
        (left, bottom), (right, top) = self._field.area
        center = fault.center or ((left + right) / 2, (bottom + top) / 2)
        if fault.node is not None:
            center = channel.end(self._ids([fault.node])[0])[1]
        jammer = Jammer(center, fault.radius or self._field.range)
        covered = [r for r in medium.radios.values() if jammer.covers(channel.end(r.id)[1])]
        inside = [radio for radio in covered if radio.id in self._network.sensors]
        self.nodes = {radio.id for radio in covered}
        clear = self._obstruct(jammer)
        for radio in inside:
            radio.jammed += 1

        def lift() -> None:
            for radio in inside:
                radio.jammed -= 1
            clear()

        details = {"center": list(center), "radius": jammer.radius}
        return Injected(details, lift, _because(not covered and "no node was in its disc"))

    def _crash(self) -> Injected:
        sensors = self.sensors()
        fault, network = self._fault, self._network
        until = NEVER if fault.lasts is None else nanoseconds(fault.at + fault.lasts)
        needless = all(network.crashed_until[sensor.id] >= until for sensor in sensors)
        why = self._none_with_energy(sensors)() or (
            needless and "another fault held its sensors down"
        )
        for sensor in sensors:
            if until > network.crashed_until[sensor.id] and not network.dead(sensor):
                self._blame_for(sensor)
            network.crash(sensor, until)

        def lift() -> None:
            for sensor in sensors:
                network.reboot(sensor)

        return Injected({"nodes": self._names(s.id for s in sensors)}, lift, _because(why))

    def _drain(self) -> Injected:
        fault, sensors, loop = self._fault, self.sensors(), self._network.loop
        missed = self._none_with_energy(sensors)
        steps = _LEAK_STEPS if fault.lasts else 1

        def leak(step: int) -> None:
            for battery in (device.battery for device in sensors):
                if not battery.empty:
                    battery.spend(DRAIN, (fault.joules or 2 * battery.capacity) / steps, 0.0)
            if fault.lasts and step < steps:
                loop.at(nanoseconds(fault.at + fault.lasts * step / steps), leak, step + 1)

        leak(1)
        return Injected({"nodes": self._names(device.id for device in sensors)}, None, missed)

    def _stall_sink(self) -> Injected:
        (sink,) = self._named_nodes() or [SINK]
        stall, self.nodes = _Stall(self._network, sink), {sink}
        details = {} if sink == SINK else {"nodes": self._names([sink])}
        return Injected(
            details, stall.lift, lambda: not stall.held_up and "the sink was not going anywhere"
        )

    def _none_with_energy(self, sensors: list[Device]) -> Callable[[], str | bool]:
        if not sensors:
            return _because("its share is 0")
        return _because(all(map(self._network.dead, sensors)) and "its sensors had died")

    def _blame_for(self, cause: object) -> None:
        self._causes.append(cause)
        self._network.in_force[cause] = self._fault

    def _obstruct(self, obstacle: Obstacle) -> Lift:
        self._medium.obstruct(obstacle)
        self._blame_for(obstacle)
        return partial(self._medium.clear, obstacle)

    def _named_nodes(self) -> list[int] | None:
        node, nodes = self._fault.node, self._fault.nodes
        return self._ids([node]) if node is not None else self._ids(nodes) if nodes else None

    def _share(self, targets: Sequence[T], what: str) -> list[T]:
        """Each target has a draw of its own, so two protocols that use a link lose it alike."""
        seed, share, count = self._field.scenario.seed, self._fault.share, len(targets)
        if share is not None:
            count = self._rounded(share, count, what, least=int(share > 0))
        return sorted(targets, key=lambda target: stream_seed(seed, *self._name, target))[:count]

    def _rounded(self, share: float, total: int, what: str, least: int = 0) -> int:
        count = max(round(share * total), least)
        if self._fault.share is not None and abs(share * total % 1 - 0.5) < 1e-9:
            self.remarks.append(
                f"falls on a tie: {share:g} of {total} {what} is {share * total:g}, "
                f"taken as {count}"
            )
        return count

    def _ids(self, names: Iterable[int | str]) -> list[int]:
        return [node for name in names if (node := self._field.find(name)) is not None]

    def _names(self, nodes: Iterable[int]) -> list[Any]:
        return [self._field.name(node) for node in nodes]


def _because(why: str | bool) -> Callable[[], str | bool]:
    return lambda: why
