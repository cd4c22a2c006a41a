"""What every MAC shares: a queue, fragmentation, and ACKs with retries.

This is the hot path, so it is plain callbacks and no coroutines.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

from ..battery import RECEIVE_ACK, SEND_ACK, Battery
from .air import Air
from .packets import Frame, Miss, Packet, Receipt, receipt
from .signals import SILENCE, Signal, Zone
from .transceiver import Radio

_AT_FIRST_TRY = receipt(True, 1, 1, False)
UNHEARD = ("no-link", "receiver-down", "receiver-busy", "receiver-asleep", "sender-down")
"""The ways to lose a frame that cost its addressee nothing."""


class LinkLayer(Radio):
    """Sends one packet at a time, fragment by fragment.

    A MAC derives from this and provides `_access`, which decides when a frame may go.
    """

    __slots__ = (
        "ack",
        "ack_snr",
        "asleep",
        "began",
        "contending",
        "deliver",
        "fragment",
        "frame",
        "life",
        "misses",
        "on_ack",
        "on_broadcast",
        "on_unicast",
        "packet",
        "peers",
        "pieces",
        "queue",
        "ready_at",
        "retries",
        "sending",
        "sent_at",
        "sequence",
        "settle",
        "signal",
        "timing",
        "transmissions",
        "turn",
        "turnaround",
    )
    packet: Packet
    deliver: Callable[[int, Packet], bool]
    """Takes the sender's id and a whole packet; returns whether there was room for it."""
    settle: Callable[[Packet, Receipt], None]
    """Takes the receipt for each reading, whether or not anybody still waits for it."""

    def __init__(
        self, medium: Air, address: int, zone: Zone, battery: Battery, always_on: bool
    ) -> None:
        super().__init__(medium, address, zone, battery, always_on)
        self.peers: dict[int | None, LinkLayer] = medium.radios
        self.life = 0
        """How many times it has been switched on."""
        self.asleep = False
        """Whether its protocol wants it off whenever it has nothing to send."""
        # Bound once, and not for every event.
        self.on_ack = self._ack_ends
        self.on_unicast, self.on_broadcast = self._unicast_ends, self._broadcast_ends
        self.timing = medium.hardware.timing
        self.turnaround = self.timing.turnaround
        self.frame = self.ack = medium.hardware.ack
        self.ack_snr: dict[int, float] = {}
        """The linear SNR of each neighbour's latest ACK at the usual power, for power control."""
        self.queue: deque[Packet] = deque()
        """Those behind the packet being sent."""
        self.signal = SILENCE
        self.pieces: dict[tuple[int, int], int] = {}
        """The fragments of a broadcast that each listener has got, by its id and life."""
        self.sending = self.contending = False
        self.ready_at = self.sequence = 0
        self.began = 0
        """When it took up the present packet."""
        self.misses: tuple[Miss, ...] = ()
        """Of the present frame, while the medium is traced."""
        self.sent_at = -1
        self.fragment = self.retries = self.transmissions = 0
        # Events carry the turn they were made in, so moving on to the next turn cancels them.
        self.turn = 0

    def switch_on(self, deliver: Callable[[int, Packet], bool]) -> None:
        self.deliver = deliver
        self.on = self.hearing = True
        self.asleep = False
        self.life += 1
        self.latest, self.ack_snr = {}, {}
        self.deaf_until = self.woke_at = self.loop.now
        self.battery.listen(True)

    def switch_off(self) -> None:
        """Fall silent at once, in the middle of a frame if need be."""
        self.on = self.hearing = self.sending = self.contending = False
        self.turn += 1
        if self.signal.end > self.loop.now:
            self.signal.start = min(self.signal.start, self.loop.now)
            self.signal.end = self.loop.now
            self.medium.losses["sender-down"] += 1
            self.misses = ()
            self._missed(self, "sender-down")
            self._count("sender-down", None)
        self.queue.clear()
        self.pieces = {}
        self.battery.listen(False)

    def sleep(self, asleep: bool) -> None:
        """It stays up for whatever it has yet to send."""
        self.asleep = asleep
        if self.on and not self.sending:
            self.listen(not asleep)

    def submit(self, packet: Packet) -> None:
        if self.sending:
            self.queue.append(packet)
            return
        self.sending = True
        if self.asleep:
            self.listen(True)
            if not self.on:
                return
        self.packet, self.began = packet, self.loop.now
        self.frame, self.ack = packet.shape.frames[0], packet.shape.ack
        self.fragment = self.retries = self.transmissions = 0
        self.sequence += 1
        self._access()

    def _access(self) -> None:
        """Begin a new `turn`, in which to `_transmit` the present `frame` or to `_complete`.

        While `contending` is set, this is called again whenever the radio has to send an ACK.
        """
        raise NotImplementedError

    def _transmit(self, start: int) -> None:
        frame, packet = self.frame, self.packet
        self.battery.spend(packet.tally.send_use, frame.send_energy, frame.seconds)
        if self.on:
            self.signal = signal = self.emit(packet.tally.type, start, frame.airtime, frame.gain)
            ends = self.on_broadcast if packet.to is None else self.on_unicast
            self.loop.soon(signal.end, ends, self.turn)

    def _unicast_ends(self, turn: int) -> None:
        if turn != self.turn:
            return
        packet, frame = self.packet, self.frame
        receiver = self.peers.get(packet.to)
        if receiver is None:
            self._lost("no-link")
            return
        loss = receiver.miss(self.signal, frame.bits)
        if loss is None or loss not in UNHEARD:
            receiver.battery.spend(packet.tally.receive_use, frame.receive_energy, frame.seconds)
            if not receiver.on:
                loss = "receiver-down"
            elif loss is None and packet.received:
                loss = self._discarded(receiver)
        if loss is None:
            self._arrives(receiver)
        else:
            self._missed(receiver, loss)
            self._lost(loss)

    def _discarded(self, receiver: LinkLayer) -> str | None:
        """Why the addressee throws away a frame that it has decoded, if it does."""
        packet = self.packet
        if packet.received and packet.life != receiver.life:
            # It has booted since, and remembers nothing of this message.
            if self.fragment:
                return "fragments-missing"
            packet.received, packet.taken = 0, None
        return None

    def _arrives(self, receiver: LinkLayer) -> None:
        """Hand the frame to the receiver, which turns round to acknowledge it."""
        packet = self.packet
        if packet.received > self.fragment:
            self._count("duplicate", None)
        else:
            self._count("received", None)
            packet.received += 1
            packet.life = receiver.life
        if packet.wants_ack:
            receiver.ready_at = receiver.deaf_until = self.loop.now + self.ack.deaf
            if receiver.contending:
                receiver._access()
        if packet.taken is None and packet.received == len(packet.shape.frames):
            packet.taken = receiver.deliver(self.id, packet)
        if not packet.wants_ack:
            self._advance()
            return
        ack = self.ack
        receiver.battery.spend(SEND_ACK, ack.send_energy, ack.seconds)
        if receiver.on:
            signal = receiver.emit(None, self.loop.now + self.turnaround, ack.airtime, ack.gain)
            self.loop.soon(signal.end, self.on_ack, (receiver, signal, self.turn, ack))
        else:
            self.loop.at(self.loop.now + self.timing.ack_wait, self._unanswered, self.turn)

    def _lost(self, cause: str) -> None:
        self.medium.losses[cause] += 1
        if not self.misses and self.medium.tracer is not None:
            self.misses = ((self.packet.to or 0, cause, 0.0),)
        self._count(cause, None)
        if self.packet.wants_ack:
            self.loop.at(self.loop.now + self.timing.ack_wait, self._unanswered, self.turn)
        else:
            self._advance()

    def _broadcast_ends(self, turn: int) -> None:
        if turn != self.turn:
            return
        signal, bits = self.signal, self.frame.bits
        heard, tally = [], self.packet.tally
        radio: Any
        for radio in signal.audience:
            loss = radio.miss(signal, bits)
            if loss is None:
                heard.append(radio)
                continue
            self._missed(radio, loss)
            if loss == "dropped":
                radio.battery.spend(
                    tally.receive_use, self.frame.receive_energy, self.frame.seconds
                )
        self._count("broadcast", heard)
        for radio in heard:
            self._hand_broadcast(radio, 1.0)
        self._advance()

    def _hand_broadcast(self, radio: LinkLayer, copies: float) -> None:
        packet, frame = self.packet, self.frame
        use = packet.tally.receive_use
        radio.battery.spend(use, copies * frame.receive_energy, copies * frame.seconds)
        if len(packet.shape.frames) > 1:
            listener = radio.id, radio.life
            self.pieces[listener] = self.pieces.get(listener, 0) + 1
            if self.pieces[listener] < len(packet.shape.frames):
                return
        if radio.on:
            radio.deliver(self.id, packet)

    def _ack_ends(self, answer: tuple[LinkLayer, Signal, int, Frame]) -> None:
        source, signal, turn, ack = answer
        medium = self.medium
        loss: str | None
        if not source.on:
            loss = "sender-down"
        else:
            loss = self.miss(signal, ack.bits) if turn == self.turn else "receiver-down"
            if medium.power_control and loss is None and not signal.gain:
                self.ack_snr[source.id] = self.latest[source.id][0]
            medium.acks += 1
            source.sent_at = signal.end
            if medium.tracer is not None:
                misses = ((self.id, loss, self.draw),) if loss else ()
                medium.tracer((
                    signal, signal.end, self.id, self.sequence, None, 0, loss or "received", (),
                    misses, signal.start,
                ))  # fmt: skip
        if loss is None or loss not in UNHEARD:
            self.battery.spend(RECEIVE_ACK, ack.receive_energy, ack.seconds)
        if turn != self.turn:
            return
        if loss is None:
            self._advance()
        else:
            deadline = signal.start - self.turnaround + self.timing.ack_wait
            self.loop.at(deadline, self._unanswered, turn)

    def _unanswered(self, turn: int) -> None:
        if turn != self.turn:
            return
        if self.retries == self.medium.retries:
            self._complete(False)
        else:
            self.retries += 1
            shape = self.packet.shape.retry
            if shape is not None:
                self.packet.shape = shape
                self.frame, self.ack = shape.frames[self.fragment], shape.ack
            self._access()

    def _advance(self) -> None:
        """Move on from a frame that is done with."""
        ready_at = self.loop.now + self.frame.gap
        if ready_at > self.ready_at:
            self.ready_at = ready_at
        self.fragment += 1
        if self.fragment == len(self.packet.shape.frames):
            self._complete(True)
        else:
            self.frame = self.packet.shape.frames[self.fragment]
            self.retries = 0
            self.sequence += 1
            self._access()

    def _complete(self, through: bool) -> None:
        packet = self.packet
        if not through and self.medium.gave_up is not None:
            cause = "channel-busy" if self.contending else "no-ack"
            self.medium.gave_up(self.id, packet, cause, self.transmissions, self.began)
        self.sending = self.contending = False
        if self.pieces:
            self.pieces = {}
        if self.transmissions == 1 and through and packet.taken and packet.wants_ack:
            outcome = _AT_FIRST_TRY
        else:
            refused = through and packet.taken is False and packet.wants_ack
            acks = self.fragment if packet.wants_ack else 0
            outcome = receipt(through and not refused, self.transmissions, acks, refused)
        if self.queue:
            self.submit(self.queue.popleft())
        elif self.asleep:
            self.sleep(True)
        # This comes last, since it may run protocol code that sends again.
        if packet.tally.layer is None:
            self.settle(packet, outcome)
        if packet.done is not None and not packet.done.cancelled():
            packet.done.set_result(outcome)

    def _count(self, outcome: str, heard: list[LinkLayer] | None) -> None:
        packet, medium = self.packet, self.medium
        self.transmissions += 1
        tally = packet.tally
        tally.frames += 1
        tally.bytes += self.frame.payload
        self.sent_at = self.loop.now
        if medium.tracer is not None:
            heard_by = tuple([listener.id for listener in heard]) if heard else ()
            misses, self.misses = self.misses, ()
            medium.tracer((
                self.signal, self.loop.now, packet.to, self.sequence, packet, self.fragment,
                outcome, heard_by, misses, self.began,
            ))  # fmt: skip

    def _missed(self, radio: LinkLayer, cause: str) -> None:
        if self.medium.tracer is not None:
            self.misses += ((radio.id, cause, radio.draw),)
