"""Records a run's frames as the bytes they were, and its events. Decoding is left to readers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

from ....nodes import Reading
from ....nodes.clock import SECOND
from ....nodes.device import Device
from ....nodes.messages import field_names
from ....nodes.radio.packets import Packet
from ...measuring.monitor import Monitor
from ...scenario.keys import Fault
from ...world.instruments import Instrument
from .hot_lists import HotLists
from .losses import Losses, label
from .rows import ACK_WIDTH, EVENT_WIDTH, FRAME_WIDTH, LINE_WIDTH, STEP_WIDTH, Block

_BLOCK_ROWS = 1024
_EFFECTS = ("crash", "death", "boot", "reading-lost")
"""The events that a fault causes as it is injected or lifted, before it is itself reported."""

_OWN_KEYS = {"kind", "at", "node", "nodes"}
"""Of a fault's keys, those that its event gives in another form."""

Keep = Callable[[float, float, Block], object]
"""Takes a block, with the seconds of its first entry and those at which it was closed."""


def heading_of(monitor: Monitor) -> dict[str, Any]:
    field = monitor.field
    return {
        "ids": field.ids,
        "names": field.names,
        "base": field.scenario.sink.base,
        "sinks": len(field.sinks),
        "tx_power": field.scenario.radio.tx_power,
        "noise_floor": field.scenario.radio.noise_floor,
        "deadline": monitor.readings.late_after,
    }


class TraceWriter(Instrument):
    """Gathers what happens into blocks, from when it is attached."""

    def __init__(self, monitor: Monitor, keep: Keep) -> None:
        network = monitor.network
        self._keep = keep
        self._loop, self._codec = network.loop, network.codec
        self._hot = HotLists(network.medium, Losses(network), _BLOCK_ROWS, self.flush)
        self.frame, self.reading = self._hot.add, self._hot.step  # type: ignore[assignment]
        self._begin_block()
        self._states: dict[int, dict[str, Any]] = defaultdict(dict)
        """What each node has published since it booted."""
        for node, state in monitor.routes.states.items():
            self._states[node].update(state)
        if not monitor.network.loop.started:
            for device in network.devices.values():
                self.switched(device)

    def flush(self) -> None:
        lists = *self._hot.take(), self._lines, self._events
        self._begin_block()
        widths = FRAME_WIDTH, ACK_WIDTH, STEP_WIDTH, LINE_WIDTH, EVENT_WIDTH
        if any(lists):
            first = min(min(cells[::n]) for cells, n in zip(lists, widths, strict=True) if cells)
            types = [(kind.__name__, field_names(kind)) for kind in self._codec.types[1:]]
            self._keep(first / SECOND, self._loop.now / SECOND, (types, *lists))

    def logged(self, node: int, text: str) -> None:
        self._lines += (self._loop.now, node, text.encode(errors="replace").decode())

    def published(self, node: int, state: dict[str, Any]) -> None:
        known = self._states[node]
        if changed := {k: value for k, value in state.items() if known.get(k, ...) != value}:
            known.update(changed)
            self._event(node, "publish", changed)

    def lost(self, node: int, origin: int, number: int, cause: str) -> None:
        self._event(node, "reading-lost", {"origin": origin, "number": number, "cause": cause})

    def gave_up(self, node: int, packet: Packet, cause: str, frames: int, began: int) -> None:
        details: dict[str, Any] = {"message": packet.tally.type.__name__, "to": packet.to}
        details |= {"cause": cause, "transmissions": frames, "began": began / SECOND}
        if packet.tally.type is Reading:
            details |= zip(("origin", "number", "hops"), packet.reading, strict=False)
        if len(self._events) >= _BLOCK_ROWS * EVENT_WIDTH:
            self.flush()
        self._event(node, "gave-up", details)

    def emptied(self, device: Device) -> None:
        self._event(device.id, "death", {})

    def switched(self, device: Device) -> None:
        self._states.pop(device.id, None)
        if device.up or not device.battery.empty:
            self._event(device.id, "boot" if device.up else "crash", {})

    def faulted(self, kind: str, fault: Fault, nodes: Collection[int] | None) -> None:
        now, events, place = self._loop.now, self._events, len(self._events)
        while place and events[place - EVENT_WIDTH] == now and events[place - 2] in _EFFECTS:
            place -= EVENT_WIDTH
        effects, events[place:] = events[place:], []
        keys = fault.model_dump(mode="json", exclude_none=True, exclude=_OWN_KEYS)
        hit = None if nodes is None else sorted(nodes)
        details = {"fault": label(fault), "cause": fault.kind, **keys, "nodes": hit}
        self._event(hit[0] if hit and len(hit) == 1 else None, kind, details)
        events += effects

    def _event(self, node: int | None, kind: str, details: dict[str, Any]) -> None:
        self._events += (self._loop.now, node, kind, details)

    def _begin_block(self) -> None:
        self._lines: list[Any] = []
        self._events: list[Any] = []
