"""A message on its way through the MAC, and what becomes of it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from operator import index
from typing import Any

from msgpack import Packer

from ..battery import RECEIVE_DATA, SEND_DATA, control_accounts
from ..messages import READING_TAG, unpack
from ..readings import Reading

_pack: Callable[[object], bytes] = Packer(default=index).pack


@dataclass(frozen=True, slots=True)
class Receipt:
    """What the sender learns of a message. True if the neighbour acknowledged and took it."""

    taken: bool
    """Whether it did. If not, the message may still have arrived and only its ACK been lost."""
    transmissions: int
    """Frames put on the air, retries included. Zero if the channel stayed busy."""
    acks: int
    """How many of those frames were acknowledged."""
    refused: bool = False
    """The neighbour answered that it has no room for the reading."""

    def __bool__(self) -> bool:
        return self.taken


receipt = cache(Receipt)
"""Receipts repeat, and looking one up is faster than making it."""


class Tally:
    """Frames and payload bytes of one message type."""

    __slots__ = ("bytes", "frames", "layer", "receive_use", "send_use", "type")

    def __init__(self, kind: type, layer: str | None = None) -> None:
        """Readings have no `layer`."""
        self.type = kind
        self.layer = layer
        accounts = (SEND_DATA, RECEIVE_DATA) if layer is None else control_accounts(layer)
        self.send_use, self.receive_use = accounts
        self.frames = 0
        self.bytes = 0


class Frame:
    """The measures of one frame. Times are nanoseconds, but for `seconds`."""

    def __init__(
        self,
        payload: int,
        bits: int,
        airtime: int,
        seconds: float,
        deaf: int,
        gap: int,
        send_energy: float,
        receive_energy: float,
        gain: float,
    ) -> None:
        self.payload = payload
        self.bits = bits
        self.airtime = airtime
        self.seconds = seconds
        self.deaf = deaf
        """Its airtime, with the turnarounds before and after."""
        self.gap = gap
        """The pause owed after it."""
        self.send_energy = send_energy
        self.receive_energy = receive_energy
        self.gain = gain
        """The dB by which its power is over the usual one."""

    def __reduce__(self) -> tuple[type[Frame], tuple[float, ...]]:
        """A survey's costs hold frames, and a compiled class cannot be copied without this."""
        times = self.payload, self.bits, self.airtime, self.seconds, self.deaf, self.gap
        return Frame, (*times, self.send_energy, self.receive_energy, self.gain)


class Shape:
    """How a message of some size goes on the air at some power."""

    __slots__ = ("ack", "frames", "retry")

    def __init__(self, frames: tuple[Frame, ...], ack: Frame, retry: Shape | None = None) -> None:
        self.frames = frames
        self.ack = ack
        self.retry = retry
        """What takes its place once a frame has gone unanswered."""


class Packet:
    """`to` is None for a broadcast. `data` lacks the zeros that pad a reading to its size.

    A reading that is all immutable travels as `reading` and `note`, with no `data`.

    With no `done`, it is a reading whose receipt goes to `then`, or that was passed on.
    """

    __slots__ = (
        "_values",
        "data",
        "done",
        "life",
        "note",
        "reading",
        "received",
        "shape",
        "taken",
        "tally",
        "then",
        "to",
        "wants_ack",
    )
    reading: Reading
    note: int | None
    life: int
    """Which of its lives the addressee was in when it got the first fragment."""

    def __init__(
        self,
        to: int | None,
        data: bytes | None,
        shape: Shape,
        tally: Tally,
        done: asyncio.Future[Receipt] | None,
        wants_ack: bool,
    ) -> None:
        self.wants_ack = wants_ack
        self.to = to
        self.data = data
        self.shape = shape
        self.tally = tally
        self.done = done
        self.then: Callable[[Receipt], None] | None = None
        # How many fragments the addressee has. This stands in for its table of sequence numbers,
        # and unlike an 8-bit number it cannot wrap round into a false duplicate.
        self.received = 0
        self.taken: bool | None = None
        self._values: tuple[Any, ...] | None = None

    def values(self) -> tuple[Any, ...]:
        """The array in `data`. A broadcast's listeners share it, unless it could be changed."""
        if self._values is not None:
            return self._values
        values: tuple[Any, ...] = unpack(self.encoded())
        if self.to is None and _is_immutable(values):
            self._values = values
        return values

    def encoded(self) -> bytes:
        if self.data is not None:
            return self.data
        origin, number, hops, _ = self.reading
        if self.note is None:
            return _pack((READING_TAG, origin, number, hops))
        return _pack((READING_TAG, origin, number, hops, self.note))


def _is_immutable(values: tuple[Any, ...]) -> bool:
    """Of all that msgpack gives, only a map is not, and only a map has no hash."""
    try:
        hash(values)
    except TypeError:
        return False
    return True


Miss = tuple[int, str, float]
"""A node that did not get a frame, the cause, and the random draw that was held against it."""

Traced = tuple[
    Any, int, int | None, int, Packet | None, int, str, Sequence[int], Sequence[Miss], int
]
"""One frame, as told to whoever traces the medium. A plain tuple is cheap to make and unpack.

Its signal; its end; its addressee; the sender's frame count, which a retry repeats and an ACK
echoes; the packet, or None for an ACK; the fragment; `received`, `duplicate`, `broadcast` or the
cause of loss; who heard a broadcast; who missed the frame; and when the MAC took up the packet.
"""
