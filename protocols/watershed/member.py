"""A sensor's life under the watershed protocol: one clustering after another (Algorithm 7)."""

from __future__ import annotations

import asyncio

from ...nodes import SINK, Sensor
from ...nodes.addresses import is_sensor
from ..parts.pacing import Announcer, base_interval, send_with_retries, sleep_until
from ..parts.rendezvous import Rendezvous
from ..parts.router import Router
from ..parts.upstream import Upstream, record_route
from .clustering import Clustering, Energy, Membership
from .relays import RelaySelection
from .trajectory import Order, Rebuild, Report, Summary, Who

_ROUTE_TIMEOUT_REBUILDS = 2
"""The old routes are dropped after this many times the expected length of a rebuild."""
_REPLY_JITTER_INTERVALS = 2
_ORDER_TRIES = 16


class Member:
    def __init__(
        self,
        node: Sensor,
        router: Router,
        rendezvous: Rendezvous,
        clustering: Clustering,
        relays: RelaySelection,
    ) -> None:
        self._node = node
        self._router = router
        self._upstream = Upstream(node, router)
        self._rendezvous = rendezvous
        self._clustering = clustering
        self._relays = relays
        self._member = Membership(-1)
        self._epoch = 0
        self._next_order = 0.0
        self._summary: Summary | None = None
        self._sink_knows = True
        self._forming: asyncio.Task[None] | None = None
        self._announcer = Announcer(node)
        node.on(Summary, self._hear_summary)
        node.on(Who, self._asked)
        node.on(Rebuild, self._hear_rebuild)
        node.on(Energy, self._hear_energy)
        node.on(Report, lambda _, report: self._pass_up(report))
        node.on(Order, self._hear_order)

    async def build(self) -> None:
        """The first clustering, on the energies with which the sensors were deployed."""
        energy = self._node.energy
        self._router._await_root()
        await self._router.neighbours.discover()
        await self._form(0, energy)
        self._node.publish(cluster_head=self._member.head)
        self._router.follow(None, role="head" if self._member.cluster else "member")
        if self._member.cluster is not None:
            self._hear_summary(self._node.id, Summary(0, self._member.cluster))

    async def _rebuild(self, rebuild: Rebuild) -> None:
        node = self._node
        await sleep_until(node, rebuild.begins)
        then, had = self._relays.switched
        rate = (had - node.energy) / max(node.now - then, 1e-9)
        # The floor keeps the order among sensors that expect to be empty.
        predicted = max(node.energy - rate * rebuild.takes, node.energy * 1e-3)
        await self._form(rebuild.epoch, predicted)
        if self._member.cluster is not None:
            self._pass_up(Report(rebuild.epoch, self._member.cluster, []))
        await sleep_until(node, rebuild.begins + _ROUTE_TIMEOUT_REBUILDS * rebuild.takes)
        self._relays.give_up(rebuild.epoch)

    async def _form(self, epoch: int, energy: float) -> None:
        self._member = await self._clustering.form(epoch, energy)
        self._relays.prepare(self._member)

    def _hear_rebuild(self, _: int, rebuild: Rebuild) -> None:
        if rebuild.epoch > self._epoch:
            self._epoch = rebuild.epoch
            self._announcer.announce(rebuild)
            if self._forming is not None:
                self._forming.cancel()
            self._forming = self._node.spawn(self._rebuild(rebuild))

    def _hear_energy(self, _: int, energy: Energy) -> None:
        """Others are clustering and this sensor missed `Rebuild`, so it will get no new route."""
        if energy.epoch > self._epoch:
            self._epoch = energy.epoch
            self._node.after(self._node.settings.delay_bound, self._relays.give_up, energy.epoch)

    def _hear_summary(self, _: int, summary: Summary) -> None:
        """Every member keeps it, so that the sink learns of a cluster by meeting any of them."""
        if self._summary is None and summary.cluster.head == self._member.head:
            self._summary = summary
            self._announcer.announce(summary)

    async def _asked(self, _: int, who: Who) -> None:
        if self._summary is None:
            return
        answering, self._sink_knows = not self._sink_knows, self._summary.cluster.head in who.known
        if not answering and not self._sink_knows:
            window = _REPLY_JITTER_INTERVALS * base_interval(self._node)
            await asyncio.sleep(self._node.random.uniform(0, window))
            if not self._sink_knows:
                await self._node.send(SINK, self._summary)
            self._sink_knows = True

    def _pass_up(self, report: Report) -> None:
        report.path = record_route(report.path, self._node)
        self._upstream.relay(report, report.cluster.head, report.epoch)

    async def _hear_order(self, sender: int, order: Order) -> None:
        if order.path:
            if not is_sensor(sender):
                # The stop spaces the orders out, so that the sink need not wait while it does.
                due = max(self._next_order, self._node.now)
                self._next_order = due + base_interval(self._node)
                await sleep_until(self._node, due)
            await send_with_retries(self._node, order.path.pop(), order, _ORDER_TRIES)
        elif order.epoch == self._member.epoch and self._member.head == self._node.id:
            if not (order.relays or self._router.collecting):
                # As a root before the first lap, it would attract sensors that await orders.
                self._rendezvous.appoint(order.lease, root=order.epoch > 0)
            self._relays.begin(order.relays)
