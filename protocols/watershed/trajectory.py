"""The sink's side: learning the clusters, choosing a trajectory, and handing out relay clusters."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Sequence
from itertools import chain

from ...nodes import message
from ...nodes.radio.links import Point
from ...sink import Sink
from ...sink.planners.parts.deadline import longest_tour
from ...sink.planners.parts.tour import shortest_tour, tour_length
from ...sink.planners.watershed.rules import Cluster, relay_clusters, team_trajectory, trajectory
from ..parts.changeover import oldest_first
from ..parts.collector import Collector, EndLap, Stop
from ..parts.fleet import answer_roll_calls, gathering_time, is_fleet, is_homebound, roll_call
from ..parts.pacing import base_interval, is_literal, round_time, send_with_retries
from ..parts.walks import lanes, toward
from .clustering import CLUSTERING_ROUNDS
from .spread import SpreadMonitor

ChooseHeads = Callable[[Sequence[Cluster], Point, tuple[Point, Point], float, int], list[int]]
"""From the clusters, depot, area, tour limit and effort to the heads to visit, in order."""

_FLOOD_ROUNDS = 10
_REPORT_ROUNDS = 15
_KNOWN_PER_CALL = 24
_WHO_GAP_INTERVALS, _WHO_GAP_RANGES = 2, 0.25
_LAST_ANSWER_ROUNDS = 2
_APPROACH_RANGES = 0.5
_LEASE_WALKS, _LEASE_ROUNDS_PER_HEAD = 2, 4
_REBUILD_LAPS = 2
"""One to gather the reports, and one to hand out the orders."""
_QUICK_TRIES = 2
_SHARE_TIMEOUT_WALKS = 2


@message
class Who:
    """Asks for the summaries of the clusters that it does not list."""

    known: frozenset[int]


@message
class Summary:
    epoch: int
    cluster: Cluster


@message
class Report:
    """A new cluster's summary on its way to the sink over the old routes."""

    epoch: int
    cluster: Cluster
    path: list[int]


@message
class Order:
    """A head's relay clusters, or none for a rendezvous head."""

    epoch: int
    relays: tuple[int, ...]
    lease: int
    """For how long a rendezvous head may expect the sink."""
    path: list[int]
    """The hops still to go, last first."""


@message
class Rebuild:
    epoch: int
    begins: float
    takes: int
    """Seconds until the new routes should be in use."""


@message
class Share:
    """A further sink's first tour, and the heads to which it is to bring their orders."""

    tour: list[int]
    clusters: list[Cluster]
    relays: dict[int, tuple[int, ...]]


