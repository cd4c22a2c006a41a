"""Unslotted CSMA/CA, as in IEEE 802.15.4."""

from __future__ import annotations

from ..battery import Battery
from . import phy
from .air import Air
from .link_layer import LinkLayer
from .signals import Zone

_FIRST_EXPONENT = phy.MIN_BACKOFF_EXPONENT


class Csma(LinkLayer):
    """On a medium without contention this is the ideal MAC, which sends without a back-off."""

    __slots__ = ("backoffs", "draw_bits", "on_assess", "waits")

    def __init__(
        self, medium: Air, address: int, zone: Zone, battery: Battery, always_on: bool
    ) -> None:
        super().__init__(medium, address, zone, battery, always_on)
        self.on_assess = self._assess
        self.draw_bits = medium.random.getrandbits
        self.waits = self.timing.waits
        self.backoffs = 0

    def _access(self) -> None:
        self.turn = turn = self.turn + 1
        start = self.loop.now
        if self.contends:
            self.backoffs = 0
            self.contending = True
            if self.ready_at > start:
                start = self.ready_at
            wait = self.waits[self.draw_bits(_FIRST_EXPONENT)]
            start += wait
        self.loop.soon(start, self.on_assess, turn)

    def _assess(self, turn: int) -> None:
        """Clear channel assessment. A zone that is quiet spares the look at each of its signals."""
        if turn != self.turn:
            return
        now = self.loop.now
        if not self.contends:
            self._transmit(now)
        elif not (
            (self.zone.quiet_at > now or self.jammed or self.deaf_until > now) and self.busy()
        ):
            self.contending = False
            self.deaf_until = now + self.frame.deaf
            self._transmit(now + self.turnaround)
        elif self.backoffs == phy.MAX_BACKOFFS:
            self.medium.access_failures += 1
            self._complete(False)
        else:
            self.backoffs += 1
            self.loop.soon(now + self._backoff(), self.on_assess, turn)

    def _backoff(self) -> int:
        exponent = min(phy.MIN_BACKOFF_EXPONENT + self.backoffs, phy.MAX_BACKOFF_EXPONENT)
        return self.waits[self.draw_bits(exponent)]
