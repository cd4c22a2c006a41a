"""The faults of a run: checked, set off at their times, and lifted again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any, Protocol

from ...nodes.clock import nanoseconds
from ...nodes.device import Device
from ...nodes.streams import stream
from ..errors import InputError
from ..scenario.keys import Fault
from ..scenario.origin import Key
from .drop_filters import DropFilters
from .injection import Injector
from .network import Network
from .obstacles import Pair

_MOST_CHURN_ENTRIES = 1000
"""Churn's crashes have no end, and a long run must not keep an entry for each."""
_OF_SENSORS = ("crash", "drain", "churn")
"""Of these, a crash may also hit a sink."""
_NEVER = "is never injected: the run ends before it"


class Entry(Protocol):
    details: dict[str, Any]


class Witness(Protocol):
    """Whoever measures what the faults do."""

    def begin(self, cause: str, after: Any = None) -> Entry:
        """Open an entry just before a disturbance. `after` is the entry of the fault it ends."""

    def drop(self, episode: Any) -> None: ...

    def links_changed(self) -> None: ...

    def links_in_use(self) -> list[Pair]: ...


class Faults:
    """Faults are injected before all else due at their instant, in the order they were added.

    So one added during a run acts exactly as it would have from the scenario file.
    """

    def __init__(self, network: Network, witness: Witness) -> None:
        self.added: list[Fault] = []
        self.injected: Counter[str] = Counter()
        """How many of each kind, with churn's crashes as crashes."""
        self.injecting = False
        self._remarks: list[list[str]] = []
        self._missed: dict[int, Callable[[], str | bool]] = {}
        self._twins: Counter[tuple[str, float]] = Counter()
        self._churned: Counter[int] = Counter()
        self._latest_churn: Entry | None = None
        self._network = network
        self._field = network.field
        self._drop_filters = DropFilters(network.medium)
        self._witness = witness

    def add(self, fault: Fault, error: Callable[[Key, str], InputError]) -> None:
        self._remarks.append(self._check(fault, error))
        # Seeded by what it is, not by its place, so that it hits the same with others removed.
        name = ("fault", fault.kind, fault.at, self._twins[fault.kind, fault.at])
        self._twins[fault.kind, fault.at] += 1
        rank = len(self.added)
        self.added.append(fault)
        self._at(fault.at, rank, partial(self._start, fault, name, rank))

    def warnings(self, *, final: bool = False, first: int = 0) -> list[str]:
        """What the faults from number `first` on did not do as asked. Some is known only last."""
        lines = []
        for rank, fault in enumerate(self.added[first:], first):
            remarks = list(self._remarks[rank])
            if final and rank not in self._missed and _NEVER not in remarks:
                remarks.append(_NEVER)
            elif final and rank in self._missed and (why := self._missed[rank]()):
                remarks.append(f"has no effect: {why}")
            lines += [f"the {fault.kind} at {fault.at:g} s {remark}" for remark in remarks]
        return lines

    def _check(self, fault: Fault, error: Callable[[Key, str], InputError]) -> list[str]:
        sensors = self._network.sensors
        if fault.nodes == ():
            raise error(("nodes",), "name at least one node")
        for key, names in (("link", fault.link), ("nodes", fault.nodes), ("node", [fault.node])):
            for target in names or ():
                if target is None:
                    continue
                node = self._field.find(target)
                if node is None:
                    raise error((key,), f"the field has no node {target!r}")
                if fault.kind == "stall-sink" and node not in self._network.sinks:
                    raise error((key,), f"stall-sink applies to a sink, not to {target!r}")
                if (
                    node not in sensors
                    and fault.kind in _OF_SENSORS
                    and not (fault.kind == "crash" and node in self._network.sinks)
                ):
                    raise error((key,), f"{fault.kind} applies to sensors, not to the {target}")
        remarks = []
        if fault.link:
            ends = [node for name in fault.link if (node := self._field.find(name)) is not None]
            if ends[0] == ends[1] or sensors.keys().isdisjoint(ends):
                raise error(("link",), "a link needs two ends, and a sensor at one of them")
            if sensors.keys() >= set(ends) and not self._in_earshot(*ends):
                one, other = fault.link
                remarks.append(f"does nothing: {one} and {other} cannot hear each other anyway")
        return [*remarks, _NEVER] if fault.at > self._field.scenario.duration else remarks

    def _in_earshot(self, one: int, other: int) -> bool:
        links, (a, b) = self._field.links, (self._field.ids.index(end) for end in (one, other))
        if self._field.deployment.links is not None and not links.changing:
            return bool(links.between(a, b) or links.between(b, a))
        return b in links.paths_from(a) or a in links.paths_from(b)

    def _at(self, seconds: float, rank: int, action: Callable[[], object]) -> None:
        self._network.loop.at_front(nanoseconds(seconds), rank, lambda _: action())

    def _start(self, fault: Fault, name: tuple[Any, ...], rank: int) -> None:
        injector = Injector(
            self._network, self._drop_filters, fault, name, self._witness.links_in_use
        )
        if fault.kind == "churn":
            for device in injector.sensors():
                self._churn(
                    fault, device, stream(self._field.scenario.seed, *name, device.id), rank
                )
            self._missed[rank] = lambda: not self._churned[rank] and "no sensor's turn came"
        else:
            self._missed[rank] = self._inject(fault, injector, rank)[1]
        self._remarks[rank] += injector.remarks

    def _inject(
        self, fault: Fault, injector: Injector, rank: int
    ) -> tuple[Entry, Callable[[], str | bool]]:
        self.injected[fault.kind] += 1
        entry = self._witness.begin(fault.kind)
        self.injecting = True
        injected = injector.inject()
        self.injecting = False
        entry.details, lift = injected.details, injected.lift
        self._witness.links_changed()
        self._network.instruments.faulted("fault", fault, injector.nodes)

        if fault.lasts is not None and lift is not None:

            def restore() -> None:
                self._witness.begin("restore", after=entry)
                lift()
                injector.release()
                self._witness.links_changed()
                self._network.instruments.faulted("restore", fault, injector.nodes)

            self._at(fault.at + fault.lasts, rank, restore)
        return entry, injected.missed

    def _churn(
        self, fault: Fault, device: Device, random: Random, rank: int, up_at: float = 0.0
    ) -> None:
        """Schedule one sensor's next crash. Each is a fault of its own in the results."""
        assert fault.mttf and fault.mttr
        at = max(up_at, fault.at) + random.expovariate(1 / fault.mttf)
        lasts = min(max(1e-6, random.expovariate(1 / fault.mttr)), 1e12)
        if fault.lasts is not None:
            lasts = min(lasts, fault.at + fault.lasts - at)
        if lasts < 1e-6 or at > self._field.scenario.duration:
            return

        def fail() -> None:
            crash = Fault(kind="crash", at=at, lasts=lasts, node=self._field.name(device.id))
            injector = Injector(self._network, self._drop_filters, crash, (), list)
            self._churned[rank] += 1
            self._list_churn(self._inject(crash, injector, rank)[0])
            self._churn(fault, device, random, rank, at + lasts)

        self._at(at, rank, fail)

    def _list_churn(self, entry: Entry) -> None:
        """Past the limit, each crash takes the place of the one before, and counts it."""
        left_out = self._churned.total() - _MOST_CHURN_ENTRIES
        if left_out > 0 and self._latest_churn is not None:
            self._witness.drop(self._latest_churn)
            entry.details["left_out"] = left_out
        self._latest_churn = entry