class Trajectory:
    """The sink's part of watershed: it learns the clusters, chooses a tour and drives it."""

    def __init__(self, node: Sink, collector: Collector, choose: ChooseHeads, effort: int) -> None:
        self._node = node
        self._collector = collector
        self._choose = choose
        self._effort = effort
        settings = node.settings
        self.__limit = longest_tour(settings.tour_limit, settings.timely_tour, changing=True)
        self.__depot = is_homebound(node) or settings.timely_tour is None
        """Under a deadline there is no time to begin each new tour at the start."""
        self.__ordered: dict[int | None, float] = {}
        """When each head was sent its latest order."""
        self.__share: Share | None = None
        self.__in_step = is_fleet(node) or node.now > 0
        """Whether epochs go by the clock, so that sinks agree on them without a message."""
        self._epoch = 0
        rounds = _FLOOD_ROUNDS + CLUSTERING_ROUNDS + _REPORT_ROUNDS
        self._clustering_time = rounds * round_time(node)
        self._period = self._due = self._reports_due = self._give_up_at = math.inf
        self._to_visit: list[Stop] = []
        """The stops that the present step of a rebuild still needs. Empty between rebuilds."""
        self._next_tour: list[Stop] = []
        self._orders: dict[int, Order] = {}
        self._clusters: dict[int, Cluster] = {}
        self._paths: dict[int, list[int]] = {}
        node.on(Summary, self._hear_summary)
        node.on(Report, self._hear_report)

    async def first_walk(self) -> None:
        """Cross the whole field, asking whoever is near about their cluster."""
        asking = self._node.spawn(self._keep_asking())
        for corner in lanes(self._node):
            await self._node.drive(corner)
        await asyncio.sleep(_LAST_ANSWER_ROUNDS * round_time(self._node))
        asking.cancel()

    async def second_walk(self) -> None:
        """Visit every head that has an order, then take up the trajectory."""
        node = self._node
        stops, orders = await self.__own_share() if is_fleet(node) else self._decide(0)
        heads = list(orders)
        points = [node.position, *(self._clusters[head].position for head in heads)]
        order = shortest_tour(points)
        metres = tour_length([points[place] for place in order]) + node.settings.tour_limit
        at_heads = _LEASE_ROUNDS_PER_HEAD * len(heads) * round_time(node)
        lease = math.ceil(_LEASE_WALKS * metres / node.settings.speed + at_heads)
        for place in order[1:]:
            head, position = heads[place - 1], points[place]
            orders[head].lease = lease + self._collector.lease
            # Within range is near enough, unless the link turns out to be poor.
            short = math.dist(node.position, position) - node.settings.range * _APPROACH_RANGES
            await node.drive(toward(node.position, position, short))
            from_afar = 0 if is_literal(node) else _QUICK_TRIES
            if not await send_with_retries(node, head, orders[head], from_afar):
                await node.drive(position)
                if not await send_with_retries(node, head, orders[head]):
                    node.warn("a head did not answer when called on")
        self._collector.set_tour(stops, depot=self.__depot)

    async def collect(self, rebuild_every: float, *, _spread: SpreadMonitor | None = None) -> None:
        """Drive laps for ever. A rebuild takes its steps at the stops, as the sink comes by."""
        self._period = self._due = rebuild_every
        if self.__in_step and rebuild_every < math.inf:
            self._due *= self._node.now // rebuild_every + 1
        self.__spread, self.__since = _spread, self._node.now
        self._node.publish(phase="collection")
        while True:
            await self._collector.lap(self._uploaded, on_arrival=self._arrived)

    async def _await_share(self, clustering: float) -> bool:
        """For a further sink. It waits at the leader's start while that makes the first walk."""
        node, shares = self._node, self._node.receive(Share)
        answer_roll_calls(node)
        await node.drive(node.settings.starts[0])
        walk = tour_length([node.position, *lanes(node)]) / node.settings.speed
        swaps = _SHARE_TIMEOUT_WALKS * (node.settings.swap or 0)
        if news := await shares.get(_SHARE_TIMEOUT_WALKS * (clustering + walk + swaps)):
            self.__share = news[1]
        return news is not None

    async def __own_share(self) -> tuple[list[Stop], dict[int, Order]]:
        share = self.__share or await self.__share_out()
        self._clusters = {cluster.head: cluster for cluster in share.clusters}
        stops = [Stop(self._clusters[head].position, head) for head in share.tour]
        orders = {head: Order(0, through, 0, []) for head, through in share.relays.items()}
        return stops or [Stop(self._node.start)], orders

    async def __share_out(self) -> Share:
        """The team's tours, from one search. Each head gets its order from the nearest tour."""
        node, settings = self._node, self._node.settings
        if self._choose is not trajectory:
            node.warn("choose_heads applies to rebuilds, and not to a fleet's first tours")
        present = await roll_call(node, gathering_time(node))
        starts = [settings.starts[index] for index in present]
        clusters = [self._clusters[head] for head in sorted(self._clusters)]
        tours = team_trajectory(clusters, starts, node.area, self.__limit, self._effort)
        place = {cluster.head: cluster.position for cluster in clusters}
        shares = [Share(tour, [], {}) for tour in tours]
        for head, through in relay_clusters(clusters, list(chain(*tours))).items():
            away = [min([math.dist(place[head], place[h]) for h in t] or [math.inf]) for t in tours]
            nearest = shares[away.index(min(away))]
            nearest.clusters.append(self._clusters[head])
            nearest.relays[head] = through
        for index, share in zip(present[1:], shares[1:], strict=True):
            await send_with_retries(node, settings.sinks[index], share)
        return shares[0]

    async def _arrived(self, stop: Stop) -> None:
        node, spread = self._node, self.__spread
        if self._to_visit:
            self.__since = node.now
        elif spread and spread.rising(self.__since, node.now, self._collector.lap_time):
            self._due = node.now
        if begins := not self._to_visit and node.now >= self._due:
            self._epoch = max(self._epoch + 1, int(node.now // self._period) * self.__in_step)
            self._clusters, self._paths = {}, {}
            self._to_visit = list(self._collector.stops)
            self._reports_due = node.now + self._clustering_time
            self._give_up_at = self._reports_due + self._clustering_time + self._collector.lap_time
            # Rebuilds that a slow lap has made it miss are not made up for.
            self._due = self._period * (node.now // self._period + 1)
            node.publish(rebuild=self._epoch, phase="rebuild")
        if self._next_tour:
            # Orders go before the upload, to take the load off the old routes sooner.
            await self._hand_out(stop)
        elif begins or (self._to_visit and not is_literal(node)):
            # Flooding from every stop wakes the parts of the field that the first flood missed.
            await self._flood(stop)

    async def _uploaded(self, stop: Stop) -> None:
        node, collector = self._node, self._collector
        if not self._to_visit or node.now < self._reports_due:
            return
        if not self._next_tour:
            self._to_visit = [other for other in self._to_visit if other is not stop]
            if self._to_visit:
                return
            if not self._clusters and node.now > self._give_up_at:
                node.warn("no cluster reported during a rebuild, so the tour stays as it was")
                node.publish(phase="collection")
                return
            self._to_visit = list(collector.stops)
            if not self._clusters:
                return
            self._next_tour, self._orders = self._decide(collector.lease)
        await self._hand_out(stop)
        staying = {new.sensor for new in self._next_tour}
        await collector.release([sensor for sensor in stop.collectors if sensor not in staying])
        self._to_visit = [other for other in self._to_visit if other is not stop]
        if not self._to_visit:
            if not self.__depot:
                self._next_tour = oldest_first(node, self._next_tour, self.__ordered)
            collector.set_tour(self._next_tour, depot=self.__depot)
            self._next_tour = []
            node.publish(phase="collection")
            raise EndLap

    async def _flood(self, stop: Stop) -> None:
        node = self._node
        takes = math.ceil(self._clustering_time + _REBUILD_LAPS * self._collector.lap_time)
        rebuild = Rebuild(self._epoch, node.now + _FLOOD_ROUNDS * round_time(node), takes)
        await node.broadcast(rebuild)
        for sensor in () if is_literal(node) else stop.collectors:
            await send_with_retries(node, sensor, rebuild, _QUICK_TRIES)

    async def _hand_out(self, stop: Stop) -> None:
        """Each order goes back the way its report came."""
        for sensor in stop.collectors:
            for head in [head for head in self._orders if self._paths[head][-1] == sensor]:
                order = self._orders.pop(head)
                order.path, self.__ordered[head] = self._paths[head][:-1], self._node.now
                if not await send_with_retries(self._node, sensor, order):
                    break

    def _decide(self, lease: int) -> tuple[list[Stop], dict[int, Order]]:
        node = self._node
        clusters = [self._clusters[head] for head in sorted(self._clusters)]
        heads = self._choose(clusters, node.start, node.area, self.__limit, self._effort)
        relays = relay_clusters(clusters, heads)
        stops = [Stop(self._clusters[head].position, head) for head in heads]
        if not heads:
            node.warn("no cluster head is within reach of the tour, so it collects at the start")
        elif cut_off := len(clusters) - len(relays):
            node.warn(f"{cut_off} of the clusters had no way to a rendezvous cluster")
        unheard = {n for cluster in clusters for n in cluster.neighbours} - set(self._clusters)
        if unheard and not is_fleet(node):
            node.warn(f"it never heard from {len(unheard)} of the heads that others named")
        orders = {head: Order(self._epoch, through, lease, []) for head, through in relays.items()}
        return stops or [Stop(node.start)], orders

    async def _keep_asking(self) -> None:
        node = self._node
        while True:
            self._ask()
            driving = node.settings.range * _WHO_GAP_RANGES / node.settings.speed
            await asyncio.sleep(max(_WHO_GAP_INTERVALS * base_interval(node), driving))

    def _ask(self) -> None:
        here = self._node.position
        near = sorted(self._clusters.values(), key=lambda c: math.dist(here, c.position))
        self._node.post(None, Who(frozenset(cluster.head for cluster in near[:_KNOWN_PER_CALL])))

    def _hear_summary(self, _: int, summary: Summary) -> None:
        if summary.epoch == self._epoch and summary.cluster.head not in self._clusters:
            self._clusters[summary.cluster.head] = summary.cluster
            # Asking again at once silences the other members that were about to answer.
            self._ask()

    def _hear_report(self, _: int, report: Report) -> None:
        if report.epoch == self._epoch:
            self._clusters[report.cluster.head] = report.cluster
            self._paths[report.cluster.head] = report.path
