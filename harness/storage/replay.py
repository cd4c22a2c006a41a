"""The field's state over time: recorded during a run, and read back for its report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...nodes import BASE, SINK
from ...nodes.addresses import sink_index
from ...nodes.clock import SECOND
from ...nodes.device import Device
from ...nodes.mobility import Point
from ..measuring.result import Result
from ..world.instruments import Instrument
from .tracing.blocks import BlockReader, BlockWriter

if TYPE_CHECKING:
    from ..measuring.monitor import Monitor

REPLAY_FILE = "replay.bin"
REPLAY_FORMAT = 2

_CLOSEST = 1 / 500
"""Snapshots lie at least this share of the time so far apart, however dense the samples."""
_LINES_PER_SNAPSHOT = 2000
_LONGEST_LINE = 200

Line = tuple[float, str]
Turn = tuple[float, float, float, int]
"""Time, x and y at which the sink of this index set off or came to rest."""


class State(NamedTuple):
    """Other sensors are given by row, and the sinks and the base by their negative ids."""

    down: bool
    role: str | None
    head: int | None
    parents: tuple[int, ...]


class SinkState(NamedTuple):
    place: Point
    tour: Sequence[Point]
    down: bool = False
    charge: float | None = None
    """The fraction that is left of its battery, if it has one."""


class Snapshot(NamedTuple):
    time: float
    spent: list[float]
    states: list[State]
    sinks: list[SinkState]
    left: list[float] | None = None
    """Only where batteries refill. Elsewhere it is their capacity less what they have spent."""


@dataclass
class Replay:
    names: list[Any]
    positions: list[Point]
    capacity: list[float]
    base: Point | None
    snapshots: list[Snapshot] = field(default_factory=list)
    path: list[Turn] = field(default_factory=list)
    switches: list[tuple[float, int, bool]] = field(default_factory=list)
    """Time, row, and whether the node went down or came back."""
    log: dict[int, list[Line]] = field(default_factory=dict)
    """Each node's lines, by row."""
    thinned: set[str] = field(default_factory=set)
    """Which of "snapshots", "path", "switches" and "log" were too many to keep."""


class Camera:
    """Looks at a run's field as it stands, for the replay or the live page."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        sensors = monitor.field
        self._rises = monitor.network.refills or sensors.scenario.energy.capacity is not None
        self.rows = {node: row for row, node in enumerate(sensors.ids)}
        self.rows |= {station: station for station in (*sensors.sinks, BASE)}
        self.heading: dict[str, Any] = {
            "names": sensors.names,
            "positions": sensors.positions[:, :2].tolist(),
            "capacity": sensors.capacity.tolist(),
            "base": sensors.start if sensors.scenario.sink.base else None,
        }

    def snapshot(self) -> Snapshot:
        network = self._monitor.network
        sensors = network.sensors.values()
        return Snapshot(
            network.loop.now / SECOND,
            [device.battery.spent for device in sensors],
            [self._state(device) for device in sensors],
            [self._sink_state(network.devices[sink]) for sink in network.sinks],
            [device.battery.left for device in sensors] if self._rises else None,
        )

    def line(self, text: str) -> Line:
        """A line of a node's log, stamped and cut to length."""
        text = text if len(text) <= _LONGEST_LINE else text[: _LONGEST_LINE - 1] + "…"
        return self._monitor.network.loop.now / SECOND, text.encode(errors="replace").decode()

    def _sink_state(self, device: Device) -> SinkState:
        battery, tour = device.battery, self._monitor.journeys[device.id].points
        charge = battery.left / battery.capacity if battery.capacity < math.inf else None
        return SinkState(device.mobility.position, tour, device.down_since is not None, charge)

    def _state(self, device: Device) -> State:
        state, rows = self._monitor.routes.states.get(device.id, {}), self.rows
        role = state.get("role")
        return State(
            not device.up,
            None if role is None else str(role),
            rows.get(state.get("cluster_head")),  # type: ignore[arg-type]
            tuple([rows[hop] for hop in state.get("parents", ()) if hop in rows]),
        )


class ReplayWriter(Instrument):
    """A block holds the sinks' turns and the nodes' switches, and at most one snapshot.

    If nodes have logged since the snapshot before, their lines follow, with whether any is missing.
    """

    def __init__(self, monitor: Monitor, folder: Path) -> None:
        self._monitor, self._network = monitor, monitor.network
        self._camera = camera = Camera(monitor)
        self._file = BlockWriter(folder / REPLAY_FILE, "replay", REPLAY_FORMAT, camera.heading)
        self._log = _Log(_LINES_PER_SNAPSHOT)
        self._path: list[Turn] = []
        self._switches: list[tuple[float, int, bool]] = []
        self._last = -1.0
        for sink in monitor.network.sinks:
            self.moved(monitor.network.devices[sink])
        monitor.attach(self)

    def sampled(self, row: dict[str, Any]) -> None:
        if self._now - self._last >= _CLOSEST * self._now:
            self.snapshot()

    def snapshot(self) -> None:
        if self._now == self._last:
            return
        self._last = self._now
        _, spent, states, sinks, left = self._camera.snapshot()
        log, self._log = self._log, _Log(_LINES_PER_SNAPSHOT)
        lines = [(log.trimmed(), log.thinned)] if log.lines else []
        self._write((_packed(spent), states, sinks, left and _packed(left)), *lines)

    def flush(self) -> None:
        if self._path or self._switches:
            self._write(None)

    def close(self) -> None:
        # An emulation that is cut short takes its last sample after the files have closed.
        self._monitor.detach(self)
        self._file.close()

    @property
    def _now(self) -> float:
        return self._network.loop.now / SECOND

    def _write(self, snapshot: Any, *log: Any) -> None:
        # Blocks with no snapshot begin at -1, so that readers can thin the others unopened.
        first = -1.0 if snapshot is None else self._now
        path, switches, self._path, self._switches = self._path, self._switches, [], []
        self._file.add(first, self._now, (path, switches, snapshot, *log))

    def logged(self, node: int, text: str) -> None:
        self._log.add(self._camera.rows[node], [self._camera.line(text)])

    def moved(self, device: Device) -> None:
        turn = (self._now, *device.mobility.position, sink_index(device.id))
        if turn not in self._path[-1:]:
            self._path.append(turn)

    def switched(self, device: Device) -> None:
        self._switches.append((self._now, self._camera.rows[device.id], not device.up))


