"""The collection tree baseline."""

from __future__ import annotations

from ..nodes import Node, Sensor
from ..sink import Sink
from .base import Protocol
from .parts.gradient import GradientTree
from .parts.layers import owns
from .parts.neighbours import Neighbours
from .parts.pacing import round_time, sleep_until
from .parts.router import Router

_SETTLING_ROUNDS = 150
"""Without repair, each sensor keeps the parent that it has after this long."""


@owns("repair")
class Ctp(Protocol):
    """A standing sink and a self-repairing ETX tree with Trickle beacons."""

    repair: bool = True

    async def sink(self, node: Node) -> None:
        GradientTree(node, Neighbours(node)).set_root(True)
        # A subclass may root the tree at the base.
        if isinstance(node, Sink):
            node.publish(phase="collection")

    async def sensor(self, node: Sensor) -> None:
        # A router that is given no route stays on the gradient. CTP routes by ETX alone.
        router = Router(node, _energy_aware=False)
        if not self.repair:
            await sleep_until(node, _SETTLING_ROUNDS * round_time(node))
            router.freeze()
