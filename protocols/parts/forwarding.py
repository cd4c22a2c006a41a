"""A sensor's send queue: what to send next, how fast, and how long to wait after a failure.

This runs for every hop of every reading, so it is two callbacks and no task: `__send_next` starts a
send if it can, and `__sent` takes the receipt and calls it again.
"""

from __future__ import annotations

import asyncio
from collections import Counter, deque
from collections.abc import Awaitable
from types import MethodType
from typing import Any

from ...nodes import SINK, Reading, Receipt, Sensor
from ...nodes.addresses import is_sensor
from .overload import BACKLOG_READINGS, overloaded
from .pacing import TIMER_MARGIN_SECONDS, base_interval, is_literal, jittered, round_time
from .probing import Probe
from .upload import Upload

_DRAIN_GAP_PERIODS, _MAX_DRAIN_GAP_ROUNDS = 0.25, 30
"""Between own readings from a backlog. Unpaced, they would choke the relays as routes appear."""
_LONG_BACKLOG_READINGS, _LONG_BACKLOG_GAP_FACTOR = 30, 2
_MESSAGES_PER_NOTE = 8
"""Control messages have no per-hop header, so a probe carries the note ahead of one in this many.
The first needs none: a message that goes round a loop is also the second."""
_BACKOFF_INTERVAL_REFUSALS, _BACKOFF_INTERVAL_FAILURES = 1, 5
"""The back-off doubles with each failure in a row, and is one base interval after this many."""
_MAX_DOUBLINGS, _MAX_SLOW_DOUBLINGS = 1, 8
"""Slow is for a full neighbour, which needs time to empty, and for a router without repair."""


