"""One radio's view of the air: what it locks on, and what survives."""

from __future__ import annotations

from math import exp
from typing import TYPE_CHECKING

from . import phy
from .links import Link

if TYPE_CHECKING:
    from .medium import Medium


class Signal:
    """Has no `__init__`, which would double the cost of making one."""

    __slots__ = ("audience", "end", "start")
    start: int
    end: int
    audience: dict[Radio, Link]


SILENCE = Signal()
SILENCE.start, SILENCE.end, SILENCE.audience = 0, 0, {}


class Radio:
    """Locks on the first frame it can hear; every other frame in the air is interference.

    A frame touches each neighbour once, when it starts. Only those it is meant for work out, when
    it ends, what overlapped it.
    """

    __slots__ = (
        "audience",
        "audience_expires",
        "deaf_until",
        "id",
        "jammed",
        "lock",
        "loop",
        "medium",
        "on",
        "others",
        "quiet_at",
        "random",
    )
    locks = True
    """Whether receivers lock on frames. Without, a signal leaves no mark on its audience."""

    def __init__(self, medium: Medium, address: int) -> None:
        self.medium = medium
        self.loop = medium.loop
        self.random = medium.random.random
        self.id = address
        self.on = False
        self.jammed = 0
        self.audience: dict[Radio, Link] = {}
        self.audience_expires = 0
        self.lock = SILENCE
        self.others: list[Signal] = []
        self.quiet_at = 0
        self.deaf_until = 0

    def emit(self, airtime: int) -> Signal:
        now = self.loop.now
        if now >= self.audience_expires:
            self.medium.relink(self)
        signal = Signal()
        signal.start = now
        signal.end = end = now + airtime
        signal.audience = self.audience
        for radio in self.audience if self.locks else ():
            if radio.quiet_at <= now:
                radio.lock = signal
                radio.quiet_at = end
            else:
                radio.overlap(signal)
        return signal

    def overlap(self, signal: Signal) -> None:
        """Take in a signal that starts while something else is going on."""
        now = signal.start
        locked = self.lock.end > now
        others = self.others
        if others:
            since = self.lock.start if locked else now
            others = self.others = [other for other in others if other.end > since]
        if signal.end > self.quiet_at:
            self.quiet_at = signal.end
        if (
            locked
            or now < self.deaf_until
            or signal.audience[self][0] < phy.LOCK_SINR * (1 + self._interference(now))
        ):
            others.append(signal)
        else:
            self.lock = signal

    def deafen(self, until: int) -> None:
        """Turn round to transmit, giving up any frame being received."""
        if self.lock.end > self.loop.now:
            self.others.append(self.lock)
            self.lock = SILENCE
        self.deaf_until = until
        if until > self.quiet_at:
            self.quiet_at = until

    def busy(self) -> bool:
        now = self.loop.now
        if self.jammed or self.lock.end > now or self.deaf_until > now:
            return True
        return 1 + self._interference(now) >= phy.BUSY_POWER

    def miss(self, signal: Signal, bits: int) -> str | None:
        """Why a frame that has just ended did not arrive here, or None if it did."""
        link = signal.audience.get(self)
        if link is None:
            return "no-link"
        if not self.on:
            return "receiver-down"
        if self.lock is not signal:
            return "receiver-busy"
        _, chance, per_bit = link
        if per_bit:
            chance *= exp(per_bit * bits)
        draw = self.random()
        if draw >= chance:
            return "noise"
        if self.others and draw >= chance * self.survival(signal, signal.start, bits):
            return "collision"
        return None

    def survival(self, signal: Signal, start: int, bits: int) -> float:
        """The factor by which interference since `start` cuts a frame's chance."""
        end = self.loop.now
        steps = []
        for other in self.others:
            if other.end > start and other.start < end and other is not signal:
                power = other.audience[self][0]
                steps += [(max(other.start, start), power), (min(other.end, end), -power)]
        if not steps:
            self.others = [other for other in self.others if other.end > start]
            return 1.0
        snr = signal.audience[self][0]
        undisturbed = phy.bit_survival(snr)
        steps.sort()
        harm = interference = 0.0
        since = start
        for time, change in steps:
            if time > since and interference > 1e-3:
                harm += (time - since) * (phy.bit_survival(snr / (1 + interference)) - undisturbed)
            interference += change
            since = time
        return exp(harm * bits / (end - start))

    def _interference(self, now: int) -> float:
        power = 0.0
        for other in self.others:
            if other.end > now:
                power += other.audience[self][0]
        return power
