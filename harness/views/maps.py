"""Drawings of the field: as it was read, as a plan would use it, and as a run left it."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from ...nodes import BASE, SINK
from ...nodes.radio.links import USABLE_ETX
from ..field.field import Field
from ..field.surveying import survey_of
from ..storage.replay import Replay
from ..text.wording import counted, duration
from .disturbances import Entry
from .script_data import BATTERY_COLOURS, drawn_faults, row_finder
from .site import Site
from .style import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, PURPLE, RED, SKY, ShownFigure, styled

_ENERGY = LinearSegmentedColormap.from_list("energy", BATTERY_COLOURS)
_QUALITY = LinearSegmentedColormap.from_list("quality", ("#7fa8c9", "#f3d9b8"))
_FAULT_COLOURS = (RED, PURPLE, GREEN, INK, SKY, ORANGE, BLUE)
_MOST_LABELS = 60
_MOST_LINKS = 200_000
_MOST_UNUSABLE_LINKS = 5000
_MOST_PANELS = 6
_MOST_VECTORS = 5000
"""Larger collections are drawn as pixels, to keep an SVG or PDF small."""


@styled()
def draw_field(field: Field, cut_off: Sequence[Any]) -> Figure:
    """Sensors and their usable links, with those that the largest group cannot reach in red."""
    points = field.positions[:, :2]
    figure, (axes,) = _panels(np.vstack((points, field.start)), 1)
    etx = survey_of(field).etx.tocoo()
    once = np.flatnonzero(etx.row < etx.col)
    title = f"{counted(len(points), 'sensor')}, {counted(len(once), 'usable link')}"
    if len(once) > _MOST_LINKS:
        title += f" (the best {_MOST_LINKS:,} drawn)"
    once = once[np.argsort(etx.data[once], kind="stable")[:_MOST_LINKS]][::-1]
    ends = np.stack((points[etx.row[once]], points[etx.col[once]]), axis=1)
    links = _lines(axes, ends, linewidths=0.5, cmap=_QUALITY, norm=Normalize(1, USABLE_ETX))
    links.set_array(etx.data[once])
    _colour_bar(axes, links, "ETX")
    astray = set(cut_off)
    apart = np.array([name in astray for name in field.names])
    _dots(axes, points[~apart], _size(points), color=BLUE, label="sensor")
    _dots(axes, points[apart], 1.3 * _size(points), color=RED, marker="X", label="cut off")
    _start(axes, field)
    if len(points) <= _MOST_LABELS:
        _label(axes, field.names, points)
    axes.set_title(title + _unusable_links(axes, field, etx))
    return _with_legend(figure)


def _unusable_links(axes: Axes, field: Field, usable: Any) -> str:
    """Draws the measured links that can carry no acknowledged frame, and gives a line on them."""
    measured, size = field.deployment.links, len(field.names)
    if measured is None:
        return ""
    pairs = usable.row.astype(np.intp) * size + usable.col
    others = np.flatnonzero(~np.isin(measured.senders * size + measured.receivers, pairs))
    if not len(others):
        return ""
    best = others[np.argsort(-measured.values[others], kind="stable")[:_MOST_UNUSABLE_LINKS]]
    ends = field.positions[np.column_stack((measured.senders[best], measured.receivers[best])), :2]
    _lines(axes, ends, colors=GREY, linewidths=0.4, linestyles="dotted").set_zorder(0)
    count = f"the best {len(best):,} of " * (len(best) < len(others)) + f"{len(others):,}"
    return f"\ndotted: {count} that are one-way or too poor"


@styled()
def draw_plan(field: Field | Site, plan: dict[str, Any]) -> Figure:
    """Takes the plan as `plan --json` prints it. Each stop's tree has a colour of its own."""
    points = field.positions[:, :2]
    rows = {str(name): row for row, name in enumerate(field.names)}
    phases = list(enumerate(plan["phases"], 1))
    longest = sorted(phases, key=lambda entry: -(entry[1]["duration"] or 0))[:_MOST_PANELS]
    figure, panels = _panels(np.vstack((points, field.start)), max(1, len(longest)))
    # The phases of a sojourn plan are the stops of one trip.
    trip = [stop for _, phase in phases if phase["standing"] for stop in phase["stops"]]
    trip_depot = any(phase["standing"] and phase["depot"] for _, phase in phases)
    size = _size(points) / (2 if len(panels) > 1 else 1)
    for axes, (number, phase) in zip(panels, sorted(longest), strict=False):
        halts = phase.get("halts", phase["stops"])
        stops, tour = (
            points[[rows[str(stop)] for stop in names if str(stop) in rows]]
            for names in (phase["stops"], trip if phase["standing"] else halts)
        )
        _forest(axes, field, phase, rows, size)
        depot = trip_depot if phase["standing"] else phase["depot"]
        _tour(axes, [field.start] * depot + list(tour))
        _stops(axes, stops, size, facecolor="white", label="stop")
        _start(axes, field)
        span = "stay" if phase["standing"] else f"{phase['length']:,.0f} m tour"
        lasts = f" for {duration(phase['duration'])}" * (phase["duration"] is not None)
        axes.set_title(f"phase {number}: {span}{lasts}" if len(phases) > 1 else span)
    title = f"{plan['planner']}: " + (
        "no battery runs out"
        if plan["lifetime"] is None
        else f"predicted lifetime {duration(plan['lifetime'])}"
    )
    if len(phases) > len(longest):
        title += f"; the longest {len(longest)} of {len(phases):,} phases"
    figure.suptitle(title, fontsize=10)
    return _with_legend(figure)


