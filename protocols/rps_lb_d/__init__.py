"""RPS-LB-D: the sink recruits rendezvous points one by one, wherever the load is heaviest."""

from __future__ import annotations

import asyncio
import math
from dataclasses import field

from ...nodes import SINK, Sensor, message
from ...nodes.radio.links import Point
from ...sink import Sink
from ...sink.planners.parts.deadline import longest_tour
from ...sink.planners.parts.tour import tour_length
from ...sink.planners.rps_lb.recruiting import busiest, extend_tour, recruit
from ..base import Protocol
from ..parts.added import ADDED, AddedOptions, take_mode
from ..parts.collector import Collector, Stop
from ..parts.neighbours import discovery_time
from ..parts.pacing import is_literal, round_time, send_with_retries
from ..parts.rendezvous import Rendezvous
from ..parts.router import Router
from ..parts.walks import search_field
from .flooding_tree import FloodingTree

_CENTRE_CALLS = 6
_CENTRE_TIMEOUT_ROUNDS, _RECRUIT_TIMEOUT_ROUNDS = 60, 4
_REQUEST_ATTEMPTS, _REQUEST_TRIES = 3, 10
_CENTRE_LEASE_ROUNDS = 400
_RECRUITING_LEASE_LAPS, _RECRUITING_LEASE_ROUNDS = 20, 200
"""While it recruits, the sink may stay away from a point for many laps' time."""


@message
class Centre:
    """Makes a sensor the root of the tree. It answers with its workload once that is counted."""


@message
class Recruit:
    request: int
    reach: float


@message
class Promote:
    lease: int


@message
class Workload:
    request: int
    own: int
    recruited: tuple[int, Point, int] | None
    """The new rendezvous point's id, position and workload."""


class RpsLbD(AddedOptions, Protocol):
    """A flooding tree, then rendezvous points recruited by the sink where the load is heaviest."""

    max_etx: float = 3.0
    repair: bool = True
    literal: bool = field(default=False, metadata=ADDED)

    def __post_init__(self) -> None:
        if self.max_etx < 1:
            raise ValueError("max_etx must be 1 or more")

    async def sensor(self, node: Sensor) -> None:
        router = Router(node, repair=(repair := take_mode(self, node)))
        rendezvous = Rendezvous(node, router, repair=repair)
        tree = FloodingTree(node, router, self.max_etx)
        point = _Point(node, tree, rendezvous)
        node.on(Centre, point.become_centre)
        node.on(Promote, point.promoted)
        node.spawn(point.recruit())
        # A rebooted sensor cannot tell who was below it, and could close a loop by joining again.
        if node.now == 0:
            await router.neighbours.discover()
            await tree.run()
        else:
            tree.counted.set()

    async def sink(self, node: Sink) -> None:
        collector = Collector(node, repair=take_mode(self, node))
        node.receive(Workload)
        node.publish(phase="discovery")
        passing = node.spawn(collector.collect_in_passing(standing=True))
        await asyncio.sleep(discovery_time(node))
        node.publish(phase="tree")
        centre, workload = await search_field(node, lambda: _appoint_centre(node, collector))
        passing.cancel()
        node.publish(phase="recruiting")
        await _recruit(node, collector, centre, workload)
        node.publish(phase="collection")
        while True:
            await collector.lap()


