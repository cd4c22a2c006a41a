"""The measures of a sweep: their names, units, and which of them lead."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ....nodes.battery import FLOWS, LAYERS

Row = dict[str, Any]

SHARE = "share"
"""The unit of a measure that lies between 0 and 1."""
OWN = "measures."
"""Begins the name of a figure that a protocol gave to `node.measure`."""
DEATHS = ("lifetime", "half_dead", "last_death")


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    unit: str = ""
    headline: bool = False
    """Whether it gets a figure on the page and a place in the terminal."""
    awaited: bool = False
    """An empty cell means that the run ended before this came, so the value is censored."""
    rare: bool = False
    """A headline only where some run has a value other than 0."""
    stands_in_for: str = ""
    """A headline only where that measure is unknown, as it is in older runs."""


# In the order of the columns. New ones go last, for those who read a column by its place.
RUN_MEASURES = (
    Measure("time", "Emulated time", "s"),
    Measure("generated", "Readings generated"),
    Measure("delivered", "Readings delivered"),
    Measure("buffered", "Readings still buffered"),
    Measure("lost", "Readings lost"),
    Measure("delivery_ratio", "Delivery ratio", SHARE, headline=True),
    Measure("latency_mean", "Mean latency", "s", headline=True),
    Measure("latency_p50", "Median latency", "s"),
    Measure("latency_p95", "95th percentile of latency", "s"),
    Measure("latency_max", "Longest latency", "s"),
    Measure("data_frames", "Data frames"),
    Measure("control_frames", "Control frames", headline=True),
    Measure("ack_frames", "Acknowledgements"),
    Measure("energy_spent", "Energy spent", "J", headline=True),
    Measure("energy_min", "Least energy left", "J"),
    Measure("energy_deviation", "Standard deviation of the energy left", "J"),
    Measure("power_mean", "Mean power of a sensor", "W"),
    Measure("power_max", "Power of the busiest sensor", "W"),
    Measure("lifetime", "Lifetime", "s", headline=True, awaited=True),
    Measure("predicted_lifetime", "Predicted lifetime", "s"),
    Measure(
        "convergence",
        "Time to lasting convergence",
        "s",
        awaited=True,
        stands_in_for="first_whole",
    ),
    Measure("faults", "Faults"),
    Measure(
        "recovery",
        "Slowest lasting recovery from a fault",
        "s",
        awaited=True,
        stands_in_for="recovery_first_whole",
    ),
    Measure("tour_length", "Tour length", "m"),
    Measure("stops", "Stops"),
    Measure("late_laps", "Laps over the delay bound"),
    Measure("violations", "Invariants broken"),
    Measure("deaths", "Empty batteries", rare=True),
    Measure("half_dead", "Time until half were dead", "s", awaited=True, rare=True),
    Measure("last_death", "Time until all were dead", "s", awaited=True, rare=True),
    Measure("first_whole", "Time to first convergence", "s", headline=True, awaited=True),
    Measure("whole_share", "Time spent converged afterwards", SHARE, headline=True),
    Measure(
        "recovery_first_whole", "Slowest recovery from a fault", "s", headline=True, awaited=True
    ),
    Measure("recovery_whole_share", "Least time converged after a recovery", SHARE, headline=True),
    Measure("unserved", "Live sensors with no route at the end", rare=True),
    Measure("late", "Readings delivered late", rare=True),
    *(Measure(f"frames_{layer}", f"Control frames: {layer}") for layer in LAYERS),
    *(Measure(f"energy_{layer}", f"Control energy: {layer}", "J") for layer in LAYERS),
    Measure("deadline", "Deadline", "s"),
    Measure("on_time", "Readings on time", SHARE, headline=True),
    Measure("overdue", "Readings overdue at the end", rare=True),
    Measure("age_mean", "Mean Age of Information", "s", headline=True),
    Measure("age_peak", "Peak Age of Information", "s"),
    Measure("availability", "Sensor-time spent up", SHARE),
    Measure("revivals", "Empty batteries refilled", rare=True),
    *(Measure(flow, f"Energy {flow}", "J", rare=True) for flow in FLOWS),
    Measure("sink_energy", "Energy spent by the sinks", "J", rare=True),
)
PLAN_MEASURES = (
    Measure("lifetime", "Predicted lifetime", "s", headline=True, awaited=True),
    Measure("cost", "Transmissions per period", headline=True),
    Measure("path_length", "Data paths per period", "m", headline=True),
    Measure("max_load", "Largest load", "readings per period", headline=True),
    Measure("load_deviation", "Standard deviation of stop loads", "readings per period"),
    Measure("power_mean", "Mean power of a sensor", "W"),
    Measure("power_max", "Power of the busiest sensor", "W"),
    Measure("tour_length", "Longest tour", "m", headline=True),
    Measure("stops", "Most stops in a tour"),
    Measure("phases", "Phases"),
    Measure("unreachable", "Unreachable sensors", headline=True),
)


def own_measure(name: str) -> Measure:
    return Measure(name, f"Mean of {name.removeprefix(OWN)}", headline=True)


def censored(measure: Measure, row: Row) -> bool:
    """Whether the run ended before the event came. With no fault, no recovery is expected."""
    waited = measure.awaited and (not measure.name.startswith("recovery") or bool(row["faults"]))
    return waited and measure.name in row and row[measure.name] is None
