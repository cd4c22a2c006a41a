"""What runs beneath a protocol on one node, from its boot to its crash.

The harness holds the board, and protocol code is handed only the `Node` in front of it.
"""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Coroutine, Iterable
from functools import partial
from typing import Any

from .addresses import BASE
from .clock import Spinning, Timer
from .futures import Future
from .life import Life
from .messages import unpack
from .radio.link_layer import LinkLayer
from .radio.medium import Medium
from .radio.packets import Packet, Receipt, Shape, Tally
from .readings import Reading, new_reading
from .wiring import POSTS_PER_REPORT, Wiring

Handler = Callable[[int, Any], object]


class Board:
    """By itself it is a base station's: what reaches it is delivered."""

    def __init__(self, radio: LinkLayer, medium: Medium, wiring: Wiring) -> None:
        self.id = radio.id
        self.radio = radio
        self.medium = medium
        self.mobility = medium.channel.mobility[radio.id]
        self.wiring = wiring
        self.loop = medium.loop
        self.born = radio.loop.now
        self.life = Life(medium.loop, self.id, wiring.observer)
        self.over = False
        """Whether that life has ended."""
        self._on_due, self._on_message = self._if_alive, self._handle
        self._codec = wiring.codec
        self._run = self.life.context.run
        self.ledger = wiring.ledger
        self.node: Any = None
        self.handlers: dict[type, list[Handler]] = {}
        self._usual: dict[int, Shape] = {}
        """By size."""
        self._trials: dict[int, tuple[tuple[float, int], Shape]] = {}
        self._gains: dict[int, float] = {}
        self._posted: dict[type, int] = {}
        self._last_taken: dict[int, Reading] = {}
        radio.switch_on(self._receive)

    # For the harness.

    def boot(self, node: Any, main: Callable[[Any], Coroutine[Any, Any, None]]) -> None:
        """Start the protocol's coroutine, handing it `node`."""
        self.node = node
        self.life.begin(partial(main, node))

    def halt(self, cause: str) -> None:
        """Go down at once. What it held is lost by `cause`."""
        self.radio.switch_off()
        self.end()

    def end(self) -> None:
        """Let its tasks unwind, with no effect on the accounts."""
        self.over = True
        self.life.end()

    def readings(self) -> Iterable[Reading]:
        """The copies that it holds."""
        return ()

    # For the node.

    def post(self, to: int | None, content: object, power: float | None) -> asyncio.Future[Receipt]:
        kind = type(content)
        if kind is Reading:
            raise TypeError("send a reading with `forward`, which keeps count of it")
        data = self._codec.encode(content)
        tally = self.medium.tallies.get(kind) or self._first_of(kind)
        done: asyncio.Future[Receipt] = Future(loop=self.loop)
        if not self.over:
            self._count_post(kind)
            shape = self.shape(to, len(data), to is not None, power)
            self.radio.submit(Packet(to, data, shape, tally, done, to is not None))
        return done

    def shape(self, to: int | None, size: int, ack: bool, power: float | None) -> Shape:
        if to is not None and (to == self.id or to not in self.radio.peers):
            self._misaddressed(to)
        if power is not None:
            return self.medium.shape_at(size, self._possible(to, power), False)
        if ack and self.radio.ack_snr and to is not None and to in self.radio.ack_snr:
            return self._trial(to, size)
        if (shape := self._usual.get(size)) is None:
            shape = self._usual[size] = self.medium.shape(size)
        return shape

    def after(self, delay: float, action: Callable[..., object], arguments: Any) -> Timer:
        when = self.loop.time_after(delay)
        return self.loop.timer(when, self._on_due, ((action, arguments),), None)

    def rssi(self, sender: int) -> float | None:
        latest = self.radio.latest.get(sender)
        return None if latest is None else self.wiring.noise_floor + 10 * math.log10(latest[0])

    def take(self, reading: Reading) -> bool:
        """Whether there was room for a reading that has arrived."""
        self.ledger.delivered(reading)
        return True

    def _if_alive(self, call: tuple[Callable[..., object], tuple[Any, ...]]) -> None:
        if not self.over:
            call[0](*call[1])

    def _call(self, call: tuple[Any, ...]) -> None:
        """Run a function of the protocol with its arguments. An error of its own ends the run."""
        try:
            self._run(*call)
        except (Exception, Spinning) as error:
            self.life.fail(error)

    def _count_post(self, kind: type) -> None:
        self._posted[kind] = count = self._posted.get(kind, 0) + 1
        if not count % POSTS_PER_REPORT:
            self.wiring.observer.posted(self.id, kind)

    def _trial(self, to: int, size: int) -> Shape:
        """At the least power that should do, going by the strength of the neighbour's last ACK."""
        key = self.radio.ack_snr[to], size
        known = self._trials.get(to)
        if known is None or known[0] != key:
            power = self.medium.links.least_power(key[0])
            known = self._trials[to] = key, self.medium.shape_at(size, power, True)
        return known[1]

    def _possible(self, to: int | None, power: float) -> float:
        """The nearest power that the radio has."""
        if math.isnan(power):
            raise ValueError("power is a number of dBm, not nan")
        hardware = self.medium.hardware
        least, most = hardware.powers
        if not least - 1e-9 <= power <= most + 1e-9:
            has = f"from {least:g} to {most:g}" if least < most else f"only at {most:g}"
            self.wiring.observer.mistake(
                f"the radio sends {has} dBm, and a message that asked for "
                f"{'less' if power < least else 'more'} went at the nearest of those; "
                "with energy.send_per_bit any power is possible"
            )
        power = min(max(float(power), least), most)
        if to is not None and self._gains.get(to, 0.0) != power - hardware.tx_power:
            self._gains[to] = power - hardware.tx_power
            self.wiring.observer.repowered(self.id, to, self._gains[to])
        return power

    def _misaddressed(self, to: object) -> None:
        if to == self.id:
            text = "a node sends to itself, which it cannot hear; call the handler instead"
        elif to == BASE:
            text = "a message goes to BASE, but there is none; set sink.base, or send to SINK"
        else:
            text = (
                f"a message goes to {to!r}, which is no node's id; use an id that a message "
                "brought as its sender, or SINK"
            )
        self.wiring.observer.mistake(text)

    def _first_of(self, kind: type) -> Tally:
        tallies = self.medium.tallies
        if any(other.__name__ == kind.__name__ for other in tallies):
            self.wiring.observer.mistake(
                f"two message classes are named {kind.__name__}. Results add them up, and a "
                "handler of one does not get the other; declare it once, or rename one"
            )
        tally = tallies[kind] = Tally(kind, self.wiring.layer_of(kind))
        return tally

    def _receive(self, sender: int, packet: Packet) -> bool:
        kind = packet.tally.type
        if kind is not Reading:
            for handler in self.handlers.get(kind, ()):
                self._call((self._on_message, handler, sender, packet))
            return True
        if packet.data is None:
            sent, note, rider = packet.reading, packet.note, None
            origin, number, hops = sent.origin, sent.number, sent.hops
        else:
            fields: Any = (*unpack(packet.data), None, None)
            _, origin, number, hops, note, rider = fields[:6]
        reading = new_reading((origin, number, hops + 1, rider))
        # A sender whose ACKs were all lost offers the same reading again in a new frame.
        if self._last_taken.get(sender) == reading:
            return True
        if not self.take(reading):
            return False
        self._last_taken[sender] = reading
        if (on_reading := self.node.on_reading) is not None:
            self._call((on_reading, sender, reading, note))
        return True

    def _handle(self, handler: Handler, sender: int, packet: Packet) -> None:
        result = handler(sender, self._codec.rebuild(packet.values()))
        if result is not None and asyncio.iscoroutine(result):
            self.loop.create_task(result)
