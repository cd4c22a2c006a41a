"""A sweep's charts: curves over a numeric key, a row for each variant, or bars by layer."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from ....nodes.battery import LAYERS
from ...views.style import PALETTE, log_axis, new_figure, styled
from .labels import amount, key_title, key_unit, labels
from .measures import OWN, SHARE, Measure, Row, censored
from .sections import Section, chosen, sections
from .table import SweepTable
from .units import readable
from .variants import PROTOCOL
from .wording import missing_text, noted

MOST_DOTS = 100
"""Single runs drawn for each variant."""
_MOST_ROWS = 40
_WIDTH = 4.8
_LINE = 0.17
"""Inches, as is the width: the height of a line of text."""
_SHIFT = 0.05
"""Inches from one curve to the next, which keeps their error bars apart."""
_LEAST_GAP = 0.08
"""The share of an axis that a tick's label needs."""
_MARKERS = "os^Dv<>p"
"""They tell curves apart in black and white, and where two coincide."""
_UNCLIPPED: dict[str, Any] = {"clip_on": False, "in_layout": False, "zorder": 3}
"""For markers that lie on the edge of their axes."""
_BY_LAYER = {"frames": "Control frames by layer", "energy": "Control energy by layer"}


@dataclass(frozen=True)
class Chart:
    title: str
    sections: list[Section]
    """What it shows."""
    draw: Callable[[], Figure]


def charts(sweep: SweepTable, names: Iterable[str] | None = None) -> dict[str, Chart]:
    """Of these measures, or else of the headlines and the layers; none if variants are too many."""
    made = {
        section.measure.name: Chart(section.heading, [section], draw)
        for section in chosen(sweep, names)
        if (draw := _drawing(sweep, section))
    }
    if names is None and not sweep.manifest["plan"] and len(sweep.variants) <= _MOST_ROWS:
        every = sections(sweep)
        for name, title in _BY_LAYER.items():
            layers = [every[f"{name}_{layer}"] for layer in LAYERS]
            if any(row["mean"] for layer in layers for row in layer.rows):
                draw = partial(_stacked, sweep, title, layers)
                made[f"{name}_by_layer"] = Chart(title, layers, draw)
    return made


def _drawing(sweep: SweepTable, section: Section) -> Callable[[], Figure] | None:
    key = _numeric_key(sweep)
    if key is not None and all(row["mean"] is not None for row in section.rows):
        groups: dict[tuple[tuple[str, Any], ...], list[Row]] = {}
        for values, row in zip(sweep.variants, section.rows, strict=True):
            rest = tuple(item for item in values.items() if item[0] != key)
            groups.setdefault(rest, []).append(row)
        curves = dict(zip(labels(list(map(dict, groups))), groups.values(), strict=True))
        if len(curves) <= len(PALETTE):
            return partial(draw_curves, curves, key, section)
    return partial(_dots, sweep, section) if len(section.rows) <= _MOST_ROWS else None


def _numeric_key(sweep: SweepTable) -> str | None:
    for key in reversed(sweep.keys):
        values = {variant[key] for variant in sweep.variants if key in variant}
        if len(values) >= 3 and not any(isinstance(value, str) for value in values):
            return key
    return None


@styled()
def draw_curves(
    curves: dict[str, list[Row]], key: str, section: Section, staggered: bool = True
) -> Figure:
    figure, axes = new_figure(_WIDTH, 3.0)
    size = section.unit.size
    tried = sorted({row[key] for row in section.rows if row[key] is not None})
    along = key_unit(key, tried)
    lines, names = [], []
    for place, (name, rows) in enumerate(curves.items()):
        rows = sorted(rows, key=lambda row: row[key])
        colour, notes = PALETTE[place], [missing_text(row, section.seeds) for row in rows]
        if rows[0][key] is None:
            # A protocol without this parameter is the same at every value.
            lines.append(axes.axhline(rows[0]["mean"] / size, color=colour, linestyle="--"))
            if rows[0]["low"] is not None:
                band = rows[0]["low"] / size, rows[0]["high"] / size
                axes.axhspan(*band, color=colour, alpha=0.12, lw=0)
            names.append(noted(name, notes[0]))
            continue
        places, means = [row[key] / along.size for row in rows], [r["mean"] / size for r in rows]
        look = {"color": colour, "marker": _MARKERS[place], "markersize": 4.5, **_UNCLIPPED}
        some = [index for index, note in enumerate(notes) if note]
        marks = axes.plot(places, means, **look)
        marks += axes.plot(places, means, linestyle="none", mfc="white", markevery=some, **look)
        halves = [_half(row) / size for row in rows]
        bars = axes.errorbar(places, means, halves, fmt="none", c=colour, capsize=1.5, lw=1)
        shift = staggered * _SHIFT * (place - (len(curves) - 1) / 2)
        for artist in (*marks, *bars.get_children()):
            artist.set_transform(offset_copy(axes.transData, figure, shift))
        lines.append(marks[0])
        lacking = (f"at {amount(rows[index][key], along)}: {notes[index]}" for index in some)
        names.append(noted(name * (len(curves) > 1), "; ".join(lacking)))
    title = key_title(key)
    axes.set_xlabel(noted(title[0].upper() + title[1:], along.name))
    axes.set_ylabel(fill(section.heading, 34))
    _key_axis(axes, [value / along.size for value in tried])
    _scale(axes, "y", *_limits(section.measure))
    if any(names):
        columns = 2 if max(map(len, names)) <= 30 else 1
        # A legend leaves out a name that begins with an underscore.
        names = [" " * name.startswith("_") + fill(name, 64) for name in names]
        figure.legend(lines, names, loc="outside lower center", ncols=columns)
        figure.set_figheight(2.8 + _LINE * sum(name.count("\n") + 1 for name in names) / columns)
    return figure


