"""A transceiver: it transmits, assesses the channel, decodes or misses frames, and sleeps."""

from __future__ import annotations

from math import exp

from ..battery import Battery
from .air import Air
from .paths import Link, Path
from .signals import MOBILE, SILENCE, Reach, Signal, Zone

_LEAST_INTERFERENCE = 1e-3
"""In noise floors. Less than this is what rounding leaves when all other signals have ended."""


class Radio:
    """Locks on the first frame it can hear; every other frame in the air is interference.

    Only those a frame is meant for work that out, when it ends.
    """

    __slots__ = (
        "always_on",
        "audience",
        "audience_expires",
        "battery",
        "contends",
        "deaf_until",
        "draw",
        "headroom",
        "hearing",
        "id",
        "jammed",
        "latest",
        "loop",
        "medium",
        "on",
        "path_zones",
        "paths",
        "paths_expire",
        "random",
        "receiver",
        "woke_at",
        "zone",
        "zones",
    )

    def __init__(
        self, medium: Air, address: int, zone: Zone, battery: Battery, always_on: bool
    ) -> None:
        self.medium = medium
        self.loop = medium.loop
        self.random = medium.random.random
        self.receiver = medium.receiver
        self.contends = medium.contention
        self.id = address
        self.battery = battery
        self.always_on = always_on
        """Whether it listens all the time, as a station does, whatever the MAC."""
        self.on = False
        self.hearing = False
        """On, and not put to sleep by its protocol."""
        self.woke_at = 0
        self.latest: dict[int, Link] = {}
        """The link that the latest frame from each node came over."""
        self.draw = 0.0
        """The random number that decided its latest frame, by which a trace can blame a fault."""
        self.jammed = 0
        self.zone = zone
        self.zones: tuple[Zone, ...] = ()
        """Those that the audience is in."""
        self.audience: dict[Radio, Link] | Reach = {}
        self.paths: dict[Radio, Path | None] = {}
        """Who might hear it at another power, of up to `headroom` dB over the usual one."""
        self.path_zones: tuple[Zone, ...] = ()
        self.headroom = 0.0
        self.audience_expires = self.paths_expire = 0
        self.deaf_until = 0
        """The end of its latest turn to transmit, which costs it any frame it was receiving."""

    def forget_audience(self) -> None:
        self.audience_expires = self.paths_expire = 0

    def listen(self, hearing: bool) -> None:
        """Wake or sleep, and pay for the one in place of the other."""
        if hearing != self.hearing:
            self.hearing = hearing
            self.woke_at = self.loop.now
            self.deaf_until = max(self.deaf_until, self.woke_at)
            self.battery.sleep(not hearing)

    def emit(self, kind: type | None, start: int, airtime: int, gain: float) -> Signal:
        """Announce a signal as the radio begins to turn round, so its start needs no event."""
        now = self.loop.now
        signal = Signal()
        if gain:
            if now >= self.paths_expire or gain > self.headroom:
                self.medium.audiences.renew_at(self.id, gain)
            signal.audience, zones = Reach(self.paths, gain, self.loop), self.path_zones
        else:
            if now >= self.audience_expires:
                self.medium.audiences.renew(self.id)
            signal.audience, zones = self.audience, self.zones
        signal.sender = self.id
        signal.kind = kind
        signal.gain = gain
        signal.start = start
        signal.end = end = start + airtime
        for zone in zones:
            if zone.quiet_at <= now:
                if len(zone.air) > 1:
                    del zone.air[1:]
                zone.air[0] = signal
                zone.quiet_at = end
            else:
                air, forgotten = zone.air, now - self.medium.memory
                air.append(signal)
                oldest = air[0]
                while oldest.end < forgotten:
                    del air[0]
                    oldest = air[0]
                if end > zone.quiet_at:
                    zone.quiet_at = end
        return signal

    def link_of(self, signal: Signal) -> Link | None:
        """The link over which a signal reaches this radio, if it does."""
        audience = signal.audience
        # The same call twice, so that the usual one is compiled to a plain look-up.
        link = dict.get(audience, self) if type(audience) is dict else audience.get(self)
        if link is MOBILE:
            return self.medium.audiences.link_to_mobile(signal.sender, self.id, signal.gain)
        return link

    def heard(self) -> list[Signal]:
        """The recent signals that have reached this radio, in the order they started."""
        now, heard = self.loop.now, []
        for signal in self.zone.air:
            link = self.link_of(signal) if signal.start < now else None
            if link is not None:
                signal.power = link[0]
                heard.append(signal)
        return heard

    def busy(self) -> bool:
        """Whether it is receiving a frame, or senses enough energy."""
        now = self.loop.now
        if self.jammed or self.deaf_until > now:
            return True
        heard = self.heard()
        power = self._power(heard, now)
        return power > 1 and (power >= self.receiver.busy or self._lock(heard).end > now)

    def miss(self, signal: Signal, bits: int) -> str | None:
        """Why a frame that has just ended did not arrive here, or None if it did."""
        link = self.link_of(signal)
        if link is None:
            return "no-link"
        if not self.hearing or (self.deaf_until if self.contends else self.woke_at) > signal.start:
            return self.deafness(signal.start)
        snr, probability, decay = link
        if decay:
            probability *= exp(decay * bits)
        self.draw = draw = self.random()
        if len(self.zone.air) > 1:
            heard = self.heard()
            if len(heard) > 1:
                if self._lock(heard) is not signal:
                    return "receiver-busy" if snr >= self.receiver.lock else "no-link"
                if (
                    probability
                    > draw
                    >= probability * self.survival(heard, signal, signal.start, bits)
                ):
                    return "collision"
        if draw >= probability:
            return "noise" if snr >= self.receiver.lock else "no-link"
        return self.accept(signal, link)

    def accept(self, signal: Signal, link: Link) -> str | None:
        """Keep a decoded frame's signal strength, unless a fault drops the frame."""
        drops = self.medium.drops
        if drops is not None and drops(signal.kind, signal.sender, self.id):
            return "dropped"
        self.latest[signal.sender] = link
        return None

    def deafness(self, start: int) -> str:
        """Why it could not follow a frame that began at `start`."""
        if not self.on:
            return "receiver-down"
        return "receiver-busy" if self.hearing and self.woke_at <= start else "receiver-asleep"

    def survival(self, heard: list[Signal], signal: Signal, start: int, bits: int) -> float:
        """The factor by which interference since `start` cuts a frame's probability."""
        end = self.loop.now
        steps = []
        for other in heard:
            if other.end > start and other is not signal:
                power = other.power
                steps.append((other.start if other.start > start else start, power))
                steps.append((self._harms_until(other, start, heard), -power))
        if not steps:
            return 1.0
        snr, receiver = signal.power, self.receiver
        undisturbed = receiver.bit_survival(snr)
        steps.sort()
        harm = interference = 0.0
        since = start
        for time, change in steps:
            if time > since and interference > _LEAST_INTERFERENCE:
                survival = receiver.bit_survival(snr / (1 + interference))
                harm += (time - since) * (survival - undisturbed)
            interference += change
            since = time
        return exp(harm * bits / (end - start))

    def _harms_until(self, other: Signal, start: int, heard: list[Signal]) -> int:
        """When a signal stops counting against the frame that began at `start`.

        ns-3 computes SINR only when another frame begins and at this one's end. It therefore
        ignores the tail of a signal that was in the air before this frame. So does this model:
        counting the tail delivers up to a tenth less among three or more busy hidden senders.
        """
        if other.end >= self.loop.now:
            return self.loop.now
        if other.start >= start:
            return other.end
        until = other.start
        for signal in heard:
            if until < signal.start < other.end:
                until = signal.start
        return until

    def _lock(self, heard: list[Signal]) -> Signal:
        """The latest frame that it has locked on."""
        lock, free_at, noisy_until = SILENCE, self.deaf_until, 0
        for signal in heard:
            if (
                signal.start >= free_at
                and signal.power >= self.receiver.lock
                and (signal.start >= noisy_until or self._stands_out(signal, heard))
            ):
                lock, free_at = signal, signal.end
            elif signal.end > noisy_until:
                noisy_until = signal.end
        return lock

    def _stands_out(self, signal: Signal, heard: list[Signal]) -> bool:
        noise = self._power(heard[: heard.index(signal)], signal.start)
        return signal.power >= self.receiver.lock * noise

    def _power(self, signals: list[Signal], time: int) -> float:
        """The noise, with those of these signals that last past `time`, in noise floors."""
        power = 1.0
        for signal in signals:
            if signal.end > time:
                power += signal.power
        return power
