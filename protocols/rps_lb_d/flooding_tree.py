"""RPS-LB-D's network initialisation: a tree grown by invitation, and its subtree sizes."""

from __future__ import annotations

import asyncio
import math

from ...nodes import Sensor, message
from ...nodes.radio.links import USABLE_ETX, Point
from ..parts.pacing import Announcer, base_interval, is_literal, round_time, send_with_retries
from ..parts.router import Router

_SIZE_TIMEOUT_ROUNDS = 30
_SETTLING_ROUNDS = 16
_FIRST_TIMEOUT_ROUNDS = 4
_UNINVITED_TIMEOUTS = 5
"""A sensor that has heard no beacon waits longer, since the flood may not have reached it yet."""
_ETX_LIMIT_GROWTH_FACTOR = 1.5
_INVITE_DELAY_INTERVALS = 2
"""Lets one level of the tree broadcast before the next, which keeps the tree shallow."""
_CHILDREN_WAIT_ROUNDS = 2.5
_YES_TRIES, _SIZE_TRIES = 4, 16


@message
class Beacon:
    position: Point


@message
class Yes:
    position: Point


@message
class No:
    pass


@message
class Late:
    """Asks for beacons again."""


@message
class Size:
    workload: int


class FloodingTree:
    def __init__(self, node: Sensor, router: Router, max_etx: float) -> None:
        self.parent: int | None = None
        self.children: dict[int, Point] = {}
        self.sizes: dict[int, int] = {}
        """The workloads of the children that have reported one."""
        self.joined = False
        self.counted = asyncio.Event()
        """Set once the whole subtree has reported, or has timed out."""
        self._node = node
        self._router = router
        self._literal = is_literal(node)
        self._max_etx = math.inf if self._literal else max_etx
        self._inviters: dict[int, None] = {}
        self._declined = False
        self._changed = asyncio.Event()
        self._announcer = Announcer(node)
        node.on(Beacon, self._invited)
        node.on(Yes, self._accepted)
        node.on(No, lambda sender, _: self.disown(sender))
        node.on(Late, self._asked)
        node.on(Size, self._sized)

    @property
    def workload(self) -> int:
        return 1 + sum(self.sizes.values())

    def become_root(self) -> None:
        self.parent, self.joined = None, True
        self._router.follow(None)
        self._changed.set()

    def disown(self, child: int) -> None:
        if self.children.pop(child, None) is not None:
            self.sizes.pop(child, None)
            self._changed.set()

    async def run(self) -> None:
        await self._join()
        self._invite()
        for inviter in self._inviters:
            self._decline(inviter)
        await self._wait_for_children()
        await self._report_sizes()

    async def settle(self) -> None:
        """Wait until the subtree is counted and sensors on poor links have stopped joining."""
        await self.counted.wait()
        workload = 0
        while workload != self.workload and not self._literal:
            workload = self.workload
            await asyncio.sleep(_SETTLING_ROUNDS * round_time(self._node))

    async def _join(self) -> None:
        """Take the first invitation over a good link; settle for poorer links as time passes."""
        node, links = self._node, self._router.neighbours
        limit, timeout = self._max_etx, _FIRST_TIMEOUT_ROUNDS * round_time(node)
        ask_at = node.now + _UNINVITED_TIMEOUTS * timeout
        while not self.joined:
            self._changed.clear()
            fit = [inviter for inviter in self._inviters if links[inviter].etx <= limit]
            if fit:
                # With no discovery, all links look alike, and the first invitation wins the tie.
                await self._accept(min(fit, key=lambda inviter: links[inviter].etx))
                continue
            if self._inviters:
                ask_at = min(ask_at, node.now + timeout)
            if not await self._wait(math.inf if self._literal else ask_at - node.now):
                if self._inviters and limit < USABLE_ETX:
                    limit = min(_ETX_LIMIT_GROWTH_FACTOR * limit, USABLE_ETX)
                else:
                    timeout *= 2
                node.post(None, Late())
                ask_at = node.now + timeout

    async def _accept(self, inviter: int) -> None:
        del self._inviters[inviter]
        # Everyone who heard the beacon is about to answer it.
        await asyncio.sleep(self._node.random.uniform(0, base_interval(self._node)))
        heard = await send_with_retries(self._node, inviter, Yes(self._node.position), _YES_TRIES)
        if (heard or self._literal) and not self.joined:
            self.parent, self.joined = inviter, True
            self._router.follow(inviter)
        else:
            # It may have heard the YES even so.
            self._node.post(inviter, No())

    async def _wait_for_children(self) -> None:
        node = self._node
        deadline = math.inf if self._literal else node.now + _SIZE_TIMEOUT_ROUNDS * round_time(node)
        await asyncio.sleep(_CHILDREN_WAIT_ROUNDS * round_time(node))
        while len(self.sizes) < len(self.children) and await self._wait(deadline - node.now):
            self._changed.clear()
        self.counted.set()

    async def _report_sizes(self) -> None:
        """Tell the parent now, and again whenever a late joiner changes the count."""
        told = 0
        while self.parent is not None:
            self._changed.clear()
            if told != self.workload:
                told = self.workload
                await send_with_retries(self._node, self.parent, Size(told), _SIZE_TRIES)
            if self._literal:
                return
            await self._changed.wait()
            await asyncio.sleep(base_interval(self._node))

    async def _wait(self, seconds: float) -> bool:
        """Wait for a change; false if none came."""
        try:
            async with asyncio.timeout(seconds if math.isfinite(seconds) else None):
                return await self._changed.wait()
        except TimeoutError:
            return False

    def _invite(self) -> None:
        wait = _INVITE_DELAY_INTERVALS * base_interval(self._node)
        self._announcer.announce(Beacon(self._node.position), wait)

    def _invited(self, sender: int, _: Beacon) -> None:
        if self.joined:
            self._decline(sender)
        else:
            self._inviters[sender] = None
            self._changed.set()

    def _decline(self, inviter: int) -> None:
        """Nobody waits for a NO, so after its first a sensor declines by silence."""
        related = inviter == self.parent or inviter in self.children
        if self._literal or (
            not (related or self._declined)
            and self._router.neighbours[inviter].etx <= self._max_etx
        ):
            self._declined = True
            node = self._node
            node.after(node.random.uniform(0, round_time(node)), node.post, inviter, No())

    def _asked(self, _sender: int, _: Late) -> None:
        if self.joined:
            self._node.after(
                self._node.random.uniform(0, round_time(self._node)),
                self._node.post,
                None,
                Beacon(self._node.position),
            )

    def _accepted(self, sender: int, yes: Yes) -> None:
        self.children[sender] = yes.position

    def _sized(self, sender: int, size: Size) -> None:
        if sender in self.children:
            self.sizes[sender] = size.workload
            self._changed.set()
