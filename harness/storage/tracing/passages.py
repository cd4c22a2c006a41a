"""Following readings through a trace: where each one went, where it waited, and why."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from ....nodes.clock import SECOND, nanoseconds
from .decoding import Decoder
from .rows import RawEvent, Row, Step

Key = tuple[int, int]
"""A reading's origin and number. A merged reading has a key of its own."""
Wait = tuple[int, str, int]
"""Node, reason and nanoseconds."""

_UNPUBLISHED = "unpublished"
"""In place of a reason, until it is known whether the protocol publishes routes at all."""
_ACK_AIRTIMES = 2
"""A pause before a frame that is no longer than so many of them is the wait for an earlier ACK."""
_CARRIED = itemgetter("origin", "number", "hops")


@dataclass(eq=False)
class _Copy:
    node: int
    hops: int
    counted_to: int
    """The time up to which its waiting has been given a reason."""
    before: tuple[Wait, ...] = ()
    """The waits of the copies that it came from."""
    waited: Counter[str] = field(default_factory=Counter)
    tried: bool = False

    def wait(self, until: int, reason: str) -> None:
        if until > self.counted_to:
            self.waited[reason] += until - self.counted_to
            self.counted_to = until

    @property
    def waits(self) -> tuple[Wait, ...]:
        return (*self.before, *((self.node, why, time) for why, time in self.waited.items()))


@dataclass(eq=False)
class Passage:
    """One reading's way. A lost ACK leaves a copy behind, so the way may fork."""

    key: Key
    taken: int
    front: _Copy
    """The copy that has got furthest, or with which the reading ended."""
    copies: dict[tuple[int, Key, int], _Copy]
    """By node, by the key that it travels under, and by the hops that its frames count."""
    fate: str = "buffered"
    cause: str | None = None
    ended: int | None = None
    front_crashed: bool = False
    failures: Counter[str] = field(default_factory=Counter)
    """Its tries that came to nothing, by cause."""

    def latest_at(self, node: int) -> _Copy:
        return next((c for c in reversed(self.copies.values()) if c.node == node), self.front)


@dataclass
class _Holder:
    """What decides why readings wait at a sensor."""

    routed: bool | None = None
    collecting: bool = False
    blocked: bool = False
    """Whether its latest try to pass a reading on has failed."""
    copies: list[_Copy] = field(default_factory=list)


