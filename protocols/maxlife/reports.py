"""What sensors tell the sink: a full report once, then their batteries and changes to links."""

from __future__ import annotations

import asyncio
from collections import Counter
from typing import Any

from ...nodes import BASE, SINK, Node, Reading, Sensor, message
from ...nodes.radio.links import USABLE_ETX, Point
from ..parts.pacing import round_time, send_with_retries
from ..parts.router import Router
from ..parts.upstream import Upstream
from ..planned.follower import Follower
from .margins import Margins, margin_of

MICROJOULE = 1e-6
_FIRST_REPORT_ROUNDS, _REBOOT_DELAY_ROUNDS, _REPEAT_REPORT_ROUNDS = (0, 8), 4, 60
_CHECK_ROUNDS, _CHECK_PERIODS = 10, 0.5
_DROP_FRACTION, _MIN_DROP_FRACTION = 0.08, 0.01
"""A status is due after a drop by the first of the energy left, and the second of the battery."""
_READINGS_PER_STATUS = 100
_KEEPALIVE_ROUNDS, _KEEPALIVE_PERIODS = 900, 3
_NOTABLE_ETX_RATIO = 2
_CONFIRMING_CHECKS = 3
"""A link that a burst of traffic has brought down is back before this many checks."""
_MAX_ETX_TENTHS = 127
_SENSORS_PER_DIGEST = 20
_DIGEST_TRIES = 3

Status = tuple[int, int, int]
"""The time, the microjoules left and the table's version, piggybacked as a reading's `rider`."""


@message
class Report:
    sensor: int
    status: Status
    links: dict[int, int]
    """Tenths of ETX by neighbour, or zero for a link that is down."""
    profile: tuple[Point, float] | None
    """The position and the readings per period, from a sensor that the sink may not know."""
    margins: bytes = b""
    """The latest margin in dB of each of the links in turn."""
    fading: bool = False
    """Whether the sensor has seen its links fade."""


@message
class Fetch:
    """The sink is at the base, and wants to know what has come in there."""


@message
class Digest:
    heard: dict[int, Status | None]
    """The sensors whose readings have reached the base, with the latest status of each."""


def keepalive_interval(node: Node, rate: float) -> float:
    """The most seconds between the readings or reports of a sensor with this rate."""
    period = node.settings.period
    most = max(_KEEPALIVE_ROUNDS * round_time(node), _KEEPALIVE_PERIODS * period)
    return min(period / rate, most) if rate else most


def check_interval(node: Node) -> float:
    """Seconds between checks for changes, which come to light no faster than readings are sent."""
    return max(_CHECK_ROUNDS * round_time(node), node.settings.period * _CHECK_PERIODS)


