"""A battery, charged use by use."""

from __future__ import annotations

import math
from collections.abc import Callable

from .loop import SECOND, VirtualLoop, nanoseconds

USES = (
    "send-data",
    "receive-data",
    "send-control",
    "receive-control",
    "send-ack",
    "receive-ack",
    "overhear",
    "listen",
    "drain",
)
(
    SEND_DATA,
    RECEIVE_DATA,
    SEND_CONTROL,
    RECEIVE_CONTROL,
    SEND_ACK,
    RECEIVE_ACK,
    OVERHEAR,
    LISTEN,
    DRAIN,
) = range(len(USES))


class Battery:
    """Pays for frames as they come, and for idle listening by the clock.

    Listening empties a battery between events. Rather than move a timer on every frame, half of
    what is left is set aside for frames and a timer waits for listening to use the other half;
    whichever runs out first divides the rest again.
    """

    __slots__ = (
        "_allowance",
        "_busy",
        "_idle_power",
        "_listening_since",
        "_loop",
        "_round",
        "_used",
        "capacity",
        "empty",
        "on_empty",
    )

    def __init__(self, loop: VirtualLoop, capacity: float = math.inf, idle_power: float = 0.0):
        self.capacity = capacity
        self.empty = False
        self.on_empty: Callable[[], None] = lambda: None
        self._loop = loop
        self._idle_power = idle_power
        self._used = [0.0] * len(USES)
        self._allowance = capacity
        self._busy = 0.0
        self._listening_since: int | None = None
        self._round = 0

    def charge(self, use: int, joules: float, seconds: float) -> None:
        """Pay for `seconds` in which the radio did something other than listen."""
        self._used[use] += joules
        self._busy += seconds
        self._allowance -= joules
        if self._allowance <= 0:
            self._settle(use)

    def listen(self, on: bool) -> None:
        """Start or stop the idle drain, as the node is switched on or off."""
        self._used[LISTEN] = self._listened()
        self._busy = 0.0
        self._listening_since = self._loop.now if on else None
        if on:
            self._settle(LISTEN)

    @property
    def by_use(self) -> list[float]:
        used = self._used.copy()
        used[LISTEN] = self._listened()
        return used

    @property
    def spent(self) -> float:
        if self.empty:
            return self.capacity
        return sum(self.by_use if self._idle_power else self._used)

    @property
    def left(self) -> float:
        return max(0.0, self.capacity - self.spent)

    def _listened(self) -> float:
        if self._listening_since is None:
            return self._used[LISTEN]
        idle = (self._loop.now - self._listening_since) / SECOND - self._busy
        return self._used[LISTEN] + self._idle_power * max(0.0, idle)

    def _settle(self, use: int) -> None:
        left = self.capacity - sum(self.by_use)
        draining = self._idle_power if self._listening_since is not None else 0.0
        self._round += 1
        if left <= max(draining * 1e-7, 1e-13 * self.capacity) and left < math.inf:
            self.listen(False)
            # The last use gets only what there was.
            self._used[use] += left
            self._allowance = 0.0
            if not self.empty:
                self.empty = True
                self.on_empty()
        elif draining and left < math.inf:
            self._allowance = left / 2
            self._loop.at(
                self._loop.now + nanoseconds(left / 2 / draining), self._check, self._round
            )
        else:
            self._allowance = left

    def _check(self, asked_in: int) -> None:
        if asked_in == self._round:
            self._settle(LISTEN)