class _Point:
    """A sensor's role as a rendezvous point."""

    def __init__(self, node: Sensor, tree: FloodingTree, rendezvous: Rendezvous) -> None:
        self._node, self._tree, self._rendezvous = node, tree, rendezvous

    async def become_centre(self, _sender: int, _: Centre) -> None:
        self._tree.become_root()
        self._rendezvous.appoint(_CENTRE_LEASE_ROUNDS * round_time(self._node), root=False)
        await self._tree.settle()
        await send_with_retries(self._node, SINK, Workload(0, self._tree.workload, None))

    def promoted(self, _sender: int, promote: Promote) -> None:
        self._tree.become_root()
        self._rendezvous.appoint(promote.lease)

    async def recruit(self) -> None:
        """Answer the sink's requests. A repeated request gets the same answer again."""
        node, tree = self._node, self._tree
        answer = None
        async for _, ask in node.receive(Recruit):
            if answer is None or answer.request != ask.request:
                recruited = await self._promote(ask.reach)
                answer = Workload(ask.request, tree.workload, recruited)
            await send_with_retries(node, SINK, answer)

    async def _promote(self, reach: float) -> tuple[int, Point, int] | None:
        node, tree = self._node, self._tree
        children = [(child, tree.children[child], size) for child, size in tree.sizes.items()]
        child = recruit(node.position, children, reach)
        if child is None:
            return None
        recruited = child, tree.children[child], tree.sizes[child]
        tree.disown(child)
        # If this fails, the sink's first visit does the promoting.
        await send_with_retries(node, child, Promote(_recruiting_lease(node)))
        return recruited


def _recruiting_lease(node: Sensor | Sink) -> int:
    laps = _RECRUITING_LEASE_LAPS * node.settings.delay_bound
    return math.ceil(laps + _RECRUITING_LEASE_ROUNDS * round_time(node))


async def _ask(
    node: Sink, sensor: int, content: object, request: int, rounds: int
) -> Workload | None:
    answers = node.receive(Workload)
    if is_literal(node):
        node.post(sensor, content)
        if not (answer := await answers.get(rounds * round_time(node))):
            node.warn("a workload is overdue, and with protocol.literal it waits without limit")
        return (answer or await anext(answers))[1]
    for _ in range(_REQUEST_ATTEMPTS):
        if not await send_with_retries(node, sensor, content, _REQUEST_TRIES):
            break
        while answer := await answers.get(rounds * round_time(node)):
            if answer[0] == sensor and answer[1].request == request:
                return answer[1]
    return None


async def _appoint_centre(node: Sink, collector: Collector) -> tuple[Stop, int] | None:
    """The nearest sensor that answers from here, and its workload."""
    for sensor, position in await collector.anycast(rounds=_CENTRE_CALLS):
        await node.drive(position)
        if answer := await _ask(node, sensor, Centre(), 0, _CENTRE_TIMEOUT_ROUNDS):
            return Stop(position, sensor), answer.own
    return None


async def _recruit(node: Sink, collector: Collector, centre: Stop, workload: int) -> None:
    assert centre.sensor is not None
    limit = longest_tour(node.settings.tour_limit, node.settings.timely_tour, changing=False)
    # A base must be on the tour, for the readings to get there.
    tour = [Stop(node.start)] * node.base + [centre]
    if tour_length([stop.position for stop in tour]) > limit:
        node.warn("the centre node is too far from the base for the tour limit; collecting there")
        await collector.release([centre.sensor])
        await node.drive(node.start)
        collector.set_tour(tour[:1])
        return
    workloads = {centre.sensor: workload}
    exhausted: set[int] = set()
    request = 0
    collector.set_tour([centre], depot=node.base)
    while (point := busiest(workloads, exhausted)) is not None:
        points = [stop.position for stop in tour]
        stop = next(stop for stop in tour if stop.sensor == point)
        reach = (limit - tour_length(points)) / 2
        answer = None
        # A point that carries only itself has nobody to offer, so the trip is saved.
        if workloads[point] > 1 or not request:
            request += 1
            await node.drive(stop.position)
            if await collector.visit(point, lease=_recruiting_lease(node)):
                ask = Recruit(request, reach)
                answer = await _ask(node, point, ask, request, _RECRUIT_TIMEOUT_ROUNDS)
        if answer is None or answer.recruited is None:
            exhausted.add(point)
            continue
        sensor, position, workload = answer.recruited
        workloads |= {point: answer.own, sensor: workload}
        if all(stop.sensor != sensor for stop in tour):
            tour.append(Stop(position, sensor))
            tour = [tour[place] for place in extend_tour(points, position)]
            collector.set_tour(tour[node.base :], depot=node.base)
