"""A battery, and what its energy is spent on.

A sensor that cannot pay for a frame spends what it has, and dies without sending or receiving it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from .clock import Clock, nanoseconds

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
"""What every summary lists. Sleep and a protocol's own uses are listed where they occur."""
FLOWS = ("harvested", "recharged", "spilled")
LONGEST_WAIT_SECONDS = 1e13
"""No run lasts as long."""
LAYERS = ("protocol", "links", "repair", "collection")
"""Whose a control message is: the algorithm's own, or one of the shared parts'."""

SEND_DATA, RECEIVE_DATA, SEND_ACK, RECEIVE_ACK, OVERHEAR, LISTEN, DRAIN, SLEEP, _OWN = range(9)
_CONTROL = 9
"""From here on, each layer has an account for sending and one for receiving."""
_ACCOUNTS = _CONTROL + 2 * len(LAYERS)
_MOST_OWN_USES = 100


def control_accounts(layer: str) -> tuple[int, int]:
    sending = _CONTROL + 2 * LAYERS.index(layer)
    return sending, sending + 1


class Battery:
    """Pays for frames as they come, and for idle listening by the clock.

    Listening can empty a battery between two events, so a timer must watch for that. Moving it at
    every frame would be slow. Instead, half of what is left is set aside for frames, and the timer
    waits for listening to use the other half. Whichever half runs out first divides the rest again.
    """

    __slots__ = (
        "_allowance",
        "_busy",
        "_idle_power",
        "_idling",
        "_loop",
        "_own",
        "_peak",
        "_power",
        "_round",
        "_since",
        "_sleep_power",
        "_timed_for",
        "_used",
        "capacity",
        "empty",
        "initial",
        "on_empty",
    )

    def __init__(
        self,
        loop: Clock,
        capacity: float = math.inf,
        idle_power: float = 0.0,
        sleep_power: float = 0.0,
    ) -> None:
        self.capacity = self.initial = capacity
        self.empty = False
        self.on_empty: Callable[[], None] = lambda: None
        self._loop = loop
        self._idle_power = idle_power
        self._sleep_power = sleep_power
        self._used = [0.0 for _ in range(_ACCOUNTS)]
        self._own: dict[str, float] = {}
        self._allowance = capacity
        self._busy = 0.0
        # The steady draw: on which account, how many watts, and since when.
        self._idling, self._power, self._since = LISTEN, 0.0, 0
        self._timed_for = self._peak = 0.0
        self._round = 0

    def spend(self, use: int, joules: float, seconds: float) -> None:
        """Pay for `seconds` in which the radio did something other than listen."""
        self._used[use] += joules
        self._busy += seconds
        self._allowance -= joules
        if self._allowance <= 0:
            self._settle(use)

    def spend_on(self, use: str, joules: float) -> None:
        """Pay for something that the protocol names."""
        if use not in self._own:
            self._check_name(use)
        before = self._used[_OWN]
        self.spend(_OWN, joules, 0.0)
        paid = self._used[_OWN] - before if self.empty else joules
        self._own[use] = self._own.get(use, 0.0) + paid

    def listen(self, on: bool) -> None:
        """Start or stop the idle drain, as the node is switched on or off."""
        self._draw(LISTEN, self._idle_power if on else 0.0)
        self._peak = 0.0
        if on:
            self._settle(LISTEN)

    def sleep(self, asleep: bool) -> None:
        """A timer that was set for a greater draw is kept, so that wake-ups do not pile them up."""
        self._draw(SLEEP if asleep else LISTEN, self._sleep_power if asleep else self._idle_power)
        self._peak = max(self._peak, self._power)
        if self._power > self._timed_for:
            self._settle(self._idling)

    @property
    def harvest(self) -> float:
        """Watts coming in now."""
        return 0.0

    @property
    def flows(self) -> dict[str, float]:
        """Joules, such that initial + harvested + recharged = spent + spilled + left."""
        return dict.fromkeys(FLOWS, 0.0)

    @property
    def by_use(self) -> dict[str, float]:
        return self._by_use()

    def _by_use(self) -> dict[str, float]:
        used = list(self._used)
        used[self._idling] += self._drawn()
        control = math.fsum(used[_CONTROL::2]), math.fsum(used[_CONTROL + 1 :: 2])
        uses = dict(zip(USES, (*used[:SEND_ACK], *control, *used[SEND_ACK:SLEEP]), strict=True))
        return uses | ({"sleep": used[SLEEP]} if used[SLEEP] else {}) | self._own

    @property
    def by_layer(self) -> dict[str, float]:
        return {name: sum(self._used[use] for use in control_accounts(name)) for name in LAYERS}

    @property
    def spent(self) -> float:
        return self.initial if self.empty else self._total()

    @property
    def left(self) -> float:
        return 0.0 if self.empty else max(0.0, self._balance())

    def _balance(self) -> float:
        return self.initial - self._total()

    def _lasts(self, joules: float, watts: float) -> float:
        """Seconds for which a steady draw is sure not to take so much."""
        return joules / watts if watts else math.inf

    def _total(self) -> float:
        total, drawn = 0.0, self._drawn()
        for use in range(_ACCOUNTS):
            total += self._used[use] + drawn if use == self._idling else self._used[use]
        return total

    def _check_name(self, use: object) -> None:
        if not isinstance(use, str) or not use:
            raise TypeError(f'a use is a name such as "sensing", not {use!r}')
        if use in USES or use == "sleep":
            raise ValueError(f"{use!r} is one of the radio's own uses; choose another name")
        if len(self._own) >= _MOST_OWN_USES:
            raise ValueError(f"a protocol can name {_MOST_OWN_USES} uses of energy at most")

    def _drawn(self) -> float:
        return self._power * max(0.0, self._loop.seconds(self._loop.now - self._since) - self._busy)

    def _draw(self, use: int, power: float) -> None:
        self._used[self._idling] += self._drawn()
        self._idling, self._power, self._since, self._busy = use, power, self._loop.now, 0.0

    def _settle(self, use: int) -> None:
        left = self._balance()
        # A radio that has woken since the last time is likely to again.
        self._timed_for = draining = max(self._peak, self._power)
        self._peak = self._power
        self._round += 1
        if left <= max(self._power * 1e-7, 1e-13 * self.capacity) and left < math.inf:
            self.listen(False)
            # The last use gets only what there was.
            self._used[use] += left
            if left < -self.capacity:
                # A cost far above the capacity has rounded the account's past away.
                self._used[use] = 0.0
                self._used[use] = self._balance()
            self._allowance = 0.0
            if not self.empty:
                self.empty = True
                self.on_empty()
        else:
            wait = self._lasts(left / 2, draining)
            self._allowance = left / 2 if wait < math.inf else left
            if wait < LONGEST_WAIT_SECONDS:
                self._loop.at(self._loop.now + (nanoseconds(wait) or 1), self._check, self._round)

    def _check(self, asked_in: int) -> None:
        if asked_in == self._round:
            self._settle(self._idling)
