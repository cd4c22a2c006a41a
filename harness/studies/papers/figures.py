"""A paper's result figures, drawn from our runs under the paper's numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...field.field import Field
from ...storage.tables import csv_text
from ...text.writing import write_anywhere
from ...views.maps import draw_plan
from ...views.style import save_figure, styled
from ..planning import plan
from ..sweeps.charts import draw_curves
from ..sweeps.means import means
from ..sweeps.measures import PLAN_MEASURES, SHARE, Measure
from ..sweeps.sections import Section
from .claims import Paper, Plot
from .judging import Runs
from .profiles import STEPS
from .reproduction import scenario_of

_HOUR = 3600
_PER_PERIOD = "readings per period"
_MEASURES = (
    *PLAN_MEASURES,
    Measure("lifetime", "Lifetime", "s"),
    Measure("sets", "Rendezvous sets kept"),
    Measure("energy_mean_curve", "Mean energy left", "J"),
    Measure("energy_deviation_curve", "Standard deviation of the energy left", "J"),
    Measure("energy_min_curve", "Least energy left", "J"),
    Measure("stop_loads", "Load of a rendezvous point", _PER_PERIOD),
    Measure("sensor_loads", "Load of a sensor", _PER_PERIOD),
)


def save_figures(paper: Paper, runs: Runs, folder: Path, kinds: Sequence[str]) -> Iterator[Path]:
    """Each figure that this mode can draw, with the points of its curves as CSV."""
    for plot in filter(paper.interpretations, paper.plots):
        stem = f"figure-{plot.number}"
        if plot.measure == "plan":
            scenario = scenario_of(paper, paper.setup(plot.curves[0], {}))
            figure = draw_plan(Field(scenario), plan(scenario, bound=False))
            figure.suptitle(f"Fig. {plot.number}: {plot.curves[0]}, as planned on the first seed")
        else:
            figure, table = _chart(paper, plot, runs)
            write_anywhere(folder / f"{stem}.csv", table)
        yield from (save_figure(figure, folder / f"{stem}.{kind}") for kind in kinds)


@styled()
def _chart(paper: Paper, plot: Plot, runs: Runs) -> tuple[Figure, str]:
    measure = {each.name: each for each in _MEASURES}[plot.measure]
    if plot.under:
        measure = Measure(measure.name, f"{measure.title} over the upper bound", SHARE)
    key = plot.key or ("time (h)" if plot.measure.endswith("_curve") else "percentile")
    points, values = [], []
    for curve in plot.curves:
        for place, by_seed in _points(paper, plot, curve, runs):
            points.append({"curve": curve, key: place})
            run = {"variant": len(points), "status": "complete"}
            values += [run | {"seed": seed, measure.name: v} for seed, v in enumerate(by_seed)]
    rows = [row for row in means(["curve", key], points, values, [measure]) if row["values"]]
    curves = {name: [row for row in rows if row["curve"] == name] for name in plot.curves}
    section = Section(measure, rows, paper.plot_seeds)
    figure = draw_curves({n: own for n, own in curves.items() if own}, key, section, bool(plot.key))
    level = "emulated, scaled down" if runs.radio else "planned"
    axes = figure.axes[0]
    axes.set_title(f"Fig. {plot.number}: {level}; {paper.plot_seeds} seeds, 95% intervals")
    axes.set_xlabel(plot.axis or axes.get_xlabel())
    return figure, csv_text(rows, ["curve", key, "measure", "values", "mean", "low", "high"])


def _points(paper: Paper, plot: Plot, curve: str, runs: Runs) -> list[tuple[float, Any]]:
    """Each place on the horizontal axis, with every seed's value there."""
    points = []

    def measured(name: str, measure: str = plot.measure) -> list[Any]:
        setup = paper.setup(name, point)
        return [runs.value(setup, seed, measure) for seed in range(1, paper.plot_seeds + 1)]

    for point in paper.interpretations(plot):
        values = measured(curve)
        if plot.under:
            values = [a and b and a / b for a, b in zip(values, measured(plot.under), strict=True)]
        if plot.key:
            points.append((point[plot.key].keys[plot.key], values))
        elif any(values):
            # Lives differ, so runs are matched by the share of life gone, and drawn at the mean.
            lives = filter(None, measured(curve, "time" if runs.radio else "lifetime"))
            end = fmean(lives) / _HOUR if plot.measure.endswith("_curve") else 100
            by_step = np.transpose(list(filter(None, values))).tolist()
            points += zip((end * STEPS).tolist(), by_step, strict=True)
    return points
