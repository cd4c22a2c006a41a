"""A node's table of links, and the discovery that fills it."""

from __future__ import annotations

from collections import defaultdict

from ...nodes import Node, message
from ...nodes.addresses import is_sensor
from ...nodes.radio.phy import MAX_PAYLOAD
from .estimate import BEACON_NUMBERS, Neighbour
from .layers import layer
from .pacing import in_rounds, is_literal, round_time

HELLOS = 10
REPORTS = 3
DISCOVERY_ROUNDS = HELLOS + REPORTS
_COUNTS_PER_REPORT = 24
_MIN_REPORTED_HELLOS = 2
_UNREPORTED_OUTBOUND_FRACTION = 0.5
"""Of the inbound delivery ratio, for a neighbour whose reports were all lost."""
_HELLO_OVERHEAD_BYTES = 4


@layer("links")
@message
class Hello:
    padding: bytes
    """Makes the frame as long as a reading's, so that it is lost as often."""


@layer("links")
@message
class Heard:
    counts: dict[int, int]
    """How many of each neighbour's hellos arrived."""


class Neighbours(dict[int, Neighbour]):
    """A dict of a node's links by the neighbour's id. Each has its estimated `etx`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._number = -1
        self._from_the_start = node.now == 0
        self._hellos_missed = 0

    def __missing__(self, neighbour: int) -> Neighbour:
        """A new sensor's earlier beacons count as missed. The sink may just have come in range."""
        if is_sensor(neighbour) and self._from_the_start:
            link = self[neighbour] = Neighbour(self._hellos_missed, -1)
        else:
            link = self[neighbour] = Neighbour(0, None)
        return link

    def next_number(self) -> int:
        """The number for this node's next beacon, small enough for one byte."""
        self._number = (self._number + 1) % BEACON_NUMBERS
        return self._number

    def good(self, max_etx: float) -> list[int]:
        """The neighbouring sensors whose links are up and within this ETX."""
        links = self.items()
        return [n for n, link in links if is_sensor(n) and not link.down and link.etx <= max_etx]

    async def discover(self) -> None:
        """Measure every link both ways. All nodes do this together, as they are deployed."""
        if is_literal(node := self._node):
            return
        counts: dict[int, int] = defaultdict(int)
        reported: dict[int, int] = {}

        def hello(sender: int, _: Hello) -> None:
            counts[sender] += 1

        def heard(sender: int, report: Heard) -> None:
            reported[sender] = max(reported.get(sender, 0), report.counts.get(node.id, 0))

        def reports() -> list[object]:
            listed = [(n, count) for n, count in counts.items() if count >= _MIN_REPORTED_HELLOS]
            starts = range(0, len(listed) or 1, _COUNTS_PER_REPORT)
            return [Heard(dict(listed[first : first + _COUNTS_PER_REPORT])) for first in starts]

        node.on(Hello, hello)
        node.on(Heard, heard)
        padding = bytes(
            max(0, min(node.settings.reading_size, MAX_PAYLOAD) - _HELLO_OVERHEAD_BYTES)
        )
        await in_rounds(node, HELLOS, lambda: [Hello(padding)])
        await in_rounds(node, REPORTS, reports)
        self._hellos_missed = HELLOS
        for sender in dict.fromkeys([*counts, *filter(is_sensor, self)]):
            count = counts[sender]
            link = self[sender]
            link.heard, link.expected = count, HELLOS
            link.outbound = reported.get(sender, count * _UNREPORTED_OUTBOUND_FRACTION) / HELLOS


def discovery_time(node: Node) -> float:
    return 0.0 if is_literal(node) else DISCOVERY_ROUNDS * round_time(node)
