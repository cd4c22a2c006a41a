"""A run's measures as Prometheus metrics."""

from __future__ import annotations

import threading
import time
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from ....nodes.clock import SECOND
from ...measuring import summary as measures
from ...measuring.accounting import Latencies
from ..emulation import Emulation
from .server import Answer, Request, Routes

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
_LATENCY_BOUNDS = [float(f"{step}e{power}") for power in range(-2, 5) for step in (1, 2.5, 5)]
"""From one hop to a wait of many laps."""


class Metrics(Collector):
    """The emulation's thread takes snapshots, and scrapes see nothing but the latest one."""

    def __init__(self, emulation: Emulation, *, per_node: bool) -> None:
        self.routes: Routes = {("GET", "/metrics"): self._scrape}
        self.scraped = False
        self.scraped_at_the_end = threading.Event()
        self._emulation = emulation
        self._per_node = per_node
        self._snapshot: Sequence[Metric] = ()
        self._page = b"", False
        self._taken = time.monotonic(), emulation.now
        self._spent: dict[str, float] = {}

    def collect(self) -> Sequence[Metric]:
        return self._snapshot

    def refresh(self, *, paused: bool) -> None:
        monitor = self._emulation.monitor
        summary = measures.summary(monitor, "running")
        self._snapshot = (
            *self._progress(summary, paused),
            *_readings(summary["readings"]),
            _latency(monitor.readings.latencies),
            *_timeliness(summary),
            *_frames(summary["frames"]),
            *self._health(summary),
            *_convergence(summary["convergence"]),
            _measures(summary["measures"]),
            *(_nodes(measures.nodes(monitor)) if self._per_node else ()),
        )
        # Made here and not for each scrape, whose thread would share its time with the emulation.
        self._page = generate_latest(self), self._emulation.over

    def _scrape(self, _request: Request) -> Answer:
        self.scraped = True
        page, final = self._page
        if final:
            self.scraped_at_the_end.set()
        return Answer(200, page, _TEXT_FORMAT)

    def _progress(self, summary: dict[str, Any], paused: bool) -> Iterator[Metric]:
        (before, then), self._taken = self._taken, (time.monotonic(), summary["time"])
        speed = 0.0 if paused else (summary["time"] - then) / max(self._taken[0] - before, 1e-9)
        labels = {"protocol": summary["protocol"], "seed": str(summary["seed"])}
        yield InfoMetricFamily("motefield_run", "What is being run.", labels)
        yield _gauge("emulated_time_seconds", "Emulated time so far.", summary["time"])
        duration = self._emulation.monitor.field.scenario.duration
        yield _gauge("duration_seconds", "Emulated time at which the run ends.", duration)
        yield _gauge("speed_ratio", "Emulated seconds per real second, just now.", speed)
        yield _gauge("paused", "1 while the run is paused.", paused)
        yield _counter("sink_laps", "Laps that the sink has driven.", summary["tour"]["laps"])

    def _health(self, summary: dict[str, Any]) -> Iterator[Metric]:
        monitor = self._emulation.monitor
        now = measures.sample(monitor)
        # Listening gives back the airtime of a frame in flight, and Prometheus would take the
        # smallest step down for a restart from zero.
        for use, joules in summary["energy"]["by_use"].items():
            self._spent[use] = max(joules, self._spent.get(use, 0.0))
        yield _counter("energy_spent_joules", "Energy spent by all sensors.", self._spent, "use")
        text = "Energy spent on sending and receiving control frames."
        yield _counter("control_energy_joules", text, summary["energy"]["by_layer"], "layer")
        yield _gauge("energy_left_min_joules", "The emptiest battery.", now["energy_min"])
        yield _gauge("energy_left_mean_joules", "The mean battery.", now["energy_mean"])
        yield _gauge("nodes", "Sensors in the field.", len(monitor.network.sensors))
        yield _gauge("nodes_alive", "Sensors that are up.", now["alive"])
        yield _gauge("converged", "1 while all who can have a route do.", now["converged"])
        yield _gauge(
            "nodes_unserved", "Live sensors with no route.", summary["readings"]["unserved"]
        )
        yield _counter("deaths", "Batteries that have run out.", summary["deaths"]["count"])
        times = {
            k: at for k in ("first", "half", "last") if (at := summary["deaths"][k]) is not None
        }
        text = "Emulated time at which the first, half and the last of the batteries had run out."
        yield _gauge("death_time_seconds", text, times, "which")
        yield _counter("faults", "Faults that were injected.", monitor.faults.injected, "kind")
        yield _gauge("violations", "Invariants that have broken.", len(summary["violations"]))


