"""A sensor's side of meeting the sink: keeping readings for it, and uploading when it comes."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable

from ...nodes import SINK, Sensor, message
from ...nodes.radio.links import USABLE_ETX, Point
from .gradient import STRANDED_ROUNDS
from .layers import layer
from .pacing import base_interval, round_time, send_with_retries, sleep_until
from .router import Router
from .upload import Upload
from .visit_schedule import VisitSchedule, next_visit, silence_timeout

_MAX_FAILURES = 10
"""Sends in a row that may fail before an upload is given up."""
_SCHEDULED_FAILURES_PER_ETX = 1.5
"""A scheduled upload gives up sooner, since every try is wasted if the sink is not there."""
_SINK_ETX_GAIN_FRACTION = 0.25
_REPLY_TRIES = 2
_PASSING_RANGES = 0.95
_SEARCH_REPLY_INTERVALS = 0.2
"""This must be within the time for which the sink listens."""
_CALL_JITTER_INTERVALS = 0.5
_ISOLATED_PENALTY_RANGES = 10


@layer("collection")
@message
class Visit:
    """The sink is here: upload, and go on collecting for it."""

    lease: int
    """Seconds after which, with no sign of the sink, the sensor may stop collecting.

    Zero asks for this one upload only.
    """
    stay: int
    """Seconds for which the sink will take further readings as they come."""
    dates: VisitSchedule | None = None
    """The visit schedule: when the sink will be back, to listen without sending a `Visit`."""


@layer("collection")
@message
class Uploaded:
    """Ends an upload that has no last reading to say so."""


@layer("collection")
@message
class Release:
    """The sink will not come back."""


@layer("collection")
@message
class Passing:
    """The sink is near, and collects any backlog."""

    position: Point
    least: int
    """The fewest readings that are worth a visit."""


@layer("collection")
@message
class Backlog:
    """Asks the sink to wait."""


@layer("collection")
@message
class Call:
    """The sink looks for a sensor to collect for it here."""

    position: Point
    beaten: float | None
    """The best rank offered so far."""


@layer("repair")
@message
class Search:
    """The sink looks for sensors that have no route."""


@layer("collection")
@message
class Offer:
    rank: float
    """Lower is better: any distance from the caller, plus a penalty for having no neighbours."""
    position: Point


class Rendezvous:
    """Lets a sensor become a rendezvous point, and upload its readings when the sink visits."""

    def __init__(
        self,
        node: Sensor,
        router: Router,
        *,
        repair: bool = True,
        _awaited: Callable[[], bool] = bool,
    ) -> None:
        """With `repair`, a sensor that the sink has stopped visiting sends its readings on."""
        self.deserted = False
        """Whether a lease has run out since the sink last came."""
        self._node = node
        self._router = router
        self.__upload_failed = False
        """While this is set, a `Visit` renews no lease: the link may work one way only."""
        self._repair = repair
        self.__awaited = _awaited
        """Whether another sink is due, so that one's `Release` does not end its collecting."""
        self._lease: asyncio.Handle | None = None
        self.__lease_ends = math.inf
        self.__sink, self.__sink_etx = SINK, 1.0
        """The one that came last, and its link."""
        self.__meeting: asyncio.Task[None] | None = None
        node.on(Visit, self.__hear_visit)
        node.on(Release, self.__hear_release)
        node.on(Call, self.__hear_call)
        node.on(Search, self.__hear_search)
        node.on(Passing, self.__hear_passing)

    def appoint(self, lease: float = math.inf, *, root: bool = True) -> None:
        """Collect readings for the sink, for `lease` seconds unless it visits."""
        self._router.collect(True, root=root)
        self.__set_lease(lease)

    def resign(self) -> None:
        """Stop collecting, and forward readings again."""
        self.__end_meeting()
        self._router.collect(False)

    def __set_lease(self, seconds: float) -> None:
        if self._lease is not None:
            self._lease.cancel()
        self.__lease_ends = self._node.now + seconds
        if self._repair:
            self._lease = self._node.after(seconds, self.__expire_lease)

    def __expire_lease(self) -> None:
        if self._router.collecting:
            self.deserted = True
            self.resign()

    def __end_meeting(self) -> None:
        if self.__meeting is not None:
            self.__meeting.cancel()
        self._router.redirect(False)

    def __hear_release(self, sink: int, _: Release) -> None:
        if sink == self.__sink or self.__meeting is None:
            self.__end_meeting()
            if not self.__awaited():
                self.resign()

    def __hear_visit(self, sink: int, visit: Visit) -> None:
        self.__sink = sink
        if visit.lease and not self.__upload_failed:
            self.appoint()
        self.__end_meeting()
        self.__meeting = self._node.spawn(self.__meet(visit))

    async def __meet(self, visit: Visit) -> None:
        """After a failed upload, the lease is renewed only once the sink has answered again."""
        node = self._node
        leaves = node.now + visit.stay
        heard = await self.__upload(_MAX_FAILURES)
        if visit.lease and (heard or not self.__upload_failed):
            self.appoint(visit.lease + visit.stay + silence_timeout(node) * bool(visit.dates))
            self.deserted &= not heard
        self.__upload_failed = not heard
        if heard and node.now < leaves:
            await self.__stream(leaves)
            self.__shorten_lease(visit.lease)
        if visit.dates is not None:
            await self.__follow_schedule(visit.dates, visit.lease)

    async def __upload(self, max_failures: int) -> bool:
        """Upload what is waiting; true if the sink was there.

        Later arrivals wait for the next lap, or a busy sensor could keep the sink for ever.
        """
        node, router = self._node, self._router
        waiting = len(node.buffer) + len(router.outbox)
        upload = Upload(waiting, max_failures, len(node.buffer.own), self.__sink)
        if upload.left:
            router.redirect(upload)
            await upload.over
        if upload.acks:
            etx = upload.transmissions / upload.acks
            self.__sink_etx += (etx - self.__sink_etx) * _SINK_ETX_GAIN_FRACTION
        if upload.closed or (upload.transmissions and not upload.acks):
            return upload.closed
        return await send_with_retries(node, upload.to, Uploaded(), _REPLY_TRIES) or upload.acks > 0

    async def __stream(self, until: float) -> None:
        """Send readings as they come, for as long as the sink stays."""
        self._router.redirect(upload := Upload(math.inf, _MAX_FAILURES, to=self.__sink))
        timer = self._node.after(until - self._node.now, self._router.redirect, False)
        try:
            await upload.over
        finally:
            timer.cancel()

    async def __follow_schedule(self, schedule: VisitSchedule, lease: int) -> None:
        """Upload whenever the sink is due, and stay silent if there is nothing to upload."""
        node, router = self._node, self._router
        while router.collecting:
            while not (node.buffer or router.outbox):
                await node.buffer.change()
            await sleep_until(node, next_visit(schedule, node.now))
            if not router.collecting:
                return
            if router.outbox:
                # The sink waits only once it sees a reading or this, and readings go last.
                await node.send(self.__sink, Backlog())
            failures = math.ceil(_SCHEDULED_FAILURES_PER_ETX * self.__sink_etx)
            if await self.__upload(min(failures, _MAX_FAILURES)):
                self.__set_lease(lease + silence_timeout(node))
            else:
                # The lease runs from the visit before, as it does without a schedule.
                self.__shorten_lease(lease - schedule[1] / 1000)

    def __shorten_lease(self, lease: float) -> None:
        """Take the allowance for silence off the lease, once the sink is absent or has left."""
        if lease and self._node.now + lease < self.__lease_ends:
            self.__set_lease(lease)

    async def __hear_passing(self, sink: int, passing: Passing) -> None:
        node = self._node
        near = math.dist(node.position, passing.position) <= _PASSING_RANGES * node.settings.range
        if near and len(node.buffer) >= passing.least and not self._router.uploading:
            await asyncio.sleep(node.random.uniform(0, base_interval(node)))
            await node.send(sink, Backlog())

    async def __hear_call(self, sink: int, call: Call) -> None:
        node = self._node
        rank = math.dist(node.position, call.position) / node.settings.range + self.__penalty()
        if call.beaten is None or rank < call.beaten:
            # The nearest sensors answer first.
            wait = min(rank, 1) + node.random.uniform(0, _CALL_JITTER_INTERVALS)
            await asyncio.sleep(base_interval(node) * wait)
            await node.send(sink, Offer(rank, node.position))

    async def __hear_search(self, sink: int, _: Search) -> None:
        node = self._node
        if self._router.stranded_for >= STRANDED_ROUNDS * round_time(node):
            await asyncio.sleep(
                node.random.uniform(0, _SEARCH_REPLY_INTERVALS * base_interval(node))
            )
            await send_with_retries(
                node, sink, Offer(self.__penalty(), node.position), _REPLY_TRIES
            )

    def __penalty(self) -> int:
        return _ISOLATED_PENALTY_RANGES * (not self._router.neighbours.good(USABLE_ETX))