@styled()
def draw_moment(replay: Replay, faults: list[Entry]) -> Figure:
    """The replay's last snapshot, with the faults of the whole run."""
    moment, points = replay.snapshots[-1], np.array(replay.positions, float)
    figure, (axes,) = _panels(np.vstack((points, moment.sink, *moment.tour)), 1)
    places = dict(enumerate(replay.positions)) | {SINK: moment.sink, BASE: replay.base}
    routes = [
        (places[row], places[state.parents[0]])
        for row, state in enumerate(moment.states)
        if state.parents and places[state.parents[0]] is not None
    ]
    _lines(axes, routes, colors=GREY, linewidths=0.6, label="route")
    _tour(axes, moment.tour)
    capacity = np.array(replay.capacity)
    left = 100 * np.maximum(capacity - moment.spent, 0) / np.where(capacity > 0, capacity, 1)
    down = np.array([state.down for state in moment.states])
    stop = np.array([state.role == "rendezvous" for state in moment.states])
    scale = {"cmap": _ENERGY, "norm": Normalize(0, 100)}
    size, plain = _size(points), ~down & ~stop
    _colour_bar(axes, _dots(axes, points[plain], size, c=left[plain], **scale), "battery left (%)")
    _stops(axes, points[stop], size, c=left[stop], label="rendezvous", **scale)
    _dots(axes, points[down], 1.3 * size, color=INK, marker="X", label="down")
    _dots(axes, np.array([moment.sink]), 130, color=ORANGE, marker="*", label="sink", zorder=6)
    axes.set_title(f"after {duration(moment.time)}; the emptiest battery has {left.min():.1f}%")
    _faults(axes, drawn_faults(faults, row_finder(replay.names), sys.maxsize), places, size)
    return _with_legend(figure, 3 if faults else 5)


def _faults(axes: Axes, faults: list[Any], places: dict[int, Any], size: float) -> None:
    """Each kind has a colour, and is dotted where the fault has ended."""
    kinds = list(dict.fromkeys(fault["kind"] for fault in faults))
    groups: dict[tuple[str, bool, bool], list[Any]] = {}
    for fault in faults:
        key = fault["kind"], fault["everywhere"], fault["until"] is not None
        groups.setdefault(key, []).append(fault)
    for (kind, everywhere, ended), own in groups.items():
        label = kind + " on all links" * everywhere + " (ended)" * ended
        look: dict[str, Any] = {"label": label, "linestyle": ":" if ended else "-"}
        look |= {"color": _FAULT_COLOURS[kinds.index(kind) % len(_FAULT_COLOURS)]}
        for fault in own:
            if "center" in fault:
                axes.add_patch(Circle(fault["center"], fault["radius"], fill=False, lw=1.5, **look))
            elif "line" in fault:
                axes.axline(*fault["line"], **look)
        if everywhere:
            frame = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fill=False, lw=4, **look)
            axes.add_patch(frame)
        # A result with no folder may not know where the base stood.
        links = ([places[end] for end in link] for fault in own for link in fault["links"])
        if ends := [link for link in links if None not in link]:
            _lines(axes, ends, linewidths=2, **look)
        nodes = {SINK} if kind == "stall-sink" else {n for fault in own for n in fault["nodes"]}
        rings = np.array([places[node] for node in sorted(nodes) if places[node] is not None])
        _dots(axes, rings.reshape(-1, 2), 5 * size, facecolor="none", linewidths=1.2, **look)


