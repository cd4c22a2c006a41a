"""Following a protocol's route, epoch by epoch. What happens when it fails is in `repair`."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

from ...nodes import Reading, Receipt, Sensor
from .forwarding import Forwarder
from .neighbours import Neighbours
from .pacing import round_time
from .probing import Probe
from .repair import Repair

_EPOCH_NOTE_FRAMES = 3
"""This many frames to each next hop announce a new epoch."""
_GOLDEN_FRACTION = (math.sqrt(5) - 1) / 2


class Routing(Forwarder):
    """All that a `Router` does. That is a plain class, which users can change as they like."""

    def __init__(
        self, node: Sensor, repair: bool, energy_aware: bool, timeout: Callable[[int], float]
    ) -> None:
        super().__init__(node, repair)
        self.neighbours = Neighbours(node)
        """This sensor's `Neighbours`."""
        self.epoch = 0
        """The generation of the route that it follows."""
        self.role = "member"
        """The role that it publishes, unless it is collecting."""
        self.collecting = False
        """Whether it keeps readings for the sink, as a rendezvous point."""
        self.senders: set[int] = set()
        """Neighbours that have sent readings. Whoever reads this clears it."""
        self._route: dict[int, float] = {}
        self.__cumulative_weights: list[float] = []
        self.__draw: float | None = None
        self.__round_time = round_time(node)
        self._newest_epoch = 0
        self.__epoch_notes: dict[int, int] = {}
        """By next hop, how many notes with the present epoch it has acknowledged."""
        self.__stranded_since = node.now
        self._published: dict[str, Any] = {}
        self.__repair = Repair(node, self, energy_aware, timeout) if repair else None
        node.on(Probe, self.__hear_probe)
        self._refresh()

    @property
    def stranded_for(self) -> float:
        """Seconds for which this sensor has had nowhere to send its readings."""
        repair = self.__repair
        routed = self._hops or self.collecting or (repair and any(map(repair.awaits, self._route)))
        return 0.0 if routed else self._node.now - self.__stranded_since

    def follow(
        self, hops: int | Mapping[int, float] | None, *, epoch: int | None = None, role: str = ""
    ) -> None:
        """Send to this neighbour, or to each of several in proportion to its weight, or to none."""
        self._route = {} if hops is None else {hops: 1.0} if isinstance(hops, int) else dict(hops)
        self.role = role or self.role
        if epoch is not None and epoch != self.epoch:
            self.epoch, self.__epoch_notes = epoch, {}
        self._refresh()

    def collect(self, on: bool, *, root: bool = True) -> None:
        """Keep readings for the sink. A `root` is also where other sensors' detours lead."""
        self.collecting = on
        if self.__repair is not None and (root or not on):
            self.__repair.gradient.set_root(on)
        self._refresh()

    def forget_detours(self) -> None:
        """End any diversion by a neighbour. Safe when all sensors take up routes at one instant."""
        if self.__repair is not None:
            self.__repair.end_diversion()
        self._refresh()

    def send_up(self, content: object) -> None:
        if self.__repair is not None:
            # It may be a neighbour's, and so this sensor may be on a loop.
            self.__repair.hear_control()
        super().send_up(content)

    def hold(self, on: bool) -> None:
        super().hold(on)
        self._refresh()

    def rest_gradient(self) -> None:
        """Let the gradient sleep until a detour is needed, so that changing stops costs no beacons.

        All sensors must call this at one instant.
        """
        if self.__repair is not None:
            self.__repair.sleep_if_unused()

    def _await_root(self) -> None:
        """At deployment, if it will be long before any sensor collects."""
        if self.__repair is not None:
            self.__repair.gradient.await_root()

    def freeze(self) -> None:
        """Keep the present next hop for good, and repair nothing from now on."""
        if self.__repair is not None:
            self.__repair.gradient.stop()
        self.__repair, self._repairs = None, False
        self.follow(dict.fromkeys(self._hops, 1.0))

    def _awaits(self, hop: int) -> bool:
        return self.__repair is not None and self.__repair.awaits(hop)

    def _choose(self) -> int:
        """Relays are drawn by a golden-ratio sequence, so none idles until it needs a probe."""
        draw = self._node.random.random() if self.__draw is None else self.__draw
        self.__draw = (draw + _GOLDEN_FRACTION) % 1
        weights = self.__cumulative_weights
        return self._hops[bisect_left(weights, draw * weights[-1])]

    def _note(self, hop: int) -> int | None:
        if self.__repair is not None and self.__repair.on_detour:
            return self.__repair.note()
        if self.epoch and self.__epoch_notes.get(hop, 0) < _EPOCH_NOTE_FRAMES:
            return -self.epoch
        return None

    def _told_of(self, hop: int, note: int) -> None:
        if note < 0:
            self.__epoch_notes[hop] = self.__epoch_notes.get(hop, 0) + (note == -self.epoch)
        elif self.__repair is not None and hop in self._hops:
            self.__repair.note_acknowledged()

    def _record(self, hop: int, receipt: Receipt) -> None:
        if self.__repair is not None:
            self.__repair.record(hop, receipt)
        else:
            link = self.neighbours[hop]
            link.record(receipt, self._node.now, self.__round_time)
            link.down = False

    def _reading_came(self, sender: int, reading: Reading, note: int | None) -> None:
        self.senders.add(sender)
        if note is not None:
            self.__hear_note(sender, note)
        if self.__repair is not None:
            self.__repair.hear_reading(reading)

    def __hear_probe(self, sender: int, probe: Probe) -> None:
        if self.__repair is not None:
            self.__repair.hear_control()
        if probe.note is not None:
            self.__hear_note(sender, probe.note)

    def __hear_note(self, sender: int, note: int) -> None:
        if note < 0:
            if -note > self._newest_epoch:
                self._newest_epoch = -note
                self._refresh()
        elif self.__repair is not None:
            self.__repair.hear_note(sender, note)

    def _refresh(self) -> None:
        """Work out where readings go now."""
        node, repair = self._node, self.__repair
        route = {} if self._newest_epoch > self.epoch else self._route
        route = {hop: weight for hop, weight in route.items() if not self.neighbours[hop].down}
        if repair is not None:
            route = repair.next_hops(route)
        if self.collecting:
            route = {}
        if self._hops or self._published.get("role") == "rendezvous":
            self.__stranded_since = node.now
        self._hops = sorted(route, key=route.__getitem__, reverse=True)
        self.__cumulative_weights = list(accumulate(max(route[hop], 1e-12) for hop in self._hops))
        off_route = self.collecting or (repair is not None and repair.on_detour)
        state = {
            "role": "rendezvous" if self.collecting else self.role,
            "parents": self._hops,
            "epoch": None if off_route else self.epoch,
        }
        if state != self._published:
            self._published = state
            if repair is not None:
                repair.next_hop_changed()
            node.publish(**state)
            self._send_soon()


class Router(Routing):
    """Forwards a sensor's readings, keeping each until the next hop has acknowledged it.

    The protocol says where readings should go with `follow`. With `repair`, a sensor whose route
    is missing or broken takes a detour down the ETX gradient to any collection point.

    Mixing routes cannot loop, because a reading only ever moves from an older epoch to a newer one
    and from there to the gradient. The data frame's per-hop header, its note, says which the sender
    is on: a cost for the gradient, −epoch otherwise. A receiver that is behind takes the detour
    too. The price is that sensors along a detour leave the protocol's balancing of load.
    """

    def __init__(
        self,
        node: Sensor,
        *,
        repair: bool = True,
        _energy_aware: bool = True,
        _outage_timeout: Callable[[int], float] = lambda _: 0.0,
    ) -> None:
        super().__init__(node, repair, _energy_aware, _outage_timeout)
