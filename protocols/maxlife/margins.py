"""Fade margins: the dB by which a link exceeds the radio's sensitivity, and whether they change."""

from __future__ import annotations

from ...nodes import SINK, Node
from ..parts.beacons import Gradient
from ..parts.neighbours import Hello
from ..parts.pacing import round_time

SAFE_MARGIN_DB = 6.0
"""A link with this margin is not expected to fade out."""
_MAX_MARGIN_DB = 255
_SET_UP_CHANGE_DB, _LATER_CHANGE_DB = 0.2, 1.0
"""Links fade if they have changed by this on average. Set-up sees only the start of a fade."""
_OUTAGE_PERIODS, _MAX_OUTAGE_ROUNDS = 8, 1800
"""A fade is waited out for the shorter. A few readings do not repay the beacons of a detour."""


class Margins:
    def __init__(self, node: Node) -> None:
        self.fading = False
        self._node = node
        self._first: dict[int, float] = {}
        self._changes: dict[int, float] = {}
        # Broadcasts only, since power control changes the strength of unicasts.
        node.on(Hello, self._hear)
        node.on(Gradient, self._hear)

    def notice_fading(self, *, set_up: bool) -> bool:
        """True the first time that the links turn out to fade."""
        if self.fading or not self._changes:
            return False
        limit = _SET_UP_CHANGE_DB if set_up else _LATER_CHANGE_DB
        self.fading = sum(self._changes.values()) >= limit * len(self._changes)
        return self.fading

    def outage_timeout(self, hop: int) -> float:
        """Seconds to wait for a silent link. One that was strong has broken, and not faded."""
        faded = self.fading and margin_of(self._node, hop) < SAFE_MARGIN_DB
        return fade_timeout(self._node) if faded else 0.0

    def _hear(self, sender: int, _: object) -> None:
        if sender != SINK:
            margin = margin_of(self._node, sender)
            self._changes[sender] = abs(margin - self._first.setdefault(sender, margin))


def margin_of(node: Node, neighbour: int) -> float:
    """Of the latest frame from the neighbour, from zero to what fits a byte."""
    rssi = node.rssi(neighbour)
    return 0.0 if rssi is None else min(max(rssi - node.settings.sensitivity, 0), _MAX_MARGIN_DB)


def fade_timeout(node: Node) -> float:
    """Seconds for which a sensor waits for a faded link. A deadline leaves no time for that."""
    longest = min(_OUTAGE_PERIODS * node.settings.period, _MAX_OUTAGE_ROUNDS * round_time(node))
    return longest if node.settings.timely_tour is None else 0.0
