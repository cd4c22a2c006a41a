"""What runs beneath a protocol on a sensor: taking readings, and sending them on."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable
from typing import Any

from .board import Board
from .buffer import Buffer
from .messages import READING_TAG
from .radio.link_layer import LinkLayer
from .radio.medium import Medium
from .radio.packets import Packet, Receipt
from .readings import Reading, new_reading
from .wiring import Wiring

_ROOMY = 17
"""Bytes that hold any reading's own fields: a list, its tag, and three numbers of 32 bits."""


class SensorBoard(Board):
    def __init__(self, radio: LinkLayer, medium: Medium, wiring: Wiring, capacity: int) -> None:
        self.buffer = Buffer(medium.loop, wiring.ledger, capacity, radio.id)
        self._pack = wiring.codec.pack
        self._size = wiring.settings.reading_size
        self._tally = medium.tallies[Reading]
        self.on_sensed: list[Callable[[], None]] = []
        """Protocol code to call after each own reading."""
        radio.settle = self._settle
        super().__init__(radio, medium, wiring)

    def sense(self, asked: bool) -> Reading:
        """Take a reading, by the timer or as `asked` by the protocol. A full buffer loses it."""
        node, ledger = self.node, self.ledger
        if self.over:
            # As when `spend` has just emptied the battery: nothing counts, and the task ends soon.
            return new_reading((self.id, 0, 0, None))
        reading, node.rider = new_reading((self.id, ledger.opened(self.id), 0, node.rider)), None
        if not self.buffer._add(reading):
            ledger.never_held(reading, "buffer-full")
            return reading
        for listener in self.on_sensed:
            if asked:
                # The caller may have plans for the reading.
                self.loop.call_soon(listener, context=self.life.context)
            else:
                self._call((listener,))
        return reading

    def halt(self, cause: str) -> None:
        super().halt(cause)
        while self.buffer._leaving:
            self.buffer._left(cause)
        for reading in self.buffer:
            self.buffer.drop(reading, cause)

    def readings(self) -> Iterable[Reading]:
        return self.buffer

    def take(self, reading: Reading) -> bool:
        return self.buffer._add(reading)

    def offer(
        self, reading: Reading, to: int, note: Any, ack: bool, power: float | None
    ) -> asyncio.Future[Receipt]:
        """Send a reading, which stays in the buffer until the neighbour has taken it."""
        done: asyncio.Future[Receipt] = asyncio.Future(loop=self.loop)
        if not self.over:
            self.radio.submit(self._packet(reading, to, note, ack, power, done))
        return done

    def forward_then(
        self, reading: Reading, to: int, note: Any, then: Callable[[Receipt], None]
    ) -> None:
        if not self.over:
            packet = self._packet(reading, to, note, True, None, None)
            packet.then = then
            self.radio.submit(packet)

    def pass_on(self, reading: Reading, to: int, ack: bool, power: float | None) -> None:
        if not self.over:
            packet = self._packet(reading, to, None, ack, power, None)
            self.buffer._leave(reading)
            self.radio.submit(packet)

    def _packet(
        self,
        reading: Reading,
        to: int,
        note: Any,
        ack: bool,
        power: float | None,
        done: asyncio.Future[Receipt] | None,
    ) -> Packet:
        """Packing and unpacking is spared where the length is known and nothing is mutable."""
        data, size = None, self._size
        if size < _ROOMY or reading.rider is not None:
            data, size = self._encode(reading, note)
        elif (type(note) is int or type(note) is bool) and 0 <= note < 65_536:
            size += 1 if note < 128 else 2 if note < 256 else 3
        elif note is not None:
            data, size = self._encode(reading, note)
        packet = Packet(to, data, self.shape(to, size, ack, power), self._tally, done, ack)
        packet.reading, packet.note = reading, note
        return packet

    def _settle(self, packet: Packet, receipt: Receipt) -> None:
        if self.over:
            return
        if packet.then is None and packet.done is None:
            self.buffer._left(_loss(packet, receipt))
        elif receipt.taken:
            self.buffer._remove(packet.reading, _loss(packet, receipt))
        if packet.then is not None:
            self._call((packet.then, receipt))

    def _encode(self, reading: Reading, note: Any) -> tuple[bytes, int]:
        """A reading's bytes, and its size on the air with the padding."""
        fields = READING_TAG, reading.origin, reading.number, reading.hops
        data = self._pack(fields)
        padding = self._size - len(data)
        if reading.rider is not None:
            data = self._pack((*fields, note, reading.rider))
        elif note is not None:
            data = self._pack((*fields, note))
        return data, len(data) + padding if padding > 0 else len(data)


def _loss(packet: Packet, receipt: Receipt) -> str | None:
    """The cause of a reading's loss, if the sender's copy should turn out to be the last."""
    if receipt.taken:
        return None if packet.wants_ack else "unacknowledged"
    if receipt.refused:
        return "buffer-full"
    return "no-ack" if receipt.transmissions else "channel-busy"