class Passages:
    def __init__(self, decoder: Decoder, only: Key | None = None, *, waits: bool = False) -> None:
        """Working out `waits` takes time for every reading that is waiting, at every frame."""
        self._decoder, self._only, self._waits = decoder, only, waits
        self._sensors = set(decoder.heading["ids"])
        self._carried: dict[Key, list[Passage]] = {}
        self._open: dict[Key, Passage] = {}
        self._holders: dict[int, _Holder] = defaultdict(_Holder)
        self._routes_published = False
        self._now = 0

    def follow(self, records: Iterable[Row | RawEvent | Step], end: int = 0) -> Iterator[Passage]:
        """In the order in which they were taken. Those still on their way have waited to `end`."""
        unreported: deque[Passage] = deque()
        for record in records:
            if isinstance(record, Row):
                self._now = record.end
                if record.data is not None and self._open:
                    self._frame(record)
            elif isinstance(record, RawEvent):
                self._event(record)
            elif passage := self._step(record):
                unreported.append(passage)
            while unreported and unreported[0].ended is not None:
                yield unreported.popleft()
        for passage in unreported:
            if passage.ended is None:
                self._idle(passage.front, max(end, self._now))
            yield passage

    def row(self, passage: Passage) -> dict[str, Any]:
        delivered, name = passage.fate == "delivered" and passage.ended, self._decoder.name
        return {
            "origin": name(passage.key[0]),
            "number": passage.key[1],
            "taken": passage.taken / SECOND,
            "fate": passage.fate,
            "latency": (delivered - passage.taken) / SECOND if delivered else None,
            "hops": passage.front.hops,
            "at": name(passage.front.node),
            "cause": passage.cause,
        }

    def waits(self, passage: Passage) -> list[dict[str, Any]]:
        """Once `follow` has ended. Each stay at a node has one entry for each reason."""
        unpublished = "no-route" if self._routes_published else "held"
        waits: list[dict[str, Any]] = []
        for node, reason, time in passage.front.waits:
            name, reason = self._decoder.name(node), reason.replace(_UNPUBLISHED, unpublished)
            if not waits or (waits[-1]["node"], waits[-1]["reason"]) != (name, reason):
                waits.append({"node": name, "seconds": 0.0, "reason": reason})
            waits[-1]["seconds"] += time / SECOND
        return waits

    def _step(self, step: Step) -> Passage | None:
        key, self._now = (step.origin, step.number), step.time
        if step.what == "taken":
            if self._only in (None, key):
                copy = self._hold(_Copy(step.origin, 0, step.time))
                self._open[key] = Passage(key, step.time, copy, {(step.origin, key, 0): copy})
                self._carried[key] = [self._open[key]]
                return self._open[key]
        elif step.what.startswith("merged "):
            node, number = map(int, step.what.split()[1:])
            for passage in self._carried.get(key, ()):
                passage.copies[node, (node, number), 0] = passage.latest_at(node)
                self._carried.setdefault((node, number), []).append(passage)
        elif key in self._open:
            self._end(self._open.pop(key), step)
        return None

    def _end(self, passage: Passage, step: Step) -> None:
        passage.ended, passage.fate = step.time, step.what
        if step.what == "delivered":
            # A copy may reach the base while the sink still carries another.
            arrived = [copy for copy in passage.copies.values() if copy.node not in self._sensors]
            passage.front = next((c for c in arrived if c.counted_to == step.time), arrived[0])
        else:
            passage.fate, passage.cause = "lost", step.what
        self._idle(passage.front, step.time)
        for key in {key for _, key, _ in passage.copies}:
            self._carried[key] = [other for other in self._carried[key] if other is not passage]
            if not self._carried[key]:
                del self._carried[key]
        for copy in set(passage.copies.values()) if self._waits else ():
            self._holders[copy.node].copies.remove(copy)

    def _event(self, event: RawEvent) -> None:
        node, details, self._now = event.node, event.details, event.time
        if node not in self._sensors or node is None:
            return
        holder = self._holders[node]
        if event.kind == "gave-up":
            carried = _CARRIED(details) if "origin" in details else None
            if carried and details["cause"] == "channel-busy":
                for passage in self._carried.get(carried[:2], ()):
                    passage.failures["channel-busy"] += 1
            self._sending(node, (nanoseconds(details["began"]), event.time), carried, False, 0)
            return
        for copy in holder.copies:
            self._idle(copy, event.time)
        if event.kind == "publish":
            if "parents" in details:
                holder.routed, self._routes_published = bool(details["parents"]), True
            if "role" in details:
                holder.collecting = details["role"] == "rendezvous"
        elif event.kind in ("crash", "death"):
            holder.routed, holder.collecting, holder.blocked = None, False, False
            for passage in self._open.values():
                passage.front_crashed |= passage.front.node == node
        elif event.kind == "reading-lost" and (
            lost := self._open.get((details["origin"], details["number"]))
        ):
            lost.front = lost.latest_at(node)

    def _frame(self, row: Row) -> None:
        carried, through = row.reading, row.outcome == "received"
        began, slack = row.start - row.waited, _ACK_AIRTIMES * row.airtime
        passed = through or row.outcome == "duplicate"
        self._sending(row.sender, (began, row.end), carried, passed, slack)
        if carried is None:
            return
        key, hops = carried[:2], carried[2]
        for passage in self._carried.get(key, ()):
            copy = passage.copies.get((row.sender, key, hops)) or passage.latest_at(row.sender)
            if not passed:
                passage.failures[row.why or row.outcome] += 1
            arrival = row.receiver, key, hops + 1
            if through and row.fragment + 1 == row.fragments:
                if arrival not in passage.copies:
                    new = _Copy(row.receiver, copy.hops + 1, row.end, copy.waits)
                    passage.copies[arrival] = self._hold(new)
                copy = passage.copies[arrival]
            if copy.hops > passage.front.hops or passage.front_crashed:
                passage.front, passage.front_crashed = copy, False

    def _sending(
        self,
        node: int,
        span: tuple[int, int],
        carried: tuple[int, int, int] | None,
        through: bool,
        slack: int,
    ) -> None:
        """A sensor's MAC has spent this time on one message."""
        holder = self._holders[node]
        if not self._waits or node not in self._sensors:
            return
        passages = self._carried.get(carried[:2], ()) if carried else ()
        own = [p.copies.get((node, carried[:2], carried[2])) for p in passages] if carried else []
        for copy in holder.copies:
            if span[0] > copy.counted_to + slack:
                self._idle(copy, span[0])
            reason = self._reason(copy)
            if copy in own:
                reason, copy.tried = "sending" if through else "retrying", True
            elif reason == "held" or (carried and reason != "no-route"):
                reason = "queued"
            copy.wait(span[1], reason)
        if carried:
            holder.blocked = not through

    def _hold(self, copy: _Copy) -> _Copy:
        if self._waits:
            self._holders[copy.node].copies.append(copy)
        return copy

    def _idle(self, copy: _Copy, until: int) -> None:
        if self._waits:
            copy.wait(until, self._reason(copy))

    def _reason(self, copy: _Copy) -> str:
        """Why a copy waits while its node's radio has nothing to send."""
        holder = self._holders[copy.node]
        if copy.node not in self._sensors:
            return "carried"
        if holder.collecting:
            return "awaiting-sink"
        if holder.routed is False:
            return "no-route"
        if copy.tried:
            return "retrying"
        return "queued" if holder.blocked else "held" if holder.routed else _UNPUBLISHED