class _Log:
    """Holds about `room` lines. The nodes that say most give way, from the middle of their logs."""

    def __init__(self, room: int) -> None:
        self.lines: dict[int, list[Line]] = {}
        self.thinned = False
        self._room = room
        self._added = 0

    def add(self, row: int, lines: Sequence[Line]) -> None:
        self.lines.setdefault(row, []).extend(lines)
        self._added += len(lines)
        if self._added > self._room + len(self.lines):
            self.trimmed()

    def trimmed(self) -> dict[int, list[Line]]:
        room, self._added = self._room, 0
        for place, lines in enumerate(sorted(self.lines.values(), key=len)):
            share = max(1, room // (len(self.lines) - place))
            if len(lines) > share:
                del lines[share // 2 : share // 2 + len(lines) - share]
                self.thinned = True
            room -= len(lines)
        return self.lines


def read_replay(folder: Path, *, most_states: int, most_events: int, most_lines: int = 0) -> Replay:
    """Snapshots are thinned evenly to `most_states` sensor states, keeping the first and last.

    The sink's turns and the switches are each kept whole, or not at all.
    """
    file = BlockReader(folder / REPLAY_FILE, "replay", REPLAY_FORMAT)
    replay = Replay(**file.heading)
    taken = [block for block in file.blocks if block.first >= 0]
    room = max(2, most_states // len(replay.names))
    if len(taken) > room:
        replay.thinned.add("snapshots")
        taken = [taken[round(place)] for place in np.linspace(0, len(taken) - 1, room)]
    kept, log = set(taken), _Log(most_lines)
    for block in file.blocks:
        path, switches, snapshot, *logged = file.read(block)
        for lines_by_row, thinned in logged:
            log.thinned |= thinned
            for row, lines in lines_by_row.items():
                log.add(row, lines)
        if file.version == 1:
            path = [(*turn, 0) for turn in path]
            snapshot = snapshot and (*snapshot[:2], [(snapshot[3], snapshot[2])], None)
        for name, more in (("path", path), ("switches", switches)):
            events = getattr(replay, name)
            events += more
            if len(events) > most_events or name in replay.thinned:
                replay.thinned.add(name)
                events.clear()
        if block in kept:
            spent, states, sinks, left = snapshot
            nodes = list(map(State._make, states)), [SinkState(*sink) for sink in sinks]
            joules, left = _unpacked(spent), left and _unpacked(left)
            replay.snapshots.append(Snapshot(block.last, joules, *nodes, left))
    replay.log = log.trimmed()
    if log.thinned:
        replay.thinned.add("log")
    return replay


def _packed(joules: list[float]) -> bytes:
    return np.array(joules, "<f4").tobytes()


def _unpacked(joules: bytes) -> Any:
    return np.frombuffer(joules, "<f4").tolist()


def last_moment(result: Result) -> Replay:
    """A replay of one snapshot, from what every result has. That places only the first sink."""
    nodes = result.nodes
    rows = {"sink": SINK, "base": BASE} | {str(node["id"]): row for row, node in enumerate(nodes)}
    positions = [(float(node["x"]), float(node["y"])) for node in nodes]
    states = [
        State(
            node["died_at"] is not None,
            None if node["role"] is None else str(node["role"]),
            next(_found(rows, [node["cluster_head"]]), None),
            tuple(_found(rows, [node["parent"]])),
        )
        for node in nodes
    ]
    tour = [positions[row] for row in _found(rows, result.summary["tour"]["stops"])]
    places = [(row["sink_x"], row["sink_y"]) for row in result.series] or positions[:1]
    spent, left = ([node[key] for node in nodes] for key in ("energy_spent", "energy_left"))
    capacity = [one + other for one, other in zip(spent, left, strict=True)]
    if "harvested" in nodes[0]:
        # The fullest battery stands in for their capacity.
        capacity = [max(left)] * len(nodes)
    sinks = [SinkState(places[-1], tour)]
    return Replay(
        names=[node["id"] for node in nodes],
        positions=positions,
        capacity=capacity,
        base=places[0] if any(BASE in state.parents for state in states) else None,
        snapshots=[Snapshot(result.summary["time"], spent, states, sinks, left)],
    )


def _found(rows: dict[str, int], names: list[Any]) -> Iterator[int]:
    return (rows[str(name)] for name in names if name is not None and str(name) in rows)
