"""The time base of control traffic, and ways of sending that tolerate loss."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine
from functools import cache
from typing import Any
from weakref import WeakSet

from ...nodes import Node
from ...nodes.radio.phy import MAX_PAYLOAD
from .layers import layer_of

_MIN_BASE_INTERVAL_SECONDS = 0.25
_BASE_INTERVAL_BROADCASTS = 20
_ROUND_INTERVALS = 8
_EXCHANGE_OVERHEAD_BROADCASTS = 0.6
"""Back-off and ACK take about half as long as a full frame."""
_MIN_DRIVING_FRACTION = 0.05
_JITTER_FACTORS = 0.5, 1.5
_SEND_TRIES = 8
_RETRY_STEP_INTERVALS = 0.5
_MAX_RETRY_STEPS = 4
_BROADCAST_OFFSET_ROUNDS = 0, 0.95
_ANNOUNCEMENT_COPIES = 3
_ANNOUNCEMENT_GAP_ROUNDS = 0.25, 0.75
TIMER_MARGIN_SECONDS = 1e-6
"""Added to a delay so that rounding cannot make its timer fire early."""
LITERAL_NODES: WeakSet[Node] = WeakSet()
"""Those under `protocol.literal`. Kept by node, so that a user's own part needs no new argument."""
is_literal = LITERAL_NODES.__contains__


def base_interval(node: Node) -> float:
    """Seconds in which about 20 neighbours can each get a broadcast through.

    Protocol timers are multiples of this, so slow or duty-cycled radios stretch them all.
    """
    return base_interval_of(node.settings.broadcast_time)


@cache
def base_interval_of(broadcast_time: float) -> float:
    return max(_MIN_BASE_INTERVAL_SECONDS, _BASE_INTERVAL_BROADCASTS * broadcast_time)


def driving_fraction(transmissions: float, broadcast_time: float, reading_size: int) -> float:
    """About how much of a lap is left by uploads of this many transmissions a second."""
    exchange = broadcast_time * (_EXCHANGE_OVERHEAD_BROADCASTS + reading_size / MAX_PAYLOAD)
    return max(1 - transmissions * exchange, _MIN_DRIVING_FRACTION)


def round_time(node: Node) -> float:
    """Seconds in which every node of a dense field can broadcast once."""
    return _ROUND_INTERVALS * base_interval_of(node.settings.broadcast_time)


def jittered(node: Node, seconds: float) -> float:
    return seconds * node.random.uniform(*_JITTER_FACTORS)


def sleep_until(node: Node, time: float) -> Coroutine[Any, Any, None]:
    """Calls `Node`'s own method, since a protocol may have given its node another of that name."""
    return Node.sleep_until(node, time)


async def send_with_retries(node: Node, to: int, content: object, tries: int = _SEND_TRIES) -> bool:
    """Send until acknowledged, with linear back-off. The neighbour may get more than one copy."""
    if is_literal(node) and layer_of(type(content)) == "protocol":
        tries = min(tries, 1)
    for attempt in range(tries):
        if await node.send(to, content):
            return True
        window = base_interval(node) * min(1 + attempt, _MAX_RETRY_STEPS) * _RETRY_STEP_INTERVALS
        await asyncio.sleep(node.random.uniform(0, window))
    return False


async def in_rounds(node: Node, rounds: int, make: Callable[[], list[object]]) -> None:
    """Broadcast what `make` gives at a random time in each round, and return after the last."""
    began = node.now
    for done in range(rounds):
        offset = node.random.uniform(*_BROADCAST_OFFSET_ROUNDS)
        await sleep_until(node, began + (done + offset) * round_time(node))
        for content in make():
            node.post(None, content)
    await sleep_until(node, began + rounds * round_time(node))


class Backoff:
    """Exponential back-off: each wait is a fixed fraction of the time since the tries began."""

    def __init__(self, now: float, fraction: float) -> None:
        self._began = self._next = now
        self._fraction = fraction

    def due(self, now: float, min_wait: float = 0.0) -> bool:
        """Whether it is time for a try. If so, the next is at least `min_wait` seconds away."""
        if now < self._next:
            return False
        self._next = now + max(self._fraction * (now - self._began), min_wait)
        return True


class Announcer:
    """Broadcasts a node's latest message a few times, since nobody acknowledges a broadcast."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._left = 0
        self._content: object = None
        self._timer: asyncio.Handle | None = None

    def announce(self, content: object, wait: float = 0.0) -> None:
        """Replace any unsent message. The first copy goes within a base interval after `wait`."""
        first_is_pending = self._left == _ANNOUNCEMENT_COPIES
        self._content, self._left = content, _ANNOUNCEMENT_COPIES
        if not first_is_pending:
            self._send_in(wait + self._node.random.uniform(0, base_interval(self._node)))

    def _send_in(self, delay: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = self._node.after(delay, self._send)

    def _send(self) -> None:
        node = self._node
        node.post(None, self._content)
        self._left = 0 if is_literal(node) else self._left - 1
        if self._left:
            self._send_in(node.random.uniform(*_ANNOUNCEMENT_GAP_ROUNDS) * round_time(node))