class Forwarder:
    """Keeps each reading until the next hop has acknowledged it. A subclass says where that is.

    Users subclass `Router` and name their attributes freely, hence the double underscores.
    """

    # With over 30 names in a router's dict, Python would look each method up the slow way, which
    # adds 1.4% to the instructions of an uncompiled `ctp` run.
    __slots__ = (
        "__base_interval",
        "__control_sent",
        "__forward",
        "__forward_then",
        "__listening",
        "__monitored",
        "__on_reading",
        "__on_receipt",
        "__own_due",
        "__pause",
        "__round_time",
        "__sending",
        "__time",
        "__timer",
        "__unsent",
        "__upload",
        "_holding",
        "_hops",
        "_node",
        "_repairs",
        "failures",
        "handed_on",
        "outbox",
    )

    def __init__(self, node: Sensor, repairs: bool) -> None:
        self.handed_on = 0
        """How many readings it has passed on."""
        self.failures = 0
        """Sends that have failed in a row."""
        self.outbox: deque[object] = deque()
        """Control messages that travel to the sink ahead of the readings."""
        self.__control_sent: Counter[int] = Counter()
        """By next hop."""
        self._node = node
        self.__time = asyncio.get_running_loop().time
        self._repairs = repairs
        self.__base_interval, self.__round_time = base_interval(node), round_time(node)
        self._hops: list[int] = []
        self._holding = False
        self.__upload: Upload | None = None
        self.__sending: tuple[int, Any, Upload | None] | None = None
        """Of the send under way: its hop, its note and the upload that it is part of."""
        self.__unsent: tuple[Reading, int] | None = None
        """The reading that has yet to be acknowledged, and its next hop."""
        self.__own_due = 0.0
        self.__pause: tuple[list[int], Upload | None] | None = None
        """While backing off: the route or upload that failed."""
        self.__timer: asyncio.Handle | None = None
        self.__monitored = False
        self.__forward = MethodType(Sensor.forward, node)
        self.__forward_then = Sensor._forwarding_by_callback(node, self.__buffer_changed)
        self.__listening = False
        # Bound once, and not for every reading.
        self.__on_receipt = self.__sent
        node.on_reading = self.__on_reading = self._taken
        node.after(0, self.__buffer_changed)

    @property
    def uploading(self) -> bool:
        """Whether it is sending straight to a visiting sink."""
        return self.__upload is not None

    def hold(self, on: bool) -> None:
        """Keep readings back, leaving the routes to control messages."""
        self._holding = on
        self._send_soon()

    def send_up(self, content: object) -> None:
        """Pass a control message to the next hop, or keep it for the sink if collecting."""
        self.outbox.append(content)
        if self.__upload is not None:
            self.__upload.left += 1
        self._node.buffer.nudge()
        self._send_soon()

    def redirect(self, on: bool | Upload) -> None:
        """Send everything straight to the sink while it is here, whatever the route says."""
        if self.__upload is not None:
            self.__upload.end()
        self.__upload = on if isinstance(on, Upload) else Upload() if on else None
        self.failures = 0
        self._send_soon()

    def _send_soon(self) -> None:
        """Not at once, since the caller may be half way through changing the route."""
        if self._hops or self.__upload is not None:
            self._node.after(0, self.__send_next)

    def __buffer_changed(self, change: object = None) -> None:
        if change is not None:
            self.__listening = False
        # Relayed readings come through `on_reading`, unless the protocol has replaced that.
        if self._node.on_reading is not self.__on_reading and not self.__listening:
            self.__listening = True
            self._node.buffer.change().add_done_callback(self.__buffer_changed)
        self.__send_next()

    def __send_next(self) -> None:
        upload, hops = self.__upload, self._hops
        if self.__sending is not None or not (upload or hops):
            return
        if self.__pause is not None:
            if self.__pause == (hops, upload):
                return
            self.__pause = None
        node, buffer = self._node, self._node.buffer
        reading, hop = self.__unsent or (None, None)
        if reading is None and not self.outbox:
            queue = buffer.relayed or buffer.own
            if upload is not None and upload.own > 0:
                queue = buffer.own or queue
            if not queue or (self._holding and upload is None):
                if upload is not None and upload.ends_when_empty():
                    self.redirect(False)
                return
            if upload is None and queue is buffer.own and self.__time() < self.__own_due:
                return self.__resume_in(self.__own_due - node.now + TIMER_MARGIN_SECONDS)
            reading = queue[0]
        # After a failure the same reading goes to the same relay: if only the ACKs were lost,
        # that is the one neighbour that can tell it is a repeat.
        if upload is not None:
            hop = SINK
        elif hop is None or hop not in hops:
            hop = hops[0] if len(hops) == 1 else self._choose()
        note = None
        if reading is not None:
            note = self._note(hop) if upload is None else upload.note()
            self.__unsent = reading, hop
        self.__sending = hop, note, upload
        if reading is None:
            node.spawn(self.__await(self.__send_control(hop, self.outbox[0])))
        elif node.forward == self.__forward:
            self.__forward_then(reading, hop, note, self.__on_receipt)
        else:
            # The protocol has wrapped it.
            node.spawn(self.__await(node.forward(reading, hop, note)))

    async def __send_control(self, hop: int, content: object) -> Receipt:
        """A hop that did not learn of our detour or epoch might send the message straight back."""
        due = self.__control_sent[hop] % _MESSAGES_PER_NOTE == 1 and is_sensor(hop)
        if due and not is_literal(self._node) and (note := self._note(hop)) is not None:
            if not (receipt := await self._node.send(hop, Probe(note))):
                return receipt
            self._told_of(hop, note)
        receipt = await self._node.send(hop, content)
        self.__control_sent[hop] += receipt.taken
        return receipt

    async def __await(self, send: Awaitable[Receipt]) -> None:
        self.__sent(await send)

    def __sent(self, receipt: Receipt) -> None:
        assert self.__sending is not None
        hop, note, upload = self.__sending
        taken = receipt.taken
        if taken:
            self.__handed_on(hop, note if upload is None else None)
        if upload is None:
            self._record(hop, receipt)
        self.failures = 0 if taken else self.failures + 1
        self.__sending = None
        if not taken:
            self._back_off(receipt)
        if upload is not None and upload is self.__upload:
            self.__upload.record(receipt, note)
            if self.__upload.is_done(self.failures):
                self.redirect(False)
        buffer = self._node.buffer
        if buffer.relayed or buffer.own or self.outbox or self.__upload or self.__unsent:
            self.__send_next()

    def __handed_on(self, hop: int, note: int | None) -> None:
        self.handed_on += 1
        if self.__unsent is None:
            self.outbox.popleft()
            return
        node, (reading, _), self.__unsent = self._node, self.__unsent, None
        if note is not None:
            self._told_of(hop, note)
        if not reading.hops and self.__upload is not None:
            self.__upload.own -= 1
        if not reading.hops and (own := len(node.buffer.own)):
            gap = min(node.period * _DRAIN_GAP_PERIODS, _MAX_DRAIN_GAP_ROUNDS * self.__round_time)
            if own > _LONG_BACKLOG_READINGS:
                gap *= _LONG_BACKLOG_GAP_FACTOR
            self.__own_due = node.now + jittered(node, gap)

    def _back_off(self, receipt: Receipt) -> None:
        """Binary exponential back-off, which a change of route cuts short."""
        slow = receipt.refused or not self._repairs
        offset = _BACKOFF_INTERVAL_REFUSALS if receipt.refused else _BACKOFF_INTERVAL_FAILURES
        doublings = min(self.failures - offset, _MAX_SLOW_DOUBLINGS if slow else _MAX_DOUBLINGS)
        self.__pause = self._hops, self.__upload
        self.__resume_in(jittered(self._node, self.__base_interval * 2**doublings))

    def __resume_in(self, seconds: float) -> None:
        if self.__timer is not None:
            self.__timer.cancel()
        self.__timer = self._node.after(seconds, self.__resume)

    def __resume(self) -> None:
        self.__pause = None
        self.__send_next()

    def _taken(self, sender: int, reading: Reading, note: int | None) -> None:
        self._reading_came(sender, reading, note)
        node = self._node
        if len(node.buffer.relayed) >= BACKLOG_READINGS and not self.__monitored:
            self.__monitored = True
            node.spawn(self.__monitor_backlog())
        if node.on_reading is self.__on_reading:
            self.__send_next()
        else:
            # The protocol has wrapped this handler, and may yet merge or drop the reading.
            self._send_soon()

    async def __monitor_backlog(self) -> None:
        """After a warning the flag stays set, so that there is no second one."""
        self.__monitored = await overloaded(self._node, lambda: (self.handed_on, self.__upload))

    def _choose(self) -> int:
        """One of several next hops."""
        raise NotImplementedError

    def _reading_came(self, sender: int, reading: Reading, note: int | None) -> None:
        """Learn from a neighbour's reading."""
        raise NotImplementedError

    def _note(self, hop: int) -> int | None:
        """The per-hop header for the next frame to this hop."""
        raise NotImplementedError

    def _told_of(self, hop: int, note: int) -> None:
        """The hop has acknowledged a frame with this note."""
        raise NotImplementedError

    def _record(self, hop: int, receipt: Receipt) -> None:
        """Learn from a send."""
        raise NotImplementedError
