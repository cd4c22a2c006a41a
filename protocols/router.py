"""Acknowledged forwarding along a protocol's routes, with local repair when they fail."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from ..nodes import SINK, Reading, Receipt, Sensor, message
from .gradient import GradientTree
from .neighbours import Neighbours
from .pacing import beat, insist, slot

_LONG_BACKLOG = 30
"""Own readings drain at four times the sensing rate, and above this many at twice the rate. If all
sensors emptied their backlogs at once, as when the first routes appear, the relays would choke."""
_EPOCH_NOTES = 3
_POOR_ETX = 6.0


@message
class Probe:
    note: int | None


class Router:
    """Keeps each reading until the next hop has acknowledged it.

    The protocol says where readings should go with `follow`. With `repair`, a sensor whose route
    is missing or broken takes a detour down the ETX gradient to any collection point.

    Mixing routes cannot loop, because a reading only ever moves from an older epoch to a newer one
    and from there to the gradient. A note on the data frame says which the sender is on: a cost
    for the gradient, −epoch otherwise. A receiver that is behind takes the detour too.
    """

    def __init__(self, node: Sensor, *, repair: bool = True) -> None:
        self.neighbours = Neighbours(node)
        self.epoch = 0
        self.role = "member"
        self.collecting = self.uploading = False
        self.handed_on = 0
        self.failures = 0
        """Sends that have failed in a row."""
        self.senders: set[int] = set()
        """Neighbours that have sent readings. Whoever reads this clears it."""
        self.outbox: deque[object] = deque()
        """Control messages that travel to the sink ahead of the readings."""
        self._node = node
        self._beat, self._slot = beat(node), slot(node)
        self._route: dict[int, float] = {}
        self._hops: list[int] = []
        self._odds: list[float] = []
        self._detour = False
        self._newest_epoch = 0
        self._told: dict[int, int] = {}
        self._pulled_until = 0.0
        self._idle_limit = max(3 * node.settings.period, 30 * self._slot)
        self._sent_at = self._hopless_since = node.now
        self._retests: dict[int, tuple[float, float]] = {}
        self._retesting = self._trying = self._holding = False
        self._witness: tuple[int, ...] = (-1, 0, 0, 0)
        self._witness_until = 0.0
        self._published: dict[str, Any] = {}
        self._gradient = GradientTree(node, self.neighbours, self._refresh) if repair else None
        node.on_reading = self._taken
        node.on(Probe, lambda sender, probe: self._noted(sender, probe.note))
        node.spawn(self._forward())
        if self._gradient is not None:
            self._gradient.try_first = self._try_first
            node.spawn(self._keep_alive())
        self._refresh()

    @property
    def stranded_for(self) -> float:
        """Seconds for which this sensor has had nowhere to send its readings."""
        return 0.0 if self._hops or self.collecting else self._node.now - self._hopless_since

    def follow(
        self, hops: int | Mapping[int, float] | None, *, epoch: int | None = None, role: str = ""
    ) -> None:
        """Send to this neighbour, or to each of several in proportion to its weight, or to none."""
        self._route = {} if hops is None else {hops: 1.0} if isinstance(hops, int) else dict(hops)
        self.role = role or self.role
        if epoch is not None and epoch != self.epoch:
            self.epoch, self._told = epoch, {}
        self._refresh()

    def collect(self, on: bool, *, root: bool = True) -> None:
        """Keep readings for the sink. A `root` also draws other sensors' detours to itself."""
        self.collecting = on
        if self._gradient is not None and (root or not on):
            self._gradient.set_root(on)
        self._refresh()

    def hold(self, on: bool) -> None:
        """Keep readings back, leaving the routes to control messages."""
        self._holding = on
        self._node.buffer.nudge()

    def freeze(self) -> None:
        """Keep the present next hop for good, and repair nothing from now on."""
        if self._gradient is not None:
            self._gradient.stop()
        self._gradient = None
        self._retests.clear()
        self.follow(dict.fromkeys(self._hops, 1.0))

    def send_up(self, content: object) -> None:
        """Pass a control message to the next hop, or keep it for the sink if collecting."""
        self.outbox.append(content)
        self._node.buffer.nudge()

    def redirect(self, on: bool) -> None:
        """Send everything straight to the sink while it is here, whatever the route says."""
        self.uploading = on
        self.failures = 0
        self._node.buffer.nudge()

    async def _forward(self) -> None:
        node, buffer = self._node, self._node.buffer
        pace = min(node.period / 4, 30 * self._slot)
        own_due = 0.0
        reading: Reading | None = None
        hop = SINK
        while True:
            uploading = self.uploading
            if not (uploading or self._hops) or not (
                reading or self.outbox or (buffer and not self._holding)
            ):
                await buffer.change()
                continue
            # After a failure the same reading goes to the same relay: if only the ACKs were lost,
            # that is the one neighbour that can tell it is a repeat.
            if uploading:
                hop = SINK
            elif reading is None or hop not in self._hops:
                hop = self._choose()
            if reading is None and self.outbox:
                if receipt := await node.send(hop, self.outbox[0]):
                    self.outbox.popleft()
            elif reading or buffer.relayed or uploading or node.now >= own_due:
                reading = reading or (buffer.relayed or buffer.own)[0]
                receipt = await node.forward(reading, hop, None if uploading else self._note(hop))
                if receipt.taken:
                    if not reading.hops and buffer.own:
                        slower = 2 if len(buffer.own) > _LONG_BACKLOG else 1
                        own_due = node.now + slower * pace * node.random.uniform(0.5, 1.5)
                    reading = None
            else:
                await self._rest(own_due - node.now + 1e-6)
                continue
            if not uploading:
                self._record(hop, receipt)
            if receipt.taken:
                self.handed_on += 1
                self.failures = 0
            else:
                self.failures += 1
                await self._back_off(receipt)

    async def _rest(self, seconds: float) -> None:
        timer = self._node.after(seconds, self._node.buffer.nudge)
        await self._node.buffer.change()
        timer.cancel()

    async def _back_off(self, receipt: Receipt) -> None:
        """Wait longer after each failure, but no longer once there is a new way to go."""
        # Without repair nothing will come of trying; a full neighbour needs time to empty.
        patient = receipt.refused or self._gradient is None
        pause = self._beat * 2 ** min(
            self.failures - (1 if receipt.refused else 5), 8 if patient else 1
        )
        until = self._node.now + pause * self._node.random.uniform(0.5, 1.5)
        way = self._hops, self.uploading
        while self._node.now < until and way == (self._hops, self.uploading):
            await self._rest(until - self._node.now + 1e-6)

    def _choose(self) -> int:
        if len(self._hops) == 1:
            return self._hops[0]
        return self._node.random.choices(self._hops, cum_weights=self._odds)[0]

    def _note(self, hop: int) -> int | None:
        if self._detour:
            assert self._gradient is not None
            return self._gradient.cost
        if self.epoch and self._told.get(hop, 0) < _EPOCH_NOTES:
            return -self.epoch
        return None

    def _record(self, hop: int, receipt: Receipt) -> None:
        now = self._node.now
        if receipt.transmissions or self.failures < 2:
            self._sent_at = now
        link = self.neighbours[hop]
        was_down = link.down
        link.record(receipt, now, 4 * self._slot)
        if receipt.taken and self.epoch and not self._detour and not self.outbox:
            self._told[hop] = self._told.get(hop, 0) + 1
        if self._gradient is None:
            link.down = False
        elif not was_down and (link.down or self._outclassed(hop)):
            link.down = True
            self._lose(hop)
        elif now - self._sent_at > 30 * self._slot:
            # Jammed for this long, the sensor has missed too much to trust what it last heard.
            self._gradient.offers.clear()
            self._gradient.reconsider()
        elif self._detour and (receipt.transmissions > 1 or self._node.random.random() < 0.1):
            self._gradient.reconsider()

    def _outclassed(self, hop: int) -> bool:
        """Whether a link that still works has become so poor that the detour is clearly better."""
        link = self.neighbours[hop]
        if link.transmissions < 100 or self._detour or link.etx < _POOR_ETX:
            return False
        other = None if self._gradient is None else self._gradient.parent
        return other is not None and 3 * self.neighbours[other].etx < link.etx

    def _taken(self, sender: int, reading: Reading, note: int | None) -> None:
        self.senders.add(sender)
        if note is not None:
            self._noted(sender, note)
        if self._gradient is not None and not self.collecting:
            self._look_for_loop(reading)

    def _noted(self, sender: int, note: int | None) -> None:
        if note is None:
            return
        if note < 0:
            if -note > self._newest_epoch:
                self._newest_epoch = -note
                self._refresh()
        elif self._gradient is not None:
            self._pulled_until = self._node.now + 2.5 * self._idle_limit
            self._gradient.check(sender, note)
            if not self._detour and not self.collecting:
                self._refresh()

    def _look_for_loop(self, reading: Reading) -> None:
        """Watch one reading at a time. Coming back once can follow a change of route; not twice."""
        origin, number, hops, returns = self._witness
        now = self._node.now
        if reading[0] == origin and reading[1] == number:
            returns += reading[2] > hops + 1
        elif now < self._witness_until:
            return
        else:
            returns = 0
        self._witness = (*reading[:3], returns % 2)
        self._witness_until = now + self._slot + len(self._node.buffer) * self._beat / 4
        if returns == 2 and self._gradient is not None:
            if self._detour:
                self._gradient.withdraw()
            else:
                self.follow(None)

    def _refresh(self) -> None:
        """Work out where readings go now."""
        node, gradient = self._node, self._gradient
        route = {} if self._newest_epoch > self.epoch else self._route
        route = {hop: weight for hop, weight in route.items() if not self.neighbours[hop].down}
        self._detour = gradient is not None and (not route or node.now < self._pulled_until)
        if gradient is not None:
            gradient.in_use = self._detour and not self.collecting
        if self.collecting:
            route = {}
        elif gradient is not None and self._detour:
            route = {} if gradient.parent is None else {gradient.parent: 1.0}
        if self._hops or self._published.get("role") == "rendezvous":
            self._hopless_since = node.now
        self._hops = sorted(route, key=route.__getitem__, reverse=True)
        self._odds = list(accumulate(max(route[hop], 1e-12) for hop in self._hops))
        state = {
            "role": "rendezvous" if self.collecting else self.role,
            "parents": self._hops,
            "epoch": None if self._detour or self.collecting else self.epoch,
        }
        if state != self._published:
            self._published = state
            node.publish(**state)
            node.buffer.nudge()

    async def _keep_alive(self) -> None:
        """Test a route that carries nothing, and leave a detour that nobody needs any more."""
        node = self._node
        while self._gradient is not None:
            await asyncio.sleep(self._idle_limit * node.random.uniform(0.5, 1))
            if self._detour and self._route:
                self._refresh()
            # One of several relays may rightly go unused for longer.
            idle = self._idle_limit * min(len(self._hops), 2)
            for hop in self._hops:
                if node.now - self.neighbours[hop].used_at > idle:
                    await self._test(hop)

    async def _test(self, hop: int) -> None:
        while hop in self._hops and self._gradient is not None:
            receipt = await self._node.send(hop, Probe(self._note(hop)))
            self._record(hop, receipt)
            if receipt or not receipt.transmissions:
                return
            await asyncio.sleep(self._beat)

    def _try_first(self, neighbour: int) -> bool:
        if self._detour and not self._trying:
            self._trying = True
            self._node.spawn(self._try(neighbour))
        return self._detour

    async def _try(self, neighbour: int) -> None:
        """Beacons say nothing of the way there, so a link is probed before readings rely on it."""
        await asyncio.sleep(self._node.random.uniform(0, self._slot))
        receipt = await self._node.send(neighbour, Probe(None))
        self._trying = False
        self._record(neighbour, receipt)
        if self._gradient is not None:
            self._gradient.reconsider()

    def _lose(self, hop: int) -> None:
        assert self._gradient is not None
        self._retests[hop] = self._node.now, 8 * self._slot
        self._gradient.offers.pop(hop, None)
        self._gradient.reconsider()
        self._refresh()
        if not self._retesting:
            self._node.spawn(self._retest())

    async def _retest(self) -> None:
        """Try failed links again, ever less often, if the route wants them or they are heard."""
        node, gradient = self._node, self._gradient
        assert gradient is not None
        self._retesting = True
        while self._retests:
            await asyncio.sleep(4 * self._slot * node.random.uniform(0.5, 1.5))
            for hop, (tried, wait) in list(self._retests.items()):
                due = tried + (wait / 4 if self.stranded_for else wait)
                if node.now < due or not (hop in self._route or hop in gradient.offers):
                    continue
                if await self._works_again(hop):
                    self._retests.pop(hop, None)
                    self.neighbours[hop].revive()
                    gradient.reconsider()
                    self._refresh()
                else:
                    self._retests[hop] = node.now, min(2 * wait, 120 * self._slot)
                    if not self.stranded_for:
                        gradient.offers.pop(hop, None)
        self._retesting = False

    async def _works_again(self, hop: int) -> bool:
        """With another way to go, one lucky frame must not bring a bad link back."""
        if self.stranded_for:
            return await insist(self._node, hop, Probe(None), tries=3)
        for _ in range(3):
            if not await self._node.send(hop, Probe(None)):
                return False
        return True
