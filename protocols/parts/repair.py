"""Repairing a route: noticing that it has failed, and taking the detour down the gradient."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable
from typing import Protocol

from ...nodes import Reading, Receipt, Sensor
from .gradient import GradientTree
from .loop_detector import LoopDetector
from .neighbours import Neighbours
from .pacing import TIMER_MARGIN_SECONDS, base_interval, round_time
from .probing import Probe, Prober

_IDLE_PERIODS, _IDLE_ROUNDS = 3, 15
"""The idle timeout is the longer. Only a missing ACK shows a failure, so idle links are probed."""
_IDLE_CHECK_TIMEOUTS = 0.5, 1
_MULTIPATH_IDLE_TIMEOUTS = 2
"""One of several next hops may rightly go unused for longer."""
_DIVERSION_TIMEOUTS = 3
"""For how long a diversion lasts after the latest frame from a sensor that has no route."""
_LEAF_TIMEOUTS = 4
"""A sensor to which nobody has sent for this long can be on no loop, so it diverts nobody."""
_POOR_ETX, _POOR_ETX_RATIO, _POOR_MIN_TRANSMISSIONS = 6.0, 3, 100
"""A link that still works is left from this ETX on, if the detour's is this many times better."""
_JAMMED_FAILURES, _JAMMED_ROUNDS = 2, 30
"""A sensor that finds the channel busy for this long has missed too many beacons to trust any."""
_RESELECT_PROBABILITY = 0.1
"""After a send on the detour that needed no retry, and so says little new about the link."""
_NOTE_PER_SECOND = 2**15
"""Above any cost, so that one integer holds both a cost and the seconds left of a diversion."""


class Route(Protocol):
    """What repair needs of the router that it serves."""

    neighbours: Neighbours
    collecting: bool
    failures: int
    _holding: bool
    _hops: list[int]
    _route: dict[int, float]

    @property
    def stranded_for(self) -> float: ...

    def follow(self, hops: None) -> None: ...

    def _refresh(self) -> None: ...

    def _note(self, hop: int) -> int | None: ...


