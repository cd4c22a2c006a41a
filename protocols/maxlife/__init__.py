"""The maxlife planner in a closed loop: the sink plans from what the sensors report."""

from __future__ import annotations

import asyncio
import math

from ...nodes import BASE, SINK, Node, Sensor
from ...sink import Sink
from ..base import Protocol
from ..parts.collector import Stop
from ..parts.gradient import GradientTree
from ..parts.neighbours import Neighbours, discovery_time
from ..parts.pacing import round_time, send_with_retries, sleep_until
from ..parts.router import Router
from ..parts.walks import search_field
from ..planned.driver import driver_for
from ..planned.follower import Follower
from .margins import Margins, fade_timeout
from .replanning import PlanVersion, Replanner
from .reports import Digest, Fetch, Reporter, keep_for_the_sink
from .topology import TopologyDatabase

_QUIET_ROUNDS, _GIVE_UP_ROUNDS = 4, 16
"""The sink plans after this long with no new sensor: the second if a named one is missing."""
_FETCH_TRIES = 3
_MAX_ENTRY_SENSORS = 8


class MaxLife(Protocol):
    """Tours and routes planned from sensors' reports, and planned again as batteries run down."""

    phases: int = 16
    effort: int = 4

    def __post_init__(self) -> None:
        if self.phases < 1 or self.effort < 0:
            raise ValueError("phases must be at least 1, and effort at least 0")

    async def sensor(self, node: Sensor) -> None:
        margins = Margins(node)
        router = Router(node, _outage_timeout=margins.outage_timeout)
        reporter = Reporter(node, router, Follower(node, router), margins)
        if deployed := node.now == 0:
            await router.neighbours.discover()
        await reporter.run(discovered=deployed)

    async def base(self, node: Node) -> None:
        neighbours = Neighbours(node)
        node.spawn(keep_for_the_sink(node))
        await neighbours.discover()
        GradientTree(node, neighbours).set_root(True)

    async def sink(self, node: Sink) -> None:
        await _Controller(node, self.phases, self.effort).run()


class _Controller:
    def __init__(self, node: Sink, phases: int, effort: int) -> None:
        self._node = node
        self._driver = driver_for(node)
        self._topology = TopologyDatabase(node)
        self._replanner = Replanner(node, self._topology, phases, effort)
        self._version: PlanVersion | None = None
        self._digests = node.receive(Digest)
        self._driver.collector.on_reading = self._topology.hear_reading

    async def run(self) -> None:
        node = self._node
        node.publish(phase="discovery")
        passing = node.spawn(self._driver.collector.collect_in_passing(standing=True))
        await asyncio.sleep(discovery_time(node))
        node.publish(phase="reports")
        answers = await search_field(node, self._driver.collector.anycast)
        if node.position != node.start:
            await node.drive(answers[0][1])
        gradient = GradientTree(node, Neighbours(node))
        gradient.set_root(True)
        while self._version is None:
            await self._await_reports()
            await self._replan_and_send()
        passing.cancel()
        node.publish(phase="spreading")
        await sleep_until(node, self._version.timetable.begins)
        if self._replanner.standing:
            gradient.sleep()
        else:
            gradient.stop()
        node.publish(phase="collection")
        while True:
            if self._topology.keeps_margins:
                self._driver.collector._detector.grace = fade_timeout(node)
            self._replanner.begin_lap()
            await self._driver.step(self._at_stop)
            if (node.base or self._replanner.standing) and node.position == node.start:
                await self._fetch()
                await self._replan_and_send()

    async def _await_reports(self) -> None:
        topology, quiet = self._topology, 0
        while quiet < (
            _QUIET_ROUNDS if topology.sensors and topology.complete else _GIVE_UP_ROUNDS
        ):
            known = len(topology.sensors)
            await asyncio.sleep(round_time(self._node))
            await self._fetch()
            quiet = quiet + 1 if len(topology.sensors) == known else 0

    async def _fetch(self) -> None:
        node = self._node
        self._digests.clear()
        if (
            node.base
            and node.position == node.start
            and await send_with_retries(node, BASE, Fetch(), _FETCH_TRIES)
        ):
            while (digest := await self._digests.get(round_time(node))) and digest[1].heard:
                pass

    async def _at_stop(self, stop: Stop) -> None:
        await self._replan_and_send(stop.collectors)

    async def _replan_and_send(self, sensors: list[int] | None = None) -> None:
        """Plan if it is time, and send the latest version through these sensors or those near."""
        if version := self._replanner.next_version(self._driver.collector.lap_time):
            self._version = version
            self._driver.follow(version.timetable, version.survey, version.phases)
        if self._version is not None:
            for sensor in self._in_range() if sensors is None else sensors:
                await self._version.disseminator.send_through(self._version.timetable, sensor)

    def _in_range(self) -> list[int]:
        node = self._node
        away = {s: math.dist(k.position, node.position) for s, k in self._topology.sensors.items()}
        nearest = sorted(away, key=away.__getitem__)
        if self._replanner.standing:
            return [s for s in nearest if self._topology.works(s, SINK)]
        return [
            s
            for s in nearest[:_MAX_ENTRY_SENSORS]
            if s == nearest[0] or away[s] <= node.settings.range
        ]
