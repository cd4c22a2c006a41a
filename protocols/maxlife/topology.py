"""The topology database: what the sink knows of the field, from reports alone."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from ...nodes import BASE, SINK, Reading
from ...nodes.radio.links import USABLE_ETX, Point
from ...sink import Sink, Survey
from ...sink.planners.parts.deadline import longest_tour
from ..parts.neighbours import HELLOS, Hello
from .margins import SAFE_MARGIN_DB, margin_of
from .reports import MICROJOULE, Digest, Report, Status, keepalive_interval

_NOISE_FACTOR = 1.6
"""Ten hellos each way put equal links up to about this factor above their median ETX."""
_MAX_MEDIAN_ETX = 2
_FADING_SENSORS_FRACTION = 0.25
_SAFE_MARGIN_DEVIATIONS, _OUTAGE_ETX = 2, 15
"""A link's price rises by this ETX, times the probability that a fade exceeds its margin."""


@dataclass
class SensorRecord:
    """A sensor, as of its latest status."""

    position: Point
    rate: float
    keepalive: float
    heard: float
    time: int = -1
    energy: float = 0.0
    version: int = 0


class TopologyDatabase:
    def __init__(self, node: Sink) -> None:
        self.sensors: dict[int, SensorRecord] = {}
        self.reports = self.statuses = 0
        """How many have come. After set-up, only they tell of links and batteries."""
        self._node = node
        self._links: dict[tuple[int, int], tuple[int, float]] = {}
        """By `_link_key`: when it was reported, and the ETX."""
        self._usual_etx: dict[tuple[int, int], float] = {}
        self._margins: defaultdict[int, dict[int, float]] = defaultdict(dict)
        self._fading_at: set[int] = set()
        self._hellos: Counter[int] = Counter()
        node.on(Hello, self._hello)
        node.on(Report, self._report)
        node.on(Digest, self._digest)

    @property
    def complete(self) -> bool:
        """Whether everybody who has been named as a neighbour has reported too."""
        named = (end for link in self._links if SINK not in link for end in link)
        return all(end in self.sensors or end == BASE for end in named)

    @property
    def keeps_margins(self) -> bool:
        return len(self._fading_at) > _FADING_SENSORS_FRACTION * len(self.sensors)

    def hear_reading(self, _sender: int, reading: Reading, _note: Any) -> None:
        """A reading shows that its origin is alive, and may have a status piggybacked on it."""
        self._hear(reading.origin, reading.rider)

    def alive(self, since: float, missed: int) -> list[int]:
        """The sensors heard of since then, give or take the time of `missed` readings."""
        start = self._node.settings.traffic_start
        return sorted(
            sensor
            for sensor, known in self.sensors.items()
            if max(known.heard, start) + missed * known.keepalive >= since
        )

    def works(self, one: int, other: int) -> bool:
        return self._links.get(_link_key(one, other), (0, math.inf))[1] < math.inf

    def usable(self, one: int, other: int, relays: Container[int]) -> bool:
        """Whether plans may use a link. A weak one gives way to two stronger ones, as in XTC.

        Each of those is usable or gives way in turn, so whatever was connected stays so.
        """
        ours, theirs = self._margins[one], self._margins[other]
        if not self.keeps_margins or (margin := ours.get(other, 0)) >= SAFE_MARGIN_DB:
            return self.works(one, other)
        return self.works(one, other) and not any(
            relay in relays and self.works(one, relay) and self.works(relay, other)
            for relay in ours.keys() & theirs.keys()
            if min(ours[relay], theirs[relay]) > margin
        )

    def survey(self, sensors: list[int], *, standing: bool = False) -> Survey:
        """Of these sensors, with the energy that each last reported.

        A sink that is `standing` at its start is, to the planner, a base and no tour.
        """
        node, settings = self._node, self._node.settings
        known = [self.sensors[sensor] for sensor in sensors]
        count, relays = len(sensors), set(sensors)
        place = {sensor: row for row, sensor in enumerate([*sensors, SINK if standing else BASE])}
        links = [
            (place[low], place[high], etx, self._margins[low][high])
            for (low, high), (_, etx) in sorted(self._links.items())
            if low in place and high in place and self.usable(low, high, relays)
        ]
        rows, columns, measured, margins = np.array(links).reshape(-1, 4).T
        # Differences within the noise would only narrow the planner's choice of parents.
        alike = (
            measured <= _NOISE_FACTOR * min(np.median(measured), _MAX_MEDIAN_ETX)
            if links
            else measured > 0
        )
        typical = float(measured[alike].mean()) if alike.any() else 1.0
        values = np.minimum(np.where(alike, typical, measured), USABLE_ETX)
        if self.keeps_margins:
            values += _OUTAGE_ETX * ndtr(-_SAFE_MARGIN_DEVIATIONS * margins / SAFE_MARGIN_DB)
        etx = csr_array((values, (rows.astype(int), columns.astype(int))), (count + 1,) * 2)
        etx = csr_array(etx + etx.T)
        limit = longest_tour(settings.tour_limit, settings.timely_tour, changing=True)
        to_base = etx[[count]].toarray()[0, :count]
        return Survey(
            ids=tuple(sensors),
            positions=np.array([each.position for each in known]).reshape(-1, 2),
            energy=np.array([each.energy for each in known]),
            rate=np.array([each.rate for each in known]),
            etx=csr_array(etx[:count, :count]),
            start=node.start,
            start_etx=np.where(to_base > 0, to_base, np.inf),
            tour_limit=0.0 if standing else limit,
            send_cost=settings.send_cost,
            receive_cost=settings.receive_cost,
            upload_cost=settings.upload_cost,
            buffer=math.inf if standing else settings.buffer,
            period=settings.period,
            speed=settings.speed,
            base=node.base or standing,
            upload_etx=typical,
            idle_power=settings.idle_power,
        )

    def _hello(self, sensor: int, _: Hello) -> None:
        """The sink sends no hellos, so it takes its links to be symmetric."""
        self._hellos[sensor] += 1
        if (etx := (HELLOS / self._hellos[sensor]) ** 2) <= USABLE_ETX:
            self._links[_link_key(SINK, sensor)] = 0, etx
            self._set_margin(SINK, sensor, margin_of(self._node, sensor))

    def _report(self, _: int, report: Report) -> None:
        sensor, time = report.sensor, report.status[0]
        if report.profile is not None and sensor not in self.sensors:
            keepalive = keepalive_interval(self._node, report.profile[1])
            self.sensors[sensor] = SensorRecord(*report.profile, keepalive, self._node.now)
        self.reports += 1
        self._hear(sensor, report.status)
        if report.fading:
            self._fading_at.add(sensor)
        for (other, tenths), margin in zip(report.links.items(), report.margins, strict=True):
            link, etx = _link_key(sensor, other), max(tenths / 10, 1) if tenths else math.inf
            latest, weak = self._links.get(link, (0, 0.0))[0], margin < SAFE_MARGIN_DB
            if self.keeps_margins and weak and report.profile is None and link in self._usual_etx:
                # Changes are reported from the trough of a fade, which will pass.
                if time > latest:
                    self._links[link] = time, self._usual_etx[link] if tenths else etx
                    self._set_margin(sensor, other, (margin + self._margins[sensor][other]) / 2)
            elif time >= latest:
                self._links[link] = time, etx
                self._set_margin(sensor, other, margin)
                if tenths:
                    self._usual_etx[link] = etx

    def _set_margin(self, one: int, other: int, margin: float) -> None:
        self._margins[one][other] = self._margins[other][one] = margin

    def _digest(self, _: int, digest: Digest) -> None:
        for sensor, status in digest.heard.items():
            self._hear(sensor, status)

    def _hear(self, sensor: int, status: Status | None) -> None:
        if (known := self.sensors.get(sensor)) is not None:
            known.heard = self._node.now
            if status is not None and status[0] >= known.time:
                known.time, microjoules, known.version = status
                known.energy = microjoules * MICROJOULE
                self.statuses += 1


def _link_key(one: int, other: int) -> tuple[int, int]:
    return min(one, other), max(one, other)
