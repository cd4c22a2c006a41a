"""The state of a run as the contract's summary, node rows and series row."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...nodes import Reading
from ...nodes.battery import LAYERS, USES
from ...nodes.clock import SECOND
from ..scenario.protocol_choice import display_name
from .findings import unserved
from .monitor import Monitor

RESULT_FORMAT = 1


def summary(monitor: Monitor, status: str) -> dict[str, Any]:
    network, scenario = monitor.network, monitor.field.scenario
    batteries = [device.battery for device in network.sensors.values()]
    by_use = _totals([battery.by_use for battery in batteries])
    error = None
    if monitor.failure is not None:
        node, raised = monitor.failure
        while isinstance(raised, BaseExceptionGroup):
            raised = raised.exceptions[0]
        error = {"node": monitor.field.name(node), "message": f"{type(raised).__name__}: {raised}"}
    predicted = monitor.journey.predicted_lifetime
    deaths = {
        key.partition("-")[0]: monitor.deaths[n - 1] / SECOND if len(monitor.deaths) >= n else None
        for key, n in monitor.deaths_for.items()
    }
    said = [text + f" ({n} times)" * (n > 1) for text, n in monitor.warnings.items()]
    said += monitor.storms.warnings() + monitor.faults.warnings(final=status == "complete")
    return {
        "format": RESULT_FORMAT,
        "protocol": display_name(scenario.protocol.name),
        "seed": scenario.seed,
        "status": status,
        "time": network.loop.now / SECOND,
        "readings": fates(monitor),
        "latency": monitor.readings.latencies.summary(),
        "age": monitor.readings.age(),
        "frames": frames(monitor),
        "energy": {
            "spent": math.fsum(by_use.values()),
            "by_use": {use: by_use[use] for use in (*USES, *sorted(by_use.keys() - set(USES)))},
            "by_layer": _totals([battery.by_layer for battery in batteries]),
            "min_left": min(battery.left for battery in batteries),
        },
        "lifetime": deaths["first"],
        "deaths": deaths
        | {"count": len(monitor.deaths), "first_node": monitor.field.name(monitor.first_dead)},
        "predicted_lifetime": predicted if predicted and math.isfinite(predicted) else None,
        "convergence": monitor.convergence.summary(),
        "phases": monitor.journey.phases(),
        "tour": monitor.journey.tour(),
        "measures": monitor.measures.summary(),
        "violations": list(monitor.violations),
        "warnings": [*said, *monitor.findings],
        "error": error,
    }


def _totals(accounts: list[dict[str, float]]) -> dict[str, float]:
    names = dict.fromkeys(name for account in accounts for name in account)
    return {name: math.fsum([account.get(name, 0.0) for account in accounts]) for name in names}


def fates(monitor: Monitor) -> dict[str, Any]:
    deadline = monitor.deadline if math.isfinite(monitor.deadline) else None
    return monitor.readings.summary() | {"deadline": deadline, "unserved": len(unserved(monitor))}


def frames(monitor: Monitor) -> dict[str, Any]:
    medium = monitor.network.medium
    by_message: dict[str, dict[str, int]] = {}
    for tally in sorted(medium.tallies.values(), key=lambda tally: tally.type.__name__):
        entry = by_message.setdefault(tally.type.__name__, {"frames": 0, "bytes": 0})
        entry["frames"] += tally.frames
        entry["bytes"] += tally.bytes
    return {
        "data": medium.tallies[Reading].frames,
        "control": medium.control_frames,
        "ack": medium.acks,
        "by_message": by_message,
        "by_layer": {
            layer: sum(tally.frames for tally in medium.tallies.values() if tally.layer == layer)
            for layer in LAYERS
        },
        "lost": dict(sorted(medium.losses.items())),
        "access_failures": medium.access_failures,
    }


def nodes(monitor: Monitor) -> list[dict[str, Any]]:
    field, readings = monitor.field, monitor.readings
    by_use = {node: device.battery.by_use for node, device in monitor.network.sensors.items()}
    columns = _use_columns({use for uses in by_use.values() for use in uses})
    rows = []
    for device, (x, y, _) in zip(
        monitor.network.sensors.values(), field.positions.tolist(), strict=True
    ):
        state = monitor.routes.states.get(device.id, {})
        rows.append(
            {
                "id": field.name(device.id),
                "x": x,
                "y": y,
                "role": state.get("role"),
                "parent": field.name(state.get("parent")),
                "cluster_head": field.name(state.get("cluster_head")),
                "generated": readings.generated_by[device.id],
                "delivered": readings.delivered_from[device.id],
                "energy_spent": device.battery.spent,
                "energy_left": device.battery.left,
                "died_at": None if device.down_since is None else device.down_since / SECOND,
                **{column: by_use[device.id].get(use, 0.0) for use, column in columns.items()},
            }
        )
    return rows


def _use_columns(uses: set[str]) -> dict[str, str]:
    """A protocol may have named a use "spent" or "left". Its column then ends in an underscore."""
    columns = {use: f"energy_{use}" for use in (*USES, *sorted(uses.difference(USES)))}
    for use in uses.intersection(("spent", "left")):
        columns[use] += "_"
        while columns[use].removeprefix("energy_") in uses:
            columns[use] += "_"
    return columns


def sample(monitor: Monitor) -> dict[str, Any]:
    """One row of the series. Counts are totals since the start."""
    network, readings, medium = monitor.network, monitor.readings, monitor.network.medium
    spent = np.array([device.battery.spent for device in network.sensors.values()])
    left = np.maximum(network.field.energy - spent, 0.0)
    mean = float(left.sum()) / len(left)
    delivered = readings.latencies.count
    x, y = network.motion.position
    return {
        "time": network.loop.now / SECOND,
        "generated": readings.generated,
        "delivered": delivered,
        "buffered": len(readings.open),
        "lost": readings.lost.total(),
        "latency_mean": readings.latencies.total / delivered / SECOND if delivered else None,
        "data_frames": medium.tallies[Reading].frames,
        "control_frames": medium.control_frames,
        "ack_frames": medium.acks,
        "energy_spent": float(spent.sum()),
        "energy_mean": mean,
        "energy_deviation": math.sqrt(np.square(left - mean).sum() / len(left)),
        "energy_min": float(left.min()),
        "alive": len([device for device in network.sensors.values() if device.board]),
        "converged": int(monitor.convergence.serving),
        "sink_x": x,
        "sink_y": y,
    }