def _forest(
    axes: Axes, field: Field | Site, phase: dict[str, Any], rows: dict[str, int], size: float
) -> None:
    points = field.positions[:, :2]
    # A plan that failed validation is drawn too, so it may name strangers and hold cycles.
    parents = {
        rows[sensor]: None if parent is None else rows.get(str(parent))
        for sensor, parent in phase["parents"].items()
        if sensor in rows
    }
    below: dict[int | None, list[int]] = {}
    for row, parent in parents.items():
        below.setdefault(parent, []).append(row)
    reached = list(below.get(None, ()))
    # Trees side by side get different colours if they are dealt out by bearing.
    middle = points.mean(axis=0)
    reached.sort(key=lambda root: math.atan2(*(points[root] - middle)))
    colours = {root: PALETTE[place % 6] for place, root in enumerate(reached)}
    for row in reached:
        reached += below.get(row, ())
        colours |= dict.fromkeys(below.get(row, ()), colours[row])
    stops = [rows[str(stop)] for stop in phase["stops"] if str(stop) in rows]
    station = points[stops[0]] if phase["standing"] and stops else np.array(field.start)
    hops = {
        row: station if parent is None else points[parent]
        for row, parent in parents.items()
        if parent is not None or row not in stops
    }
    ends = [(points[row], to) for row, to in hops.items()]
    _lines(axes, ends, colors=[colours.get(row, GREY) for row in hops], linewidths=0.7, alpha=0.7)
    _dots(axes, points[list(parents)], size, color=[colours.get(row, GREY) for row in parents])
    unrouted = [row for row in range(len(points)) if row not in parents]
    _dots(axes, points[unrouted], 1.3 * size, color=INK, marker="X", label="unreachable")


def _panels(points: Any, count: int) -> tuple[Figure, list[Axes]]:
    """Metres are as long across as up. A field that is a line or a point still gets some ground."""
    low, high = points.min(axis=0), points.max(axis=0)
    longer = (high - low).max() or 10.0
    half = np.maximum(high - low, longer / 4) / 2 + 0.04 * longer
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    columns = count if count <= 3 else math.ceil(count / 2)
    lines = math.ceil(count / columns)
    width, height = (4.2 if count == 1 else 2.9) * half / half.max()
    figure = ShownFigure((max(4.8, columns * width + 1.2), lines * (height + 0.25) + 0.9))
    panels = [figure.add_subplot(lines, columns, place + 1) for place in range(count)]
    for place, axes in enumerate(panels):
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        axes.set_xlabel("x (m)" * (place + columns >= count))
        axes.set_ylabel("y (m)" * (place % columns == 0))
        axes.grid(False)
        axes.spines[:].set_visible(True)
    return figure, panels


def _size(points: Any) -> float:
    return min(30.0, max(0.3, 6000 / len(points)))


def _dots(axes: Axes, points: Any, size: float, **look: Any) -> Any:
    if not len(points):
        look = {key: value for key, value in look.items() if key not in ("label", "color")}
    look = {"linewidths": 0, "zorder": 3, "rasterized": len(points) > _MOST_VECTORS} | look
    return axes.scatter(points[:, 0], points[:, 1], size, **look)


def _stops(axes: Axes, points: Any, size: float, **look: Any) -> None:
    look |= {"marker": "D", "edgecolors": INK, "linewidths": 0.9, "zorder": 5}
    _dots(axes, points, max(16, 1.3 * size), **look)


def _lines(axes: Axes, ends: Any, **look: Any) -> LineCollection:
    lines = LineCollection(ends, rasterized=len(ends) > _MOST_VECTORS, zorder=1, **look)
    axes.add_collection(lines, autolim=False)
    return lines


def _tour(axes: Axes, points: Sequence[Any]) -> None:
    if len(points) > 1:
        x, y = np.array([*points, points[0]]).T
        axes.plot(x, y, color=INK, linewidth=1.2, linestyle=(0, (4, 2)), zorder=4, label="tour")


def _start(axes: Axes, field: Field | Site) -> None:
    label = "base" if field.scenario.sink.base else "sink's start"
    look = {"color": ORANGE, "edgecolors": INK, "linewidths": 0.6, "marker": "*", "zorder": 6}
    _dots(axes, np.array([field.start]), 130, label=label, **look)


def _label(axes: Axes, names: Iterable[Any], points: Any) -> None:
    for name, point in zip(map(str, names), points, strict=True):
        # Long names, such as MAC addresses, differ at the end.
        text = "".join(filter(str.isprintable, name if len(name) <= 10 else "…" + name[-9:]))
        note = axes.annotate(text, point, (3, 3), textcoords="offset points", fontsize=6, zorder=7)
        note.set_in_layout(False)


def _colour_bar(axes: Axes, shaded: Any, label: str) -> None:
    bar = axes.figure.colorbar(shaded, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label=label)
    bar.outline.set_linewidth(0)


def _with_legend(figure: Figure, columns: int = 5) -> Figure:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
    return figure