def _key_axis(axes: Axes, tried: list[float]) -> None:
    """Ticks mark the values tried, on a log scale if only that keeps them apart."""

    def apart(places: list[float]) -> bool:
        return min(b - a for a, b in pairwise(places)) >= _LEAST_GAP * (places[-1] - places[0])

    axes.set_xmargin(_LEAST_GAP)
    axes.xaxis.set_major_formatter("{x:,.10g}")
    if apart(tried):
        axes.set_xticks(tried)
    elif tried[0] > 0 and apart(list(map(math.log, tried))):
        log_axis(axes)
        axes.set(xticks=tried, xlabel=f"{axes.get_xlabel()}, log scale")


@styled()
def _dots(sweep: SweepTable, section: Section) -> Figure:
    figure, axes = _row_for_each_variant(sweep, section.heading, section)
    measure, size = section.measure, section.unit.size
    protocols = list(dict.fromkeys(values.get(PROTOCOL) for values in sweep.variants))
    for values, row in zip(sweep.variants, section.rows, strict=True):
        look = {
            "color": PALETTE[protocols.index(values.get(PROTOCOL)) % len(PALETTE)],
            **_UNCLIPPED,
        }
        place = row["variant"]
        runs = sweep.complete_runs(place)[:MOST_DOTS]
        dots = [run[measure.name] / size for run in runs if run.get(measure.name) is not None]
        axes.plot(dots, [place + 0.22] * len(dots), ".", alpha=0.35, **look)
        if row["at_least"] is not None:
            ends = [run["time"] / size for run in runs if censored(measure, run)]
            axes.plot(ends, [place] * len(ends), ">", fillstyle="none", **look)
        elif row["censored"]:
            edge = axes.get_yaxis_transform()
            axes.plot(1, place, ">", fillstyle="none", transform=edge, scalex=False, **look)
        if row["mean"] is not None:
            mean, half = row["mean"] / size, _half(row) / size
            face = "white" if row["values"] < section.seeds else look["color"]
            axes.plot(mean, place, "o", markersize=5, mfc=face, **look)
            axes.errorbar(mean, place, xerr=half, fmt="none", c=look["color"], capsize=3)
    _scale(axes, "x", *_limits(measure))
    if not any(row["values"] or row["at_least"] for row in section.rows):
        axes.set_xticks([])
    return figure


@styled()
def _stacked(sweep: SweepTable, title: str, layers: list[Section]) -> Figure:
    means = [[row["mean"] or 0.0 for row in layer.rows] for layer in layers]
    unit = readable(layers[0].measure.unit, map(sum, zip(*means, strict=True)))
    figure, axes = _row_for_each_variant(sweep, noted(title, unit.name), layers[0], more=0.3)
    ends = [0.0] * len(sweep.variants)
    for name, colour, values in zip(LAYERS, PALETTE, means, strict=False):
        widths = [value / unit.size for value in values]
        axes.barh(range(1, len(ends) + 1), widths, 0.6, ends, color=colour, label=name)
        ends = [end + width for end, width in zip(ends, widths, strict=True)]
    axes.set_xlim(0, 1.05 * max(ends))
    _scale(axes, "x", 0)
    figure.legend(loc="outside lower center", ncols=len(LAYERS))
    return figure


def _row_for_each_variant(
    sweep: SweepTable, title: str, section: Section, more: float = 0.0
) -> tuple[Figure, Axes]:
    """On the right, each row says how many of its runs gave no value in `section`."""
    names = [fill(name, 26) for name in labels(sweep.variants)]
    notes = [note.replace(", ", ",\n") for _, note in section.cells]
    lines = max(2, *(text.count("\n") + 1 for text in (*names, *notes)))
    figure, axes = new_figure(_WIDTH + any(notes), 0.8 + more + _LINE * lines * len(names))
    axes.set_yticks(range(1, len(names) + 1), names)
    axes.set(xlabel=fill(title, 44), ylim=(len(names) + 0.6, 0.4))
    for place, note in enumerate(notes, 1):
        axes.text(1.04, place, note, transform=axes.get_yaxis_transform(), va="center")
    return figure, axes


def _limits(measure: Measure) -> tuple[float, float]:
    """What the measure can be. An interval from few seeds can reach past that, and is cut off."""
    least = -math.inf if measure.name.startswith(OWN) else 0
    return least, 100 if measure.unit == SHARE else math.inf


def _scale(axes: Axes, which: str, least: float, most: float = math.inf) -> None:
    low, high = axes.get_xlim() if which == "x" else axes.get_ylim()
    data = axes.dataLim.intervalx if which == "x" else axes.dataLim.intervaly
    if not data.any():
        # All are 0, and the margins around them would suggest a tiny range.
        low, high = 0, 1
    axes.set(**{f"{which}lim": (max(low, least), min(high, most))})
    axis = axes.xaxis if which == "x" else axes.yaxis
    long_ticks = which == "x" and high >= 100_000
    axis.set_major_locator(MaxNLocator(3 if long_ticks else 5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:,.10g}")


def _half(row: Row) -> float:
    return float("nan" if row["high"] is None else row["high"] - row["mean"])