def _readings(readings: dict[str, Any]) -> Iterator[Metric]:
    yield _counter("readings_generated", "Readings taken.", readings["generated"])
    yield _counter("readings_delivered", "Readings delivered.", readings["delivered"])
    yield _counter("readings_late", "Readings delivered after the deadline.", readings["late"])
    yield _gauge(
        "readings_overdue", "Readings on their way past the deadline.", readings["overdue"]
    )
    yield _gauge("readings_buffered", "Readings on their way.", readings["buffered"])
    yield _counter("readings_lost", "Readings lost for good.", readings["lost"], "cause")


def _latency(latencies: Latencies) -> Metric:
    counts = [0] * (len(_LATENCY_BOUNDS) + 1)
    for seconds, count in latencies.histogram():
        counts[bisect_left(_LATENCY_BOUNDS, seconds)] += count
    return HistogramMetricFamily(
        "motefield_latency_seconds",
        "Emulated time from taking a reading to its delivery.",
        buckets=list(zip([*map(str, _LATENCY_BOUNDS), "+Inf"], accumulate(counts), strict=True)),
        sum_value=latencies.total / SECOND,
    )


def _timeliness(summary: dict[str, Any]) -> Iterator[Metric]:
    """The quantiles are the summary's own: one from the histogram can be off by a whole bucket."""
    readings, latency, age = summary["readings"], summary["latency"], summary["age"]
    for name, text, value in (
        ("latency_p50_seconds", "Half of deliveries took at most this.", latency["p50"]),
        ("latency_p95_seconds", "95% of deliveries took at most this.", latency["p95"]),
        ("deadline_seconds", "The age at which a reading is late.", readings["deadline"]),
        ("on_time_ratio", "Of readings a deadline old, those that met it.", readings["on_time"]),
        ("age_mean_seconds", "Age of Information, over time and sensors.", age["mean"]),
        ("age_peak_seconds", "Mean Age of Information just before an update.", age["peak"]),
    ):
        if value is not None:
            yield _gauge(name, text, value)


def _frames(frames: dict[str, Any]) -> Iterator[Metric]:
    for name, key, text in (
        ("frames", "frames", "Frames sent, retries included and ACKs left out."),
        ("payload_bytes", "bytes", "Payload bytes sent, retries included."),
    ):
        sent = {message: tally[key] for message, tally in frames["by_message"].items()}
        yield _counter(name, text, sent, "message")
    yield _counter("control_frames", "Control frames sent.", frames["by_layer"], "layer")
    yield _counter("acks", "ACK frames sent.", frames["ack"])
    yield _counter("frames_lost", "Frames that missed their addressee.", frames["lost"], "cause")


def _convergence(entries: list[dict[str, Any]]) -> Iterator[Metric]:
    """For each cause, the latest disturbance after which the routes converged."""
    episodes = [*entries, *(entry["restored"] for entry in entries if "restored" in entry)]
    episodes.sort(key=lambda entry: entry["at"])
    for name, key, text in (
        ("first_whole_seconds", "first_whole", "Emulated time until routes first converged."),
        (
            "whole_ratio",
            "whole_share",
            "The share of the time since then that they stayed converged.",
        ),
        ("seconds", "seconds", "Emulated time until routes converged for good."),
    ):
        latest = {entry["cause"]: entry[key] for entry in episodes if entry[key] is not None}
        yield _gauge(f"convergence_{name}", text, latest, "cause")


def _measures(own: dict[str, dict[str, float]]) -> Metric:
    means = {name: measure["mean"] for name, measure in own.items()}
    return _gauge("measure", "The mean of what the protocol gave to node.measure.", means, "name")


def _nodes(rows: list[dict[str, Any]]) -> Iterator[Metric]:
    for family, name, text, column in (
        (_gauge, "energy_left_joules", "Energy in a sensor's battery.", "energy_left"),
        (_counter, "readings_generated", "Readings that a sensor took.", "generated"),
        (_counter, "readings_delivered", "A sensor's own readings delivered.", "delivered"),
    ):
        yield family(f"node_{name}", text, {row["id"]: row[column] for row in rows}, "node")
    up = {row["id"]: row["died_at"] is None for row in rows}
    yield _gauge("node_alive", "1 while a sensor is up.", up, "node")


def _counter(name: str, text: str, values: float | Mapping[Any, float], *label: str) -> Metric:
    return _filled(CounterMetricFamily(f"motefield_{name}", text, labels=label), values)


def _gauge(name: str, text: str, values: float | Mapping[Any, float], *label: str) -> Metric:
    return _filled(GaugeMetricFamily(f"motefield_{name}", text, labels=label), values)


def _filled(
    family: CounterMetricFamily | GaugeMetricFamily, values: float | Mapping[Any, float]
) -> Metric:
    if isinstance(values, Mapping):
        for key, value in values.items():
            family.add_metric([str(key).encode(errors="replace").decode()], value)
    else:
        family.add_metric([], values)
    return family
