"""The sink's side of one upload: asking for it or listening for it, and waiting until it ends."""

from __future__ import annotations

import asyncio
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...sink import Sink
from .pacing import Backoff, base_interval, round_time, send_with_retries, sleep_until
from .rendezvous import Backlog, Release, Uploaded, Visit
from .upload import LAST
from .visit_schedule import LISTENING_INTERVALS, VisitSchedule, silence_timeout

VISIT_TRIES = 10
_VISIT_TRIES_WHEN_SILENT = 2
_UPLOAD_ATTEMPTS = 2
_RELEASE_TRIES = 4
_SILENT_BACKOFF_FRACTION = 0.5
_UPLOAD_TIMEOUT_ROUNDS = 2
_LATE_LISTENING_FRACTION = 0.25
"""A sink that is later than this much of its listening time may have missed the upload."""


@dataclass(slots=True)
class _Contact:
    """What the sink has heard from a sensor, and what it has announced to it."""

    heard: float = -math.inf
    closed: float = -math.inf
    """When its latest upload ended."""
    schedule: VisitSchedule | None = None
    stay_ends: float = -math.inf
    retries: Backoff | None = None
    """While it does not answer."""


class Visits:
    def __init__(self, node: Sink) -> None:
        self._node = node
        self._contacts: defaultdict[int, _Contact] = defaultdict(_Contact)
        self._closing = asyncio.Event()
        self._listening = LISTENING_INTERVALS * base_interval(node)
        self._staying: set[int] = set()
        node.on(Uploaded, lambda sender, _: self.hear(sender, LAST))
        node.on(Backlog, lambda sender, _: self.hear(sender, None))

    def hear(self, sender: int, note: Any) -> None:
        """`note` is the frame's per-hop header."""
        contact = self._contacts[sender]
        contact.heard, contact.retries = self._node.now, None
        if note is LAST:
            contact.closed = contact.heard
            self._closing.set()

    async def collect(
        self, sensor: int, lease: int, stay: float, due: tuple[VisitSchedule, float] | None
    ) -> bool:
        """Collect with as few messages as possible. False if the sensor is not there."""
        node, contact = self._node, self._contacts[sensor]
        schedule, due_at = due or (None, math.inf)
        if contact.retries is not None:
            if not contact.retries.due(node.now):
                return False
            visit = Visit(lease, int(stay), schedule)
            return await self.ask(sensor, visit, _VISIT_TRIES_WHEN_SILENT)
        if stay:
            if node.now + stay <= contact.stay_ends:
                return True
            # With this longer stay, one `Visit` both renews it and checks that the stop is alive.
            stay += silence_timeout(node)
        elif schedule is not None and schedule == contact.schedule:
            listening = self._listening
            if node.now <= due_at + listening * _LATE_LISTENING_FRACTION or contact.heard >= due_at:
                await sleep_until(node, due_at + listening)
                if contact.heard >= due_at:
                    if contact.closed >= due_at or await self._upload_ends(contact, due_at):
                        return True
                elif node.now - contact.heard <= silence_timeout(node):
                    return True
        return await self.ask(sensor, Visit(lease, math.ceil(stay), schedule), VISIT_TRIES)

    async def ask(self, sensor: int, visit: Visit, tries: int = VISIT_TRIES) -> bool:
        """Have a sensor upload, and wait while it does. False if it does not answer."""
        node, contact = self._node, self._contacts[sensor]
        contact.schedule, contact.stay_ends = None, -math.inf
        answered = False
        for _ in range(_UPLOAD_ATTEMPTS if visit.lease else 1):
            asked = node.now
            if not await send_with_retries(node, sensor, visit, tries):
                break
            answered, contact.retries = True, None
            if await self._upload_ends(contact, asked):
                contact.schedule, contact.stay_ends = visit.dates, asked + visit.stay
                self._staying.add(sensor)
                break
        if not answered and visit.lease and contact.retries is None:
            contact.retries = Backoff(node.now, _SILENT_BACKOFF_FRACTION)
        return answered

    async def release(self, sensor: int) -> None:
        contact = self._contacts[sensor]
        contact.schedule, contact.stay_ends = None, -math.inf
        tries = _RELEASE_TRIES if contact.retries is None else 1
        await send_with_retries(self._node, sensor, Release(), tries)

    def depart(self) -> None:
        """The sink is leaving, whatever it has said about staying."""
        while self._staying:
            self._contacts[self._staying.pop()].stay_ends = -math.inf

    async def _upload_ends(self, contact: _Contact, began: float) -> bool:
        """False if the sensor fell silent before it had finished."""
        heard = None
        while contact.closed < began and (heard != contact.heard):
            heard = contact.heard
            with suppress(TimeoutError):
                async with asyncio.timeout(_UPLOAD_TIMEOUT_ROUNDS * round_time(self._node)):
                    while contact.closed < began:
                        self._closing.clear()
                        await self._closing.wait()
        return contact.closed >= began
