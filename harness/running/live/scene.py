"""A run as it stands, in the form that the live page's script draws."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ...measuring import summary as measures
from ...storage.replay import Camera, Replay
from ...views import disturbances
from ...views.excerpt import frame_row
from ...views.script_data import drawn_faults, drawn_field, drawn_snapshots, row_finder
from ...world.instruments import Instrument
from ..emulation import Emulation
from .recent import RecentFrames, RecentLines

_CHARTED = ("time", "generated", "delivered", "control_frames", "alive")
_MOST_POINTS = 400
_LATEST_EPISODES = 5
_LATEST_FAULTS = 100
_MOST_MEASURES = 12


class Focus(NamedTuple):
    """What a viewer has chosen, by row: a node, or the link from it to `other`."""

    node: int
    other: int | None
    control_only: bool


class Scene(Instrument):
    """Reads the emulation, so it is for that one's thread only."""

    def __init__(self, emulation: Emulation) -> None:
        self._emulation = emulation
        self._monitor = monitor = emulation.monitor
        self._camera = Camera(monitor)
        self._nodes = {
            row: node for node, row in self._camera.rows.items() if node in monitor.network.devices
        }
        self._row_of = row_finder(monitor.field.names)
        self._points: list[list[float]] = []
        self._samples, self._stride = 0, 1
        self._whole: dict[str, Any] = {}
        self.frames = RecentFrames(monitor)
        self._lines = RecentLines(self._camera)
        self.field = drawn_field(Replay(**self._camera.heading))
        monitor.attach(self._lines)
        monitor.attach(self)

    def state(self, status: str) -> dict[str, Any]:
        summary, now = self._summary(status), measures.sample(self._monitor)
        replay = Replay(**self._camera.heading, snapshots=[self._camera.snapshot()])
        injected = disturbances.impacts(summary)
        # Of earlier faults only those that still hold are drawn.
        shown = [e for e in injected[:-_LATEST_FAULTS] if disturbances.lifted_at(e) is None]
        episodes = disturbances.episodes(summary)[-_LATEST_EPISODES:]
        frames = summary["frames"]
        means = [(name, measure["mean"]) for name, measure in summary["measures"].items()]
        return {
            **{key: summary[key] for key in ("status", "time", "readings", "latency", "error")},
            "snapshot": drawn_snapshots(replay, [now])[0],
            "faults": drawn_faults(shown + injected[-_LATEST_FAULTS:], self._row_of),
            "phase": summary["phases"][-1]["name"] if summary["phases"] else None,
            "points": [*self._points, [now[key] for key in _CHARTED]],
            "frames": {key: frames[key] for key in ("data", "control")},
            "layers": frames["by_layer"],
            "messages": [*frames["by_message"], "ack"],
            "deaths": summary["deaths"],
            "episodes": [_episode(entry) for entry in reversed(episodes)],
            "measures": means[:_MOST_MEASURES],
            "trouble": [f"{v['invariant']} broke: {v['detail']}" for v in summary["violations"]],
        }

    def close_up(self, focus: Focus) -> dict[str, Any] | None:
        node, other = self._nodes.get(focus.node), self._nodes.get(focus.other)  # type: ignore[arg-type]
        if node is None:
            return None
        if other is not None:
            if other == node or self._monitor.network.sensors.keys().isdisjoint((node, other)):
                return None
            channel = self._monitor.network.channel
            etx = channel.etx(channel.end(node), channel.end(other))
            return {"etx": etx if math.isfinite(etx) else None}
        frames = self.frames.frames_of(node, control_only=focus.control_only)
        return {
            "frames": [frame_row(frame, self._row_of) for frame in frames],
            "log": list(self._lines.by_node.get(node, ())),
        }

    def _summary(self, status: str) -> dict[str, Any]:
        """Fresh in all that the page shows. It has no use for the sums of energy, which would
        take two thirds of a state's time in a large field."""
        monitor, whole = self._monitor, self._whole
        if whole.get("status") != status or whole["deaths"]["count"] != len(monitor.deaths):
            self._whole = measures.summary(monitor, status)
            return self._whole
        return whole | {
            "time": self._emulation.now,
            "readings": measures.fates(monitor),
            "latency": monitor.readings.latencies.summary(),
            "frames": measures.frames(monitor),
            "convergence": monitor.convergence.summary(),
            "phases": monitor.journey.phases(),
            "measures": monitor.measures.summary(),
            "violations": monitor.violations,
        }

    def sampled(self, row: dict[str, Any]) -> None:
        if not self._samples % self._stride:
            self._points.append([row[key] for key in _CHARTED])
        self._samples += 1
        if len(self._points) > _MOST_POINTS:
            self._points, self._stride = self._points[::2], 2 * self._stride


def _episode(entry: disturbances.Entry) -> dict[str, Any]:
    return {
        **{key: entry[key] for key in ("cause", "at")},
        "target": disturbances.target(entry),
        "took": disturbances.first_whole(entry),
        "share": disturbances.whole_share(entry),
    }
