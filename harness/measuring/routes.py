"""What nodes have published, held against the true state of the links."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, KeysView
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from ...nodes import BASE, SINK
from ...nodes.radio.channel import End
from ...nodes.radio.links import USABLE_ETX, Point
from ..field.surveying import survey_of
from ..world.network import Network

WORKING_ETX = 50.0
"""A route is broken if one of its links is worse than this."""
_ROUTE_KEYS = ("role", "parent", "parents", "epoch")


class Routes:
    """A collection point is a sink, the base, or a sensor in the role `rendezvous`."""

    def __init__(self, network: Network) -> None:
        self.states: dict[int, dict[str, Any]] = defaultdict(dict)
        self.hops: dict[int, tuple[int, ...]] = {}
        """Each sensor's next hops. A collecting sensor has none."""
        self.tours: dict[int, list[Point]] = {sink: [] for sink in network.sinks}
        self.published = False
        """Whether any sensor has ever told of its route."""
        self._network = network
        self._collecting: set[int] = set()
        self._works: dict[tuple[int, int], bool] = {}
        self._gains: dict[tuple[int, int], float] = {}
        self._usable: dict[int, list[int]] = {}
        self._near_sink: list[int] | None = None
        self._valid_until = 0

    def update(self, node: int, published: dict[str, Any]) -> bool:
        """Take in a sensor's news; true if it bears on routes."""
        state = self.states[node]
        changed = any(state.get(k) != published[k] for k in _ROUTE_KEYS if k in published)
        state.update(published)
        self.published |= "parents" in state or state.get("role") == "rendezvous"
        if state.get("role") == "rendezvous":
            self._collecting.add(node)
            self.hops.pop(node, None)
        else:
            self._collecting.discard(node)
            self.hops[node] = state.get("parents", ())
        return changed

    def forget(self, node: int) -> None:
        self.states.pop(node, None)
        self.hops.pop(node, None)
        self._collecting.discard(node)

    def repowered(self, node: int, to: int, gain: float) -> bool:
        """A link is judged at the power last chosen for it. True if that bears on routes."""
        self._gains[node, to] = gain
        self._works.pop((node, to), None)
        return to in self.hops.get(node, ())

    def links_changed(self) -> None:
        self._works.clear()
        self._usable.clear()
        self._near_sink = None

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """A look from outside must not fix how a link to the moving sink is judged later."""
        before = self._works.copy(), self._valid_until
        yield
        self._works, self._valid_until = before

    def sink_moved(self) -> None:
        self._works = {link: w for link, w in self._works.items() if link[1] not in self.tours}
        self._near_sink = None

    def links_in_use(self) -> list[tuple[int, int]]:
        known = self._network.devices
        return [(node, hop) for node, hops in self.hops.items() for hop in hops if hop in known]

    def routed(self) -> KeysView[int]:
        """Sensors all of whose paths lead over working links to a collection point, from it out."""
        if (now := self._network.loop.now) >= self._valid_until:
            self.links_changed()
            self._valid_until = self._network.field.links.next_change(now)
        below = defaultdict(list)
        waiting = {}
        for node, hops in self.hops.items():
            waiting[node] = len(hops)
            for hop in hops:
                below[hop].append(node)
        reached = [*self.tours, BASE, *self._collectors()]
        works = self._works
        for hop in reached:
            for node in below.get(hop, ()):
                if works.get((node, hop)) or self._link_works(node, hop):
                    waiting[node] -= 1
                    if not waiting[node]:
                        reached.append(node)
        return dict.fromkeys(reached[len(self.tours) + 1 :]).keys()

    def any_connectable(self, sensors: Iterable[int]) -> bool:
        """Whether usable links join any of these live sensors to a collection point.

        A sensor that the sink can reach from its tour could become one, and counts as such.
        """
        served, seen = self._served(), set[int]()
        return any(self._leads_to(served, node, seen) for node in sensors)

    def stranded(self, sensors: list[int]) -> set[int]:
        """Those of these live sensors that cannot be connected."""
        served, stranded = self._served(), set[int]()
        for node in sensors:
            seen: set[int] = set()
            if node not in stranded:
                (served if self._leads_to(served, node, seen) else stranded).update(seen)
        return stranded.intersection(sensors)

    def looping(self, sensors: Iterable[int]) -> set[int]:
        """Those of the sensors whose next hops lead back to them, or from one loop to another."""
        hops = {node: self.hops.get(node, ()) for node in sensors}
        while True:
            pointed_at = {hop for ahead in hops.values() for hop in ahead}
            kept = {
                node: ahead
                for node, ahead in hops.items()
                if node in pointed_at and any(hop in hops for hop in ahead)
            }
            if len(kept) == len(hops):
                return set(kept)
            hops = kept

    def worst_link(self, node: int) -> tuple[float, int, int] | None:
        """The ETX and the ends of the poorest link on a sensor's way to a collection point."""
        links, waiting, seen = [], [node], {node}
        for sender in waiting:
            for hop in self.hops.get(sender, ()):
                links.append((self._link_etx(sender, hop), sender, hop))
                if hop not in seen:
                    seen.add(hop)
                    waiting.append(hop)
        return max(links, default=None)

    def _collectors(self) -> list[int]:
        return [node for node in self._collecting if self._link_works(node, node)]

    def _places(self, sink: int) -> list[End]:
        """Where a sink stops. One that is down, or stuck on its way, gets to none of its stops."""
        motion = self._network.sinks[sink].motion
        if motion.stuck or self._network.devices[sink].down_since is not None:
            return []
        return [(sink, place) for place in self.tours[sink] or [motion.position]]

    def _link_works(self, node: int, hop: int) -> bool:
        if (node, hop) not in self._works:
            self._works[node, hop] = self._link_etx(node, hop) <= WORKING_ETX
        return self._works[node, hop]

    def _link_etx(self, node: int, hop: int) -> float:
        """A link from a sensor to itself stands for its link to the sink beside it."""
        channel = self._network.channel
        here = channel.end(node)
        if hop == node:
            devices = self._network.devices
            ends = [(sink, here[1]) for sink in self.tours if devices[sink].down_since is None]
        elif hop in self.tours:
            ends = self._places(hop)
        else:
            ends = [channel.end(hop)] if hop in self._network.devices else []
        gain = self._gains.get((node, SINK if hop == node else hop), 0.0)
        return min((channel.etx(here, end, gain) for end in ends), default=math.inf)

    def _within_reach(self) -> list[int]:
        field, channel = self._network.field, self._network.channel
        stations = [place for sink in self.tours for place in self._places(sink)]
        if BASE in self._network.devices:
            stations.append(channel.end(BASE))
        return [
            field.ids[row]
            for station in stations
            for row in field.links.near(station[1])
            if channel.etx(channel.end(field.ids[row]), station) <= USABLE_ETX
        ]

    def _served(self) -> set[int]:
        if self._near_sink is None:
            self._near_sink = self._within_reach()
        return {*self._collectors(), *self._near_sink}

    def _leads_to(self, served: set[int], start: int, seen: set[int]) -> bool:
        """Search the live sensors not yet `seen`, along published routes before other links."""
        sensors, waiting = self._network.sensors, [start]
        while waiting:
            node = waiting.pop()
            if node in seen or sensors[node].board is None:
                continue
            seen.add(node)
            if node in served:
                return True
            usable = self._usable_from(node)
            waiting += usable
            waiting += [hop for hop in self.hops.get(node, ()) if hop in usable]
        return False

    def _usable_from(self, node: int) -> list[int]:
        if node not in self._usable:
            field, channel = self._network.field, self._network.channel
            here, row = channel.end(node), channel.rows[node]
            if field.links.changing:
                ends = [channel.end(field.ids[to]) for to in field.links.paths_from(row)]
                usable = [
                    end[0]
                    for end in ends
                    if channel.etx(here, end) <= USABLE_ETX and channel.etx(end, here) <= USABLE_ETX
                ]
            else:
                span = slice(*self._etx.indptr[row : row + 2])
                links = zip(
                    self._etx.indices[span].tolist(), self._etx.data[span].tolist(), strict=True
                )
                usable = [
                    field.ids[to]
                    for to, etx in links
                    if etx <= USABLE_ETX * channel.openness(here, channel.end(field.ids[to]))
                ]
            self._usable[node] = usable
        return self._usable[node]

    @cached_property
    def _etx(self) -> Any:
        return survey_of(self._network.field).etx
