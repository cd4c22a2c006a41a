"""The true state of the link between any two devices, with whatever faults have put in its way.

This is for the medium and for the harness. Protocols learn of links only by using them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..clock import Clock
from ..mobility import Mobility, Point
from . import phy
from .links import Links, delivery
from .paths import Link, Path

End = tuple[int, Point]
"""One end of a link: a device's id and where it is."""

_HEADROOM_DB = 10.0
"""Frames over the usual power share lists of who might hear them, in steps of this size."""
_LEAST_PROBABILITY = 1e-12


def headroom_for(gain: float) -> float:
    return _HEADROOM_DB * math.ceil(gain / _HEADROOM_DB) if gain > 0 else 0.0


class Obstacle:
    """Something in the way of frames."""

    def passes(self, sender: End, receiver: End) -> float:
        """The fraction of frames that it lets through right now."""
        raise NotImplementedError

    def passes_on_average(self, sender: End, receiver: End) -> float:
        return self.passes(sender, receiver)


class Channel:
    """Links between devices that have a row in the table of links come from that table.

    Any other device is a station, whose links come from the propagation model and its position.
    """

    def __init__(self, loop: Clock, links: Links, ids: Sequence[int]) -> None:
        """`ids` are those of the table's rows."""
        self.links = links
        self.ids = ids
        self.rows = {address: row for row, address in enumerate(ids)}
        self.mobility: dict[int, Mobility] = {}
        self.obstacles: list[Obstacle] = []
        self._loop = loop
        self._stations = links.stations

    def end(self, address: int) -> End:
        return address, self.mobility[address].position

    def mean_link(self, sender: End, receiver: End) -> Link | None:
        """At the usual power, with no fading and no obstacles."""
        one, other = self.rows.get(sender[0]), self.rows.get(receiver[0])
        if one is not None and other is not None:
            return self.links.between(one, other)
        distance, up = math.dist(sender[1], receiver[1]), one is not None
        return self._stations.link(one if up else other, distance, up)

    def path(self, sender: End, receiver: End, headroom: float) -> Path | None:
        one, other = self.rows.get(sender[0]), self.rows.get(receiver[0])
        if one is not None and other is not None:
            return self.links.paths_from(one, headroom).get(other)
        distance, up = math.dist(sender[1], receiver[1]), one is not None
        return self.links.path_with_station(one if up else other, distance, up=up)

    def link(self, sender: End, receiver: End, gain: float = 0.0) -> Link | None:
        """As it is now, at `gain` dB over the usual power, but for obstacles."""
        if not gain and not self.links.changing:
            return self.mean_link(sender, receiver)
        path = self.path(sender, receiver, headroom_for(gain))
        return None if path is None else path.link(gain, self._loop.now)

    def obstructed(self, sender: End, receiver: End, link: Link | None) -> Link | None:
        """What the obstacles leave of a link right now."""
        if link is None or not self.obstacles:
            return link
        passes = self.passes(sender, receiver)
        return (link[0], link[1] * passes, link[2]) if passes else None

    def passes(self, sender: End, receiver: End) -> float:
        return math.prod([obstacle.passes(sender, receiver) for obstacle in self.obstacles])

    def openness(self, one: End, other: End) -> float:
        """The long-run fraction of exchanges between two nodes that the obstacles let through."""
        share = 1.0
        for obstacle in self.obstacles:
            share *= obstacle.passes_on_average(one, other) * obstacle.passes_on_average(other, one)
        return share

    def etx(self, sender: End, receiver: End, gain: float = 0.0) -> float:
        """A link's ETX for readings now, with bursts averaged out."""
        success = delivery(self.link(sender, receiver, gain), self.links.reading_bits)
        success *= delivery(self.link(receiver, sender, gain), phy.ACK_BITS)
        success *= self.openness(sender, receiver)
        return 1 / success if success > _LEAST_PROBABILITY else math.inf