class Reporter:
    def __init__(self, node: Sensor, router: Router, follower: Follower, margins: Margins) -> None:
        self._node, self._router, self._follower, self._margins = node, router, follower, margins
        self._rate = node.settings.period / node.period
        self._upstream = Upstream(node, router)
        self._reported: dict[int, int] = {}
        self._confirmations: Counter[int] = Counter()
        self._battery = self._reported_energy = node.energy
        self._status_at = node.now
        self._check_interval = check_interval(node)
        self._keepalive = keepalive_interval(node, self._rate)
        node.on(Report, self._relay)

    async def run(self, *, discovered: bool) -> None:
        """With `discovered`, the neighbours know each link as well, and report half of them."""
        node = self._node
        delay = node.random.uniform(*_FIRST_REPORT_ROUNDS) * round_time(node)
        await asyncio.sleep(delay + _REBOOT_DELAY_ROUNDS * round_time(node) * (not discovered))
        self._report_all(halved=discovered)
        pause = _REPEAT_REPORT_ROUNDS * round_time(node)
        again = node.now + pause
        while True:
            await asyncio.sleep(_CHECK_ROUNDS * round_time(node))
            if self._follower.version:
                break
            if node.now >= again and not self._router.outbox:
                self._report_all(halved=False)
                pause = min(2 * pause, _KEEPALIVE_ROUNDS * round_time(node))
                again = node.now + pause
        self._report_changes()

    def _relay(self, _: int, report: Report) -> None:
        if report not in self._router.outbox:
            self._upstream.relay(report, report.sensor, report.status)

    def _report_all(self, *, halved: bool) -> None:
        node, neighbours = self._node, self._router.neighbours
        usable = neighbours.good(USABLE_ETX) + [BASE] * (BASE in neighbours)
        self._reported = {neighbour: self._tenths(neighbour) for neighbour in usable}
        # The parity of the two ids decides which end of a link reports it.
        links = {
            other: tenths
            for other, tenths in self._reported.items()
            if not halved or other == BASE or (node.id < other) == (node.id + other) % 2
        }
        self._margins.notice_fading(set_up=halved)
        self._report(links, (node.position, self._rate))

    def _report_changes(self) -> None:
        """A timer and not a task, since most checks find nothing."""
        node, keepalive = self._node, self._keepalive
        node.after(self._check_interval, self._report_changes)
        seldom = keepalive < node.period
        notable = max(_DROP_FRACTION * self._reported_energy, _MIN_DROP_FRACTION * self._battery)
        due = self._reported_energy - node.energy >= notable or (
            node.now - self._status_at >= keepalive * (1 if seldom else _READINGS_PER_STATUS)
        )
        missed, self._follower.missed = self._follower.missed, False
        if (
            (changes := self._link_changes())
            or missed
            or self._margins.notice_fading(set_up=False)
            or (due and seldom and not self._router.outbox)
        ):
            self._reported |= changes
            self._report(changes, None)
        elif due:
            node.rider = self._status()

    def _report(self, links: dict[int, int], profile: tuple[Point, float] | None) -> None:
        node, fading = self._node, self._margins.fading
        margins = bytes(round(margin_of(node, other)) for other in links)
        self._router.send_up(Report(node.id, self._status(), links, profile, margins, fading))

    def _link_changes(self) -> dict[int, int]:
        """Of the links that the table uses, and those that were down."""
        were_down = [hop for hop, tenths in self._reported.items() if not tenths]
        changes = {}
        for hop in sorted({*self._follower.table.values(), *were_down} - {self._node.id}):
            if not (tenths := self._tenths(hop)) and self._router._awaits(hop):
                continue
            reported = self._reported.setdefault(hop, tenths or 10)
            if tenths > _NOTABLE_ETX_RATIO * reported or reported > _NOTABLE_ETX_RATIO * tenths:
                self._confirmations[hop] += 1
                if self._confirmations[hop] >= _CONFIRMING_CHECKS:
                    changes[hop] = tenths
            else:
                self._confirmations[hop] = 0
        return changes

    def _tenths(self, neighbour: int) -> int:
        link = self._router.neighbours[neighbour]
        return 0 if link.down else min(round(10 * link.etx), _MAX_ETX_TENTHS)

    def _status(self) -> Status:
        node = self._node
        self._reported_energy, self._status_at = node.energy, node.now
        return int(node.now), int(min(node.energy / MICROJOULE, 2**62)), self._follower.version


async def keep_for_the_sink(base: Node) -> None:
    """The base's side: it keeps the reports and statuses that reach it, until the sink asks."""
    heard: dict[int, Status | None] = {}
    reports: list[object] = []

    def taken(_sender: int, reading: Reading, _note: Any) -> None:
        heard[reading.origin] = reading.rider or heard.get(reading.origin)

    base.on_reading = taken
    base.on(Report, lambda _, report: reports.append(report))
    async for _ in base.receive(Fetch):
        while heard:
            some = list(heard)[:_SENSORS_PER_DIGEST]
            reports.append(Digest({sensor: heard.pop(sensor) for sensor in some}))
        while reports and await send_with_retries(base, SINK, reports[0], _DIGEST_TRIES):
            del reports[0]
        await send_with_retries(base, SINK, Digest({}), _DIGEST_TRIES)
