"""A sensor's side of a plan: the next hop that its table gives for the present turn."""

from __future__ import annotations

import asyncio
from contextlib import suppress
from functools import partial

from ...nodes import SINK, Sensor
from ..parts.fleet import is_fleet
from ..parts.pacing import round_time
from ..parts.rendezvous import Rendezvous
from ..parts.router import Router
from .dissemination import BundleRelay, Parcel
from .tables import Table, changed
from .timetable import Timetable, Turn, TurnTimer

PLAN_TIMEOUT_ROUNDS = 150
"""For how long newly deployed sensors hold their readings, which would congest dissemination."""
_SAME_INSTANT_SECONDS = 1e-3


class Follower:
    """With no table, or one that has missed a plan version, a sensor takes the router's detour.

    The version is the router's epoch, so routes from two versions cannot form a loop.
    """

    def __init__(self, node: Sensor, router: Router, *, repair: bool = True) -> None:
        self.version = 0
        """Of the newest table that this sensor holds."""
        self.table: Table = {}
        self.missed = False
        """Set when changes arrive that it cannot apply. Whoever reports this clears it."""
        self._node, self._router = node, router
        self._rendezvous = Rendezvous(
            node, router, repair=repair, _awaited=lambda: self._stop and is_fleet(node)
        )
        self._turn_timer = TurnTimer(node)
        self._begun = asyncio.Event()
        self._stop = False
        self._retirement: asyncio.Handle | None = None
        self._arrival: asyncio.Handle | None = None
        BundleRelay(node, self._adopt)
        if node.now == 0:
            router.hold(True)
            node.spawn(self._await_plan())

    async def _await_plan(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._begun.wait(), PLAN_TIMEOUT_ROUNDS * round_time(self._node))
        self._router.hold(False)

    def _adopt(self, timetable: Timetable, update: Parcel) -> None:
        assert update.changes is not None
        if timetable.version <= self.version:
            return
        if update.whole or timetable.version == self.version + 1:
            self.version = timetable.version
            self.table = changed({} if update.whole else self.table, update.changes)
            self._turn_timer.follow(timetable, partial(self._begin, timetable, self.table))
        else:
            self.missed = True

    def _begin(self, timetable: Timetable, table: Table, turn: Turn) -> None:
        node, hop = self._node, table.get(turn.phase)
        if not self._begun.is_set():
            self._begun.set()
            if node.now <= timetable.begins + _SAME_INSTANT_SECONDS:
                self._router.forget_detours()
        if self._arrival is not None:
            self._arrival.cancel()
            self._sink_arrives(None)
        was_stop, self._stop = self._stop, hop == node.id
        if self._stop:
            if self._retirement is not None:
                self._retirement.cancel()
            # Only a visit renews a lease, or a stop that the sink cannot reach would stay one.
            if not (self._router.collecting or self._rendezvous.deserted):
                self._rendezvous.appoint(timetable.lease)
        elif was_stop and node.settings.timely_tour is not None:
            self._rendezvous.resign()
        elif was_stop:
            # It collects until the sink's last visit, so that no reading has to travel twice.
            self._retirement = node.after(timetable.lease, self._rendezvous.resign)
        if hop == SINK and turn.phase in timetable.stands:
            stop, move = timetable.stands[turn.phase]
            if node.now < turn.begins + move:
                hop = stop
                self._arrival = node.after(turn.begins + move - node.now, self._sink_arrives, SINK)
                if stop == node.id:
                    self._router.collect(True, root=False)
        self._router.follow(None if hop == node.id else hop, epoch=timetable.version)
        if node.now <= max(turn.begins, timetable.begins) + _SAME_INSTANT_SECONDS:
            self._router.rest_gradient()

    def _sink_arrives(self, hop: int | None) -> None:
        """While the sink drove, its next stop's sensor collected in its place. That ends now."""
        self._arrival = None
        self._router.follow(hop)
        self._router.collect(False)
