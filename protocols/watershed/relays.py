"""Algorithms 5 and 6: routes inside a cluster, and the gateways' choice of relay."""

from __future__ import annotations

import asyncio
import math

from ...nodes import Sensor, message
from ..parts.pacing import Announcer, base_interval, is_literal, round_time
from ..parts.router import Router
from .clustering import Membership

_ROUTING_ROUNDS = 15
_REPORT_JITTER_FACTORS = 0.9, 1.1


@message
class Path:
    """Spreads a cluster's relay clusters, and the sender's best path to a gateway."""

    epoch: int
    head: int
    relays: tuple[int, ...]
    """The heads of the relay clusters; none in a rendezvous cluster."""
    width: float | None
    """The least energy on the path."""
    centimetres: int


@message
class Level:
    """A relay node's energy, for the gateways that use it."""

    joules: float


class RelaySelection:
    """Gives the router its route: to a gateway by the widest path, and from there to the relays.

    Within an epoch a sensor accepts only better paths. Each parent's path therefore stays better
    than its child's, which rules out loops whatever is lost. Ties go to the shorter total length:
    breaking them on the last hop alone makes permanent loops.
    """

    def __init__(self, node: Sensor, router: Router, report_every: float) -> None:
        self.switched = node.now, node.energy
        """The time and the energy left when the present routes came into use."""
        self._node = node
        self._router = router
        self._member = self._routed = Membership(-1)
        self._relays: tuple[int, ...] | None = None
        self._path: tuple[float, int] | None = None
        self._weights: dict[int, float] = {}
        self._announcer = Announcer(node)
        node.on(Path, self._hear_path)
        node.on(Level, self._hear_level)
        node.spawn(self._report_levels(report_every))

    def prepare(self, member: Membership) -> None:
        """Get ready for a new epoch's routes. The old ones stay in use until those arrive."""
        self._member, self._relays, self._path = member, None, None

    def begin(self, relays: tuple[int, ...]) -> None:
        """Start on hearing the cluster's relay clusters: at the head, from the sink."""
        if self._relays is not None:
            return
        node, member = self._node, self._member
        self._relays = relays
        weights = {n: p.energy for n, p in member.peers.items() if p.good and p.head in relays}
        if weights or (not relays and member.head == node.id):
            self._path = member.energy, 0
            self._switch(weights, "gateway")
            self._weights = weights
        else:
            node.after(_ROUTING_ROUNDS * round_time(node), self._check_routed, member)
        self._announce()

    def give_up(self, epoch: int) -> None:
        """Drop routes from before this epoch, if its own have not come."""
        if self._routed.epoch < epoch:
            if self._member.epoch != epoch:
                self.prepare(Membership(epoch))
            self._switch({}, "member")

    def _switch(self, hops: dict[int, float], role: str) -> None:
        self._routed = member = self._member
        self._weights = {}
        self.switched = self._node.now, self._node.energy
        role = "head" if member.head == self._node.id else role
        self._router.follow(hops, epoch=member.epoch, role=role)
        self._node.publish(cluster_head=member.head)

    def _announce(self) -> None:
        member = self._member
        assert member.head is not None and self._relays is not None
        width, length = self._path or (None, 0)
        path = Path(member.epoch, member.head, self._relays, width, length)
        self._announcer.announce(path, wait=base_interval(self._node))

    def _hear_path(self, sender: int, path: Path) -> None:
        member = self._member
        if path.head != member.head or path.epoch != member.epoch:
            return
        self.begin(path.relays)
        peer = member.peers.get(sender)
        if path.width is None:
            if self._path is not None and not is_literal(self._node):
                self._announce()
        # A child found its link good, and may be the cluster's only way out.
        elif peer is not None and (peer.good or sender in member.children):
            width = min(path.width, member.energy)
            length = path.centimetres + max(1, math.ceil(100 * peer.distance))
            if self._path is None or (width, -length) > (self._path[0], -self._path[1]):
                self._path = width, length
                self._switch({sender: 1.0}, "member")
                self._announce()

    def _check_routed(self, member: Membership) -> None:
        if member is self._member and self._path is None:
            if member.head == self._node.id:
                self._node.warn("its cluster has no gateway to a relay cluster")
            self.give_up(member.epoch)

    def _hear_level(self, sender: int, level: Level) -> None:
        if sender in self._weights:
            self._weights[sender] = level.joules
            self._router.follow(self._weights)

    async def _report_levels(self, interval: float) -> None:
        node, senders = self._node, self._router.senders
        while True:
            await asyncio.sleep(interval * node.random.uniform(*_REPORT_JITTER_FACTORS))
            peers, head = self._routed.peers, self._routed.head
            if any(sender not in peers or peers[sender].head != head for sender in senders):
                node.post(None, Level(node.energy))
            senders.clear()
