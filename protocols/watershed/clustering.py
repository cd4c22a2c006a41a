"""Algorithm 1: each sensor follows the steepest rise in energy to a cluster head."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass, field

from ...nodes import Sensor, message
from ...nodes.radio.links import Point
from ...sink.planners.watershed.rules import Cluster, uphill
from ..parts.neighbours import Neighbours
from ..parts.pacing import (
    Announcer,
    base_interval,
    in_rounds,
    is_literal,
    round_time,
    send_with_retries,
    sleep_until,
)

_ENERGY_ROUNDS = 4
_HEAD_ROUNDS = 12
_TALLY_ROUNDS = 8
CLUSTERING_ROUNDS = _ENERGY_ROUNDS + _HEAD_ROUNDS + _TALLY_ROUNDS
_HEAD_WAIT_ROUNDS = 2
_OWN_HEAD_ROUNDS = 3
"""The end of the head phase, kept for a sensor that got no answer to announce itself as a head."""
_WHICH_HEAD_TRIES = 6
_MAX_DEPTH_HOPS = 32
_LITERAL_TALLY_INTERVALS = 0.5
"""Leaves a gap between depths, so that no tally comes late and has to be passed on again."""


@message
class Energy:
    epoch: int
    number: int
    joules: float
    position: Point


@message
class Head:
    epoch: int
    head: int
    depth: int


@message
class WhichHead:
    epoch: int


@message
class Tally:
    """What a subtree of a cluster adds up to."""

    epoch: int
    sensors: int
    joules: float
    neighbours: frozenset[int]


@dataclass
class Peer:
    """A neighbour, as it announced itself."""

    energy: float
    distance: float
    good: bool = False
    """Whether the link to it is good enough to route over."""
    head: int | None = None


@dataclass
class Membership:
    """What clustering leaves a sensor knowing."""

    epoch: int
    energy: float = 0.0
    head: int | None = None
    parent: int | None = None
    depth: int = 0
    peers: dict[int, Peer] = field(default_factory=dict)
    children: dict[int, Tally] = field(default_factory=dict)
    cluster: Cluster | None = None
    """The whole cluster in sum, at its head."""


class Clustering:
    """Forms watershed's clusters. All sensors call `form` at once, with the same epoch."""

    def __init__(self, node: Sensor, neighbours: Neighbours, max_etx: float) -> None:
        self._node = node
        self._neighbours = neighbours
        self._max_etx = max_etx
        self._now = Membership(-1)
        self._announcer = Announcer(node)
        self._tallied = asyncio.Event()
        node.on(Energy, self._hear_energy)
        node.on(Head, self._hear_head)
        node.on(WhichHead, self._asked)
        node.on(Tally, self._hear_tally)

    async def form(self, epoch: int, energy: float) -> Membership:
        """Takes `CLUSTERING_ROUNDS` rounds, however many messages are lost."""
        node, began = self._node, self._node.now
        self._now = member = Membership(epoch, energy)
        number = self._neighbours.next_number
        rounds, max_etx = (1, math.inf) if is_literal(node) else (_ENERGY_ROUNDS, self._max_etx)
        await in_rounds(node, rounds, lambda: [Energy(epoch, number(), energy, node.position)])
        good = set(self._neighbours.good(max_etx))
        for sensor, peer in member.peers.items():
            peer.good = sensor in good
        candidates = [(n, p.energy, p.distance) for n, p in member.peers.items() if p.good]
        member.parent = uphill(node.id, energy, candidates)
        await self._learn_head(
            member, began + (_ENERGY_ROUNDS + _HEAD_ROUNDS - _OWN_HEAD_ROUNDS) * round_time(node)
        )
        await sleep_until(node, began + (_ENERGY_ROUNDS + _HEAD_ROUNDS) * round_time(node))
        reporting = node.spawn(self._report(member))
        try:
            await sleep_until(node, began + CLUSTERING_ROUNDS * round_time(node))
        finally:
            reporting.cancel()
        if member.head == node.id:
            tally = self._tally(member)
            mean = tally.joules / tally.sensors
            member.cluster = Cluster(node.id, node.position, mean, tally.neighbours)
        return member

    async def _learn_head(self, member: Membership, deadline: float) -> None:
        """Wait for the parent's announcement, then ask for it. With no answer, become a head."""
        node = self._node
        if member.parent is not None:
            if is_literal(node):
                return
            await asyncio.sleep(_HEAD_WAIT_ROUNDS * round_time(node))
        while member.parent is not None and member.head is None and node.now < deadline:
            if not await send_with_retries(
                node, member.parent, WhichHead(member.epoch), _WHICH_HEAD_TRIES
            ):
                break
            await asyncio.sleep(round_time(node))
        if member.head is None:
            member.parent = None
            self._adopt(member, node.id, 0)

    async def _report(self, member: Membership) -> None:
        """A convergecast: the deepest sensors send first, so that most have to send only once."""
        node = self._node
        jitter = node.random.random() * (_LITERAL_TALLY_INTERVALS if is_literal(node) else 1)
        await asyncio.sleep((max(0, _MAX_DEPTH_HOPS - member.depth) + jitter) * base_interval(node))
        while member.parent is not None and member.head is not None:
            self._tallied.clear()
            await send_with_retries(node, member.parent, self._tally(member))
            await self._tallied.wait()

    def _tally(self, member: Membership) -> Tally:
        below = member.children.values()
        heads = {p.head for p in member.peers.values() if p.good and p.head is not None}
        heads.update(*(tally.neighbours for tally in below))
        return Tally(
            member.epoch,
            1 + sum(tally.sensors for tally in below),
            math.fsum([member.energy, *(tally.joules for tally in below)]),
            frozenset(heads - {member.head}),
        )

    def _adopt(self, member: Membership, head: int, depth: int) -> None:
        member.head, member.depth = head, depth
        self._announcer.announce(Head(member.epoch, head, depth))

    def _hear_energy(self, sender: int, energy: Energy) -> None:
        self._neighbours[sender].beacon(energy.number)
        if energy.epoch == self._now.epoch and sender not in self._now.peers:
            distance = math.dist(self._node.position, energy.position)
            self._now.peers[sender] = Peer(energy.joules, distance)

    def _hear_head(self, sender: int, head: Head) -> None:
        member = self._now
        if head.epoch == member.epoch and sender in member.peers:
            member.peers[sender].head = head.head
            if sender == member.parent and member.head is None:
                self._adopt(member, head.head, head.depth + 1)

    def _asked(self, sender: int, ask: WhichHead) -> None:
        member = self._now
        if ask.epoch == member.epoch and member.head is not None:
            self._node.post(sender, Head(member.epoch, member.head, member.depth))

    def _hear_tally(self, sender: int, tally: Tally) -> None:
        if tally.epoch == self._now.epoch:
            self._now.children[sender] = tally
            self._tallied.set()
