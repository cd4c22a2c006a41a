"""The row of one run or plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean, mean, pstdev
from typing import Any

import numpy as np

from ....nodes.battery import FLOWS, LAYERS
from ....sink import Phase, Plan, Survey
from ....sink.planners.parts.plan import load
from ....sink.planners.parts.round_trip import trip_length
from ...measuring.result import Result
from .measures import OWN
from .measures import Row as Row

_NO_FAULTS = ("start", "rebuild", "death")
"""The other causes of an entry in a summary's `convergence`."""
_NEWER_OF_READINGS = ("unserved", "late", "deadline", "overdue", "on_time")


def of_run(result: Result, drained: Sequence[float]) -> Row:
    """`drained` has the joules that faults took from each sensor, which do not count as power."""
    end = result.summary["time"]
    used, lives, powers = [], [], []
    for node, taken in zip(result.nodes, drained, strict=True):
        used.append(node["energy_spent"] - taken)
        lives.append(end if node["died_at"] is None else node["died_at"])
        # A sensor killed during set-up would look busy if averaged over its short life.
        worn_out = node["energy_left"] <= 0 and not taken
        powers.append(_ratio(used[-1], lives[-1] if worn_out else end))
    return {
        **of_summary(result.summary),
        "energy_deviation": pstdev(node["energy_left"] for node in result.nodes),
        "power_mean": _ratio(fmean(used), mean(lives)),
        "power_max": max((power for power in powers if power is not None), default=None),
    }


def of_summary(summary: dict[str, Any]) -> Row:
    """What an older summary cannot tell is left out, since an empty cell can mean "never"."""
    readings, frames, energy = (summary[key] for key in ("readings", "frames", "energy"))
    row = {
        "time": summary["time"],
        **{name: readings[name] for name in ("generated", "delivered", "buffered")},
        **{name: readings[name] for name in _NEWER_OF_READINGS if name in readings},
        **{f"age_{name}": seconds for name, seconds in summary.get("age", {}).items()},
        "lost": sum(readings["lost"].values()),
        "delivery_ratio": _ratio(readings["delivered"], readings["generated"]),
        **{f"latency_{name}": summary["latency"][name] for name in ("mean", "p50", "p95", "max")},
        **{f"{name}_frames": frames[name] for name in ("data", "control", "ack")},
        "energy_spent": energy["spent"],
        "energy_min": energy["min_left"],
        "lifetime": summary["lifetime"],
        "predicted_lifetime": summary["predicted_lifetime"],
        **_of_convergence(summary["convergence"]),
        "tour_length": summary["tour"]["length"],
        "stops": len(summary["tour"]["stops"]),
        "late_laps": summary["tour"]["late_laps"],
        "violations": len(summary["violations"]),
        **{OWN + name: own["mean"] for name, own in summary.get("measures", {}).items()},
    }
    if deaths := summary.get("deaths"):
        row.update(deaths=deaths["count"], half_dead=deaths["half"], last_death=deaths["last"])
    if "sinks" in summary:
        row.update({flow: energy[flow] for flow in FLOWS}, revivals=summary["deaths"]["revivals"])
        row["availability"] = summary["availability"]
        row["sink_energy"] = sum(sink["energy"] for sink in summary["sinks"])
    for name, table in (("frames", frames), ("energy", energy)):
        if "by_layer" in table:
            row |= {f"{name}_{layer}": table["by_layer"].get(layer, 0) for layer in LAYERS}
    return row


def caveats(summary: dict[str, Any]) -> list[str]:
    """Warnings for a run whose row covers only a part of what happened."""
    if any("left_out" in entry for entry in summary["convergence"]):
        return ["churn made more crashes than a summary lists; recovery covers the listed crashes"]
    return []


def _of_convergence(entries: list[dict[str, Any]]) -> Row:
    start = entries[0]
    faults = [entry for entry in entries if entry["cause"] not in _NO_FAULTS and _had_effect(entry)]

    def slowest(key: str) -> float | None:
        times = [entry[key] for entry in faults]
        return None if None in times else max(times, default=None)

    row = {
        "convergence": start["seconds"],
        "faults": sum(1 + entry.get("left_out", 0) for entry in faults),
        "recovery": slowest("seconds"),
    }
    if "first_whole" in start:
        shares = [entry["whole_share"] for entry in faults]
        row |= {name: start[name] for name in ("first_whole", "whole_share")}
        row["recovery_first_whole"] = slowest("first_whole")
        row["recovery_whole_share"] = None if None in shares else min(shares, default=None)
    return row


def _had_effect(fault: dict[str, Any]) -> bool:
    return all(fault.get(target, True) for target in ("links", "nodes", "dropped"))


def of_plan(document: dict[str, Any], plan: Plan, survey: Survey) -> Row:
    """Phases are weighted by their durations, as they are in the plan's own `cost`."""
    phases = plan.phases
    weights = [phase.duration for phase in phases] if document["lifetime"] else None
    loads = [load(survey, phase) for phase in phases]
    paths, standard_deviations = [], []
    for phase, each in zip(phases, loads, strict=True):
        paths.append(_path_length(survey, phase, each.carried.tolist()))
        ends = [survey.index[sensor] for sensor, parent in phase.parents.items() if parent is None]
        standard_deviations.append(pstdev(each.carried[ends].tolist() or [0]))
    power = np.average([each.power for each in loads], axis=0, weights=weights)
    trip = [survey.index[phase.stops[0]] for phase in phases if phase.standing]
    return {
        **{name: document[name] for name in ("lifetime", "cost", "max_load")},
        "path_length": fmean(paths, weights),
        "load_deviation": fmean(standard_deviations, weights),
        "power_mean": fmean(power.tolist()),
        "power_max": float(power.max()),
        "tour_length": trip_length(survey, trip) if trip else float(max(p.length for p in phases)),
        "stops": len(trip) or max(len(tour) for p in phases for tour in p.tours or [p.stops]),
        "phases": len(phases),
        "unreachable": len(document["unreachable"]),
    }


def _path_length(survey: Survey, phase: Phase, carried: list[float]) -> float:
    """Σ readings × metres over the hops between sensors."""
    index, where = survey.index, survey.positions.tolist()
    hops = ((index[a], index[b]) for a, b in phase.parents.items() if b is not None)
    return math.fsum(carried[a] * math.dist(where[a], where[b]) for a, b in hops)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
