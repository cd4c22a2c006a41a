"""What the page's script plays, cut to size and packed."""

from __future__ import annotations

import base64
import gzip
import json
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from ...nodes import BASE, SINK
from ..measuring.result import Result
from ..storage.replay import Replay, State
from ..storage.tracing import Trace
from ..storage.tracing.rows import TRACE_FILE
from .disturbances import Entry, impacts, lifted_at
from .excerpt import excerpt
from .sources import own_file, replay_of

BATTERY_COLOURS = ("#b2182b", "#f08a4b", "#f3d568", "#5fb7a5", "#1f5fa8")
"""From an empty battery to a full one."""
SPENT_COLOURS = ("#c9d6e8", "#8c96c6", "#8c6bb1", "#4d004b")
"""From nothing to the most that any sensor spent. That may be little, so none is an alarm's."""

_MOST_STATES = 200_000
_MOST_EVENTS = 50_000
_MOST_FAULTS = 5000
_MOST_LINES = 10_000
_TRACE_BYTES = 11_000_000
"""Before compression, which leaves a sixth of it as a rule, and little over half at worst."""

_COUNTS = ("generated", "delivered", "buffered", "lost", "converged")


def script_data(result: Result, scale: float = 1.0) -> dict[str, Any]:
    """Nodes go by row, as in a replay. `scale` shrinks every allowance."""
    summary = result.summary
    replay = replay_of(result, *(int(scale * n) for n in (_MOST_STATES, _MOST_EVENTS, _MOST_LINES)))
    row_of = row_finder(replay.names)
    trace = None
    if (file := own_file(result, TRACE_FILE)) is not None:
        trace = excerpt(Trace(file.parent), summary, row_of, int(scale * _TRACE_BYTES))
    faults = drawn_faults(impacts(summary), row_of, int(scale * _MOST_EVENTS))
    if len(faults) < len(impacts(summary)):
        replay.thinned.add("faults")
    last = replay.snapshots[-1]
    path = replay.path
    if path and path[-1][0] < last.time:
        path = [*path, (last.time, *last.sink)]
    return {
        "end": max(last.time, summary["time"]),
        **drawn_field(replay),
        "snapshots": drawn_snapshots(replay, result.series),
        "path": [_rounded(turn) for turn in path],
        "switches": replay.switches,
        "faults": faults,
        "phases": [(phase["at"], phase["name"]) for phase in summary["phases"][:_MOST_FAULTS]],
        "trace": trace,
        "log": replay.log,
        "thinned": sorted(replay.thinned),
    }


def drawn_field(replay: Replay) -> dict[str, Any]:
    """What stays the same through a run."""
    return {
        "names": [str(name) for name in replay.names],
        "positions": [_rounded(point) for point in replay.positions],
        "capacity": replay.capacity,
        "base": replay.base,
        "colours": {"battery": BATTERY_COLOURS, "spent": SPENT_COLOURS},
    }


def row_finder(names: list[Any]) -> Callable[[Any], int | str]:
    """From a node's name to its row. An address that is nobody's stays as text."""
    rows = {"sink": SINK, "base": BASE} | {str(name): row for row, name in enumerate(names)}
    return lambda name: rows.get(str(name), str(name))


def packed(data: dict[str, Any]) -> str:
    """Gzip in Base64, which is small, and in which no name can end a script."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def drawn_snapshots(replay: Replay, series: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each lists only the sensors whose state has changed."""
    times = [row["time"] for row in series]
    before: list[State | None] = [None] * len(replay.names)
    snapshots = []
    for snapshot in replay.snapshots:
        place = bisect_right(times, snapshot.time)
        pairs = enumerate(zip(snapshot.states, before, strict=True))
        snapshots.append(
            {
                "time": snapshot.time,
                "spent": [float(f"{joules:.5g}") for joules in snapshot.spent],
                "changes": [(row, *state) for row, (state, old) in pairs if state != old],
                "tour": [_rounded(point) for point in snapshot.tour],
                "sink": snapshot.sink,
                "counts": {key: series[place - 1][key] for key in _COUNTS} if place else None,
            }
        )
        before = list(snapshot.states)
    return snapshots


def drawn_faults(
    entries: list[Entry], row_of: Callable[[Any], Any], room: int = _MOST_EVENTS
) -> list[Any]:
    """`room` is for the nodes and links of them all."""
    faults = []
    for entry in entries[:_MOST_FAULTS]:
        links = () if entry.get("links") == "all" else entry.get("links", ())
        aimed = links or "nodes" in entry
        fault: dict[str, Any] = {
            **{key: entry[key] for key in ("line", "center", "radius") if key in entry},
            "kind": entry["cause"],
            "name": f"{entry['cause']} {entry.get('message', '')}".strip(),
            "at": entry["at"],
            "until": lifted_at(entry),
            "nodes": [row_of(name) for name in entry.get("nodes", ())],
            "links": [[row_of(name) for name in link] for link in links],
            "everywhere": entry.get("links") == "all" or ("message" in entry and not aimed),
        }
        room -= len(fault["nodes"]) + len(fault["links"])
        if room < 0:
            break
        faults.append(fault)
    return faults


def _rounded(values: Any) -> list[float]:
    return [round(value, 3) for value in values]
