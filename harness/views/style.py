"""The look of every figure, and how one is saved."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..text.writing import write_anywhere
from . import format_of

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, GREY, INK = "#cc79a7", "#56b4e9", "#8a939e", "#1f2933"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, INK)
MOST_ROWS = 14
"""Of bars, in a figure of the usual height."""
_SCREEN_DPI = 100

_STYLE: dict[str, Any] = {
    "font.size": 9,
    # Users' names are text, even between dollar signs.
    "text.parse_math": False,
    "text.color": INK,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebee",
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 300,
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "motefield",
}
_NO_DATE: dict[str, dict[str, Any]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
}


@contextmanager
def styled() -> Iterator[None]:
    """Build figures inside this, or in a function decorated with `@styled()`."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


class ShownFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been set up."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return screen_image(self)


def new_figure(width: float = 4.8, height: float = 3.0, rows: int = 1) -> tuple[Figure, Axes]:
    """Inches. The figure is not pyplot's, so it needs no display and no closing."""
    figure = ShownFigure((width, height))
    return figure, figure.add_subplot(rows, 1, 1)


def log_axis(axes: Axes) -> None:
    """Use this rather than `set_xscale`, whose labels need the maths that the style turns off."""
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.xaxis.set_minor_formatter("")


def legend_above(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        tight: dict[str, Any] = {"columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.5}
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1, **tight)


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit for an axis that reaches this far, and its size in seconds."""
    units = (("d", 86400.0), ("h", 3600.0), ("min", 60.0))
    return next((unit for unit in units if seconds >= 3 * unit[1]), ("s", 1.0))


def figure_bytes(figure: Figure, kind: str, *, live_text: bool = False) -> bytes:
    """The same figure gives the same bytes. With `live_text`, an SVG's words are not outlines."""
    content = io.BytesIO()
    with styled(), matplotlib.rc_context({"svg.fonttype": "none" if live_text else "path"}):
        figure.savefig(content, format=kind, metadata=_NO_DATE[kind])
    return content.getvalue()


def screen_image(figure: Figure) -> tuple[bytes, dict[str, int]]:
    """A PNG with two dots to the pixel, for sharp screens, and its size in pixels."""
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format="png", dpi=2 * _SCREEN_DPI)
    width, height = (round(inches * _SCREEN_DPI) for inches in figure.get_size_inches())
    return content.getvalue(), {"width": width, "height": height}


def save_figure(figure: Figure, path: Path) -> Path:
    write_anywhere(path, figure_bytes(figure, format_of(path)))
    return path
