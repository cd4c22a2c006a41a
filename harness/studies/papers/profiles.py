"""What the papers measure beyond a sweep's columns, alike in a plan and in an emulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....sink import Plan, Survey
from ....sink.planners.parts.plan import load
from ....sink.planners.parts.survey import Floats
from ...measuring.result import Result
from ..sweeps.columns import of_plan, of_run
from ..sweeps.measures import OWN, Row

STEPS = np.linspace(0, 1, 11)
"""Where a curve of one run is sampled: shares of its life, or quantiles of its loads."""
ENERGIES = ("energy_mean", "energy_deviation", "energy_min")


def of_paper_plan(document: dict[str, Any], plan: Plan, survey: Survey) -> Row:
    """The loads are those of the first phase. Only papers with one phase compare loads."""
    loads = [load(survey, phase) for phase in plan.phases]
    durations = np.array([phase.duration for phase in plan.phases])
    begins = durations.cumsum() - durations
    elapsed = (plan.lifetime * STEPS[:, None] - begins).clip(0, durations)
    left = survey.energy - elapsed @ np.array([each.power for each in loads])
    spread = left.mean(axis=1), left.std(axis=1), left.min(axis=1)
    curves = {f"{name}_curve": each.tolist() for name, each in zip(ENERGIES, spread, strict=True)}
    stops = [survey.index[stop] for stop in plan.phases[0].stops]
    return of_plan(document, plan, survey) | curves | _of_loads(loads[0].carried, stops)


def of_paper_run(period: float, result: Result, drained: Sequence[float]) -> Row:
    """A load is the data frames that a sensor sent in a period, and a hop leads to its last parent.

    Frames are shared out by the energy spent on sending them, which needs one transmit power.
    """
    nodes, summary = result.nodes, result.summary
    joules = np.array([node["energy_send-data"] for node in nodes])
    carried = joules / joules.sum() * summary["frames"]["data"] * period / summary["time"]
    where = {node["id"]: (node["x"], node["y"]) for node in nodes}
    hops = np.array(
        [math.dist(where[n["id"]], where.get(n["parent"], where[n["id"]])) for n in nodes]
    )
    stops = [row for row, node in enumerate(nodes) if node["id"] in summary["tour"]["stops"]]
    series = {name: [row[name] for row in result.series] for name in ("time", *ENERGIES)}
    times = summary["time"] * STEPS
    return {
        **of_run(result, drained),
        **{f"{e}_curve": np.interp(times, series["time"], series[e]).tolist() for e in ENERGIES},
        **_of_loads(carried, stops),
        OWN + "cost": float(carried[hops > 0].sum()),
        OWN + "path_length": float(carried @ hops),
        OWN + "max_load": float(carried[hops == 0].max(initial=0)),
        OWN + "load_deviation": float(carried[stops].std()) if stops else 0.0,
    }


def _of_loads(carried: Floats, stops: list[int]) -> Row:
    return {
        OWN + "sensor_load_deviation": float(carried.std()),
        "sensor_loads": np.quantile(carried, STEPS).tolist(),
        "stop_loads": np.quantile(carried[stops] if stops else [0], STEPS).tolist(),
    }
