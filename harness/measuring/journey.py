"""What a sink has published: its tour, its laps and the protocol's phases."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from ...nodes import Reading
from ...nodes.clock import SECOND
from ...nodes.radio.links import Point
from ..world.network import Network


def with_slack(limit: float) -> float:
    """A limit that rounding cannot break."""
    return limit * (1 + 1e-9) + 1e-6


class Journey:
    def __init__(self, network: Network, sink: int, violate: Callable[[str, str], None]) -> None:
        self.stops: list[int] = []
        self.points: list[Point] = []
        self.predicted_lifetime: float | None = None
        self._network = network
        self._motion = network.sinks[sink].motion
        self._whose = f"{network.field.name(sink)}: " * (len(network.sinks) > 1)
        self._violate = violate
        self._limit = network.field.scenario.sink.tour_limit
        self._delay_bound = self._limit / network.field.scenario.sink.speed
        self._laps = self._late_laps = 0
        self._lap_seconds = self._longest_lap = self._last_lap_length = 0.0
        self.longest_absence = 0.0
        """The most seconds from the end of one lap to the end of the next."""
        self._lap_ended: float | None = None
        self._phases: list[tuple[str, tuple[int, int, int]]] = []

    def update(self, published: dict[str, Any]) -> None:
        if "stops" in published:
            self.stops = [stop for stop in published["stops"] if stop in self._network.sensors]
            self.points = [self._network.channel.end(stop)[1] for stop in self.stops]
        if "tour" in published:
            self.points = list(published["tour"])
        if "stops" in published or "tour" in published:
            self._hold_to_limit("the tour is", self._length())
        if "lap" in published:
            self._last_lap_length, seconds = published["lap"]
            self._hold_to_limit("a lap was", self._last_lap_length)
            self._laps += 1
            # A stop waits from one visit to the next, also while the sink idles between laps.
            now = self._network.loop.now / SECOND
            absence = seconds if self._lap_ended is None else max(seconds, now - self._lap_ended)
            self._lap_ended, self.longest_absence = now, max(self.longest_absence, absence)
            self._late_laps += absence > with_slack(self._delay_bound)
            self._lap_seconds += seconds
            self._longest_lap = max(self._longest_lap, seconds)
        if "phase" in published and [published["phase"]] != [n for n, _ in self._phases[-1:]]:
            self._phases.append((published["phase"], self._meter()))
        self.predicted_lifetime = published.get("predicted_lifetime", self.predicted_lifetime)

    def tour(self) -> dict[str, Any]:
        laps = self._laps
        return {
            "length": self._length() if self.points else self._last_lap_length,
            "stops": [self._network.field.name(stop) for stop in self.stops],
            "laps": laps,
            "limit": self._limit,
            "driven": self._motion.odometer,
            "delay_bound": self._delay_bound,
            "lap_time": {
                "mean": self._lap_seconds / laps if laps else None,
                "max": self._longest_lap if laps else None,
            },
            "longest_absence": self.longest_absence if laps else None,
            "late_laps": self._late_laps,
        }

    def phases(self) -> list[dict[str, Any]]:
        return [
            {
                "name": name,
                "at": began[0] / SECOND,
                "seconds": (ended[0] - began[0]) / SECOND,
                "control_frames": ended[1] - began[1],
                "control_bytes": ended[2] - began[2],
            }
            for (name, began), (_, ended) in pairwise([*self._phases, ("", self._meter())])
        ]

    def _meter(self) -> tuple[int, int, int]:
        medium = self._network.medium
        sent = sum(tally.bytes for kind, tally in medium.tallies.items() if kind is not Reading)
        return self._network.loop.now, medium.control_frames, sent

    def _length(self) -> float:
        return math.fsum(math.dist(a, b) for a, b in pairwise(self.points + self.points[:1]))

    def _hold_to_limit(self, subject: str, length: float) -> None:
        if length > with_slack(self._limit):
            detail = f"{subject} {length:.6g} m long, over the limit of {self._limit:g} m"
            self._violate("tour-within-limit", self._whose + detail)
