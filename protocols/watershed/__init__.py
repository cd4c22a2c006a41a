"""Watershed clustering with gateway relay selection, and the parts it is made of."""

from __future__ import annotations

import asyncio
import math
from dataclasses import field
from typing import ClassVar

from ...nodes import Sensor
from ...sink import Sink
from ...sink.planners.watershed import rules as watershed_rules
from ..base import Protocol
from ..parts.added import ADDED, AddedOptions, added_options, take_mode
from ..parts.collector import Collector
from ..parts.neighbours import discovery_time
from ..parts.pacing import round_time
from ..parts.rendezvous import Rendezvous
from ..parts.router import Router
from .clustering import CLUSTERING_ROUNDS, Clustering
from .member import Member
from .relays import RelaySelection
from .spread import SpreadMonitor, report_energy
from .trajectory import ChooseHeads, Trajectory

_SUMMARY_ROUNDS = 4


class Watershed(AddedOptions, Protocol):
    """Energy-based clusters, a tour of high-energy heads, and gateways that share the relaying.

    A subclass swaps a part by setting `clustering`, `choose_heads` or `relay_selection`.
    """

    clustering: ClassVar[type[Clustering]] = Clustering
    """The class with which sensors form clusters."""
    choose_heads: ClassVar[ChooseHeads] = staticmethod(watershed_rules.trajectory)
    """A function `(clusters, depot, area, tour_limit, effort)` that returns the heads to visit."""
    relay_selection: ClassVar[type[RelaySelection]] = RelaySelection
    """The class that chooses routes within and between clusters."""

    rebuild: float = 5000.0
    max_iterations: int = 50
    report_every: float = 500.0
    max_etx: float = 3.0
    repair: bool = True
    literal: bool = field(default=False, metadata=ADDED)
    rebuild_on_spread: bool = field(default=False, metadata=ADDED)

    def __post_init__(self) -> None:
        if self.rebuild < 0 or min(self.max_iterations, self.report_every, self.max_etx) < 1:
            raise ValueError(
                "rebuild must be 0 or more; max_iterations, report_every and max_etx 1 or more"
            )

    async def sensor(self, node: Sensor) -> None:
        router = Router(node, repair=(repair := take_mode(self, node)))
        member = Member(
            node,
            router,
            Rendezvous(node, router, repair=repair),
            self.clustering(node, router.neighbours, self.max_etx),
            self.relay_selection(node, router, self.report_every),
        )
        if added_options(self).get("rebuild_on_spread"):
            node.spawn(report_energy(node, self.report_every))
        # A rebooted sensor takes the detour until the next rebuild gives it a cluster.
        if node.now == 0:
            await member.build()

    async def sink(self, node: Sink) -> None:
        collector = Collector(node, repair=take_mode(self, node))
        route = Trajectory(node, collector, type(self).choose_heads, self.max_iterations)
        node.publish(phase="discovery")
        passing = node.spawn(collector.collect_in_passing(standing=True))
        await asyncio.sleep(discovery_time(node))
        node.publish(phase="clustering")
        await asyncio.sleep((CLUSTERING_ROUNDS + _SUMMARY_ROUNDS) * round_time(node))
        passing.cancel()
        # The walks are long, and their backlog would exhaust the relays of the first routes.
        passing = node.spawn(collector.collect_in_passing())
        node.publish(phase="first walk")
        await route.first_walk()
        node.publish(phase="second walk")
        await route.second_walk()
        passing.cancel()
        spread = SpreadMonitor(max(self.report_every, node.settings.period))
        if added_options(self).get("rebuild_on_spread"):
            collector.on_reading = spread.hear
        await route.collect(self.rebuild or math.inf, _spread=spread)