class Repair:
    """A sensor takes the detour if it has no working route, or is diverted by one that has none.

    On the detour its data frames carry its cost in their per-hop header, the note. That diverts
    the next hop onto the detour too, since the next hop's own route might lead straight back.
    """

    def __init__(
        self, node: Sensor, router: Route, energy_aware: bool, timeout: Callable[[int], float]
    ) -> None:
        """An `energy_aware` detour spares low batteries, and uses no link that is too poor.

        `timeout` gives the seconds to wait for a failed next hop before taking the detour.
        """
        self.on_detour = False
        energy = (lambda: node.energy) if energy_aware else None
        self.gradient = GradientTree(node, router.neighbours, router._refresh, energy)
        self._energy_aware = energy_aware
        self._poor_links: set[int] = set()
        self._node = node
        self._router = router
        self._links = router.neighbours
        self._time = asyncio.get_running_loop().time
        """`node.now`, at a third of the cost."""
        self._round_time = round_time(node)
        self._routeless = self._note_pending = False
        self._diverted_until = 0.0
        self._outage_timeout = timeout
        self._awaited_until: dict[int, float] = {}
        """By faded link, which is probed, and not waited for again until it has carried traffic."""
        period = node.settings.period
        self._idle_timeout = max(_IDLE_PERIODS * period, _IDLE_ROUNDS * self._round_time)
        self._sent_at = self._received_at = node.now
        self._loop_detector = LoopDetector(node)
        self._prober = Prober(
            node,
            router.neighbours,
            self.gradient,
            wanted=lambda hop: hop in router._route or hop in self._awaited_until,
            stranded=lambda: router.stranded_for > 0,
            on_revival=router._refresh,
        )
        node.after(0, self._schedule_idle_check)

    def next_hops(self, route: dict[int, float]) -> dict[int, float]:
        """Where readings go, given what still works of the protocol's route."""
        if not route and not self._routeless:
            self.gradient.hurry()
        self._routeless = not route
        waiting = any(map(self.awaits, self._router._route))
        self.on_detour = not (route or waiting) or self._node.now < self._diverted_until
        self.gradient.in_use = self.on_detour and not self._router.collecting
        if not self.on_detour:
            return route
        if self.gradient.in_use and not self._router._holding:
            self.gradient.wake()
        return {} if self.gradient.parent is None else {self.gradient.parent: 1.0}

    def awaits(self, hop: int) -> bool:
        """Whether a link is down, but expected back soon enough to need no detour."""
        return self._time() < self._awaited_until.get(hop, 0.0) and self._links[hop].down

    def next_hop_changed(self) -> None:
        self._note_pending = self.on_detour

    def end_diversion(self) -> None:
        self._diverted_until = 0.0

    def sleep_if_unused(self) -> None:
        if not self.gradient.in_use or self._router._holding:
            self.gradient.sleep()

    def note(self) -> int | None:
        """The per-hop header for a frame that is sent on the detour."""
        cost = self.gradient.cost
        if self._time() - self._received_at > _LEAF_TIMEOUTS * self._idle_timeout:
            return None
        if self._routeless or cost is None:
            return cost
        # A sensor that is only diverted passes each note on once, with the time that is left of
        # its own diversion. Otherwise diversions would renew each other and outlive their cause.
        left = max(math.ceil(self._diverted_until - self._node.now), 1)
        return cost + left * _NOTE_PER_SECOND if self._note_pending else None

    def note_acknowledged(self) -> None:
        self._note_pending = False

    def hear_note(self, sender: int, note: int) -> None:
        """A neighbour on the detour has sent us a frame, which diverts us."""
        now = self._time()
        left, cost = divmod(note, _NOTE_PER_SECOND)
        was_diverted, self._note_pending = now < self._diverted_until, True
        until = now + (left or _DIVERSION_TIMEOUTS * self._idle_timeout)
        self._diverted_until = max(self._diverted_until, until)
        if not was_diverted:
            delay = self._diverted_until - now + TIMER_MARGIN_SECONDS
            self._node.after(delay, self._check_diversion)
        self.gradient.validate_path(sender, cost)
        if not self.on_detour and not self._router.collecting:
            self._router._refresh()

    def hear_control(self) -> None:
        self._received_at = self._node.now

    def hear_reading(self, reading: Reading) -> None:
        """Drop the route in use if this reading shows that it loops."""
        self._received_at = now = self._time()
        if not self._router.collecting and self._loop_detector.is_looping(reading, now):
            if self.on_detour:
                self.gradient.withdraw()
            else:
                self._router.follow(None)

    def record(self, hop: int, receipt: Receipt) -> None:
        """Update the link's estimate after a send, and leave the link if it has failed."""
        now = self._time()
        if receipt.transmissions or self._router.failures < _JAMMED_FAILURES:
            self._sent_at = now
        # Subscripting a subclass of dict is the slow way.
        link = dict.get(self._links, hop) or self._links[hop]
        was_down = link.down
        link.record(receipt, now, self._round_time)
        if self._awaited_until and receipt.taken:
            self._awaited_until.pop(hop, None)
        if not was_down and (
            link.down
            or (link.cusum and self._too_poor_for_detour(hop))
            or (link.transmissions >= _POOR_MIN_TRANSMISSIONS and self._detour_is_better(hop))
        ):
            if not self.on_detour and (timeout := self._outage_timeout(hop)):
                self._awaited_until.setdefault(hop, now + timeout)
                self._node.after(timeout + TIMER_MARGIN_SECONDS, self._router._refresh)
            self._prober.mark_down(hop)
            self._router._refresh()
        elif now - self._sent_at > _JAMMED_ROUNDS * self._round_time:
            self.gradient.neighbour_costs.clear()
            self.gradient.select_parent()
        elif self.on_detour and (
            receipt.transmissions > 1 or self._node.random.random() < _RESELECT_PROBABILITY
        ):
            self.gradient.check_battery()
            self.gradient.select_parent()

    def _too_poor_for_detour(self, hop: int) -> bool:
        """Readings had better wait than drain the batteries at both ends of such a link."""
        router = self._router
        return self._energy_aware and hop not in router._route and router.neighbours[hop].too_poor

    def _detour_is_better(self, hop: int) -> bool:
        links, other = self._links, self.gradient.parent
        link = links[hop]
        if self.on_detour or link.etx < _POOR_ETX:
            return False
        if self._outage_timeout(hop):
            # Waiting is better still, and wakes no gradient.
            return True
        if hop not in self._poor_links:
            self._poor_links.add(hop)
            self.gradient.wake()
        return other is not None and _POOR_ETX_RATIO * links[other].etx < link.etx

    def _check_diversion(self) -> None:
        if (left := self._diverted_until - self._node.now) > 0:
            self._node.after(left + TIMER_MARGIN_SECONDS, self._check_diversion)
        else:
            self._router._refresh()

    def _schedule_idle_check(self) -> None:
        if not self.gradient.stopped:
            delay = self._idle_timeout * self._node.random.uniform(*_IDLE_CHECK_TIMEOUTS)
            self._node.after(delay, self._check_idle)

    def _check_idle(self) -> None:
        """A timer and not a task, since most checks find no idle link."""
        timeout = self._idle_timeout * min(len(self._router._hops), _MULTIPATH_IDLE_TIMEOUTS)
        now, hops = self._time(), self._monitored_hops()
        for hop in hops:
            if now - self._links[hop].used_at > timeout:
                self._node.spawn(self._probe_idle(hops, timeout))
                return
        self._schedule_idle_check()

    async def _probe_idle(self, hops: list[int], timeout: float) -> None:
        for hop in hops:
            if self._time() - self._links[hop].used_at > timeout:
                await self._probe(hop)
        self._schedule_idle_check()

    def _monitored_hops(self) -> list[int]:
        """The next hops, and those to which a diverted sensor will go back."""
        router = self._router
        if not router._hops or not self.on_detour or self._routeless:
            return router._hops
        own = [hop for hop in router._route if not router.neighbours[hop].down]
        return list(dict.fromkeys(router._hops + own))

    async def _probe(self, hop: int) -> None:
        router = self._router
        while hop in self._monitored_hops() and not self.gradient.stopped:
            note = router._note(hop) if hop in router._hops else None
            receipt = await self._node.send(hop, Probe(note))
            if not self.gradient.stopped:
                self.record(hop, receipt)
            if receipt or not receipt.transmissions:
                return
            await asyncio.sleep(base_interval(self._node))
