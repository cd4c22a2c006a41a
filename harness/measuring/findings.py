"""What the state at the end of a run says that its totals would hide."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from ...nodes.battery import Battery
from ...nodes.clock import SECOND, nanoseconds
from ...sink.planners.parts.buffers import Backlog, buffer_warnings
from ..text.wording import duration, percent, some
from .monitor import Monitor
from .starvation import starved

_MOMENT = 60 * SECOND
_PUNCTUAL_FRACTION = 0.98
"""Clearly under the 99% of readings that a protocol should deliver on time."""
_LEAST_MISSED_READINGS = 3
_SHORT_LIFE_FRACTION = 0.6
"""Of the predicted lifetime."""
_PURPOSES = {"data": "data frames and retries", "ack": "ACKs", "listen": "idle listening"}
"""By a use of energy, with sending and receiving taken together."""
_MOST_PURPOSES = 3


def findings(monitor: Monitor, status: str) -> Iterator[str]:
    if status == "complete":
        yield from _of_the_end(monitor)
        yield from _of_the_unserved(monitor)
        yield from starved(monitor, unserved(monitor))
    yield from _of_the_deadline(monitor)
    yield from _of_the_prediction(monitor)
    yield from _of_buffers(monitor)


def unserved(monitor: Monitor) -> list[int]:
    """Live sensors with no route. If none is ever published, those that deliver nothing."""
    readings = monitor.readings
    live = [device.id for device in monitor.network.sensors.values() if device.up]
    if not monitor.routes.published:
        return [
            node
            for node in live
            if readings.generated_by[node] and not readings.delivered_from[node]
        ]
    with monitor.routes.undisturbed():
        routed = monitor.routes.routed()
    return [node for node in live if node not in routed]


def _of_the_end(monitor: Monitor) -> Iterator[str]:
    until = monitor.field.scenario.until
    if until != "duration" and not monitor.ended_by_death:
        yield (
            f"the run reached its duration before {until}: {monitor.deaths - monitor.revivals} of "
            f"{len(monitor.network.sensors)} batteries are empty"
        )


def _of_the_unserved(monitor: Monitor) -> Iterator[str]:
    """Sensors that are only between two routes as the run ends are counted, and not warned of."""
    routes, readings, astray = monitor.routes, monitor.readings, unserved(monitor)
    if not astray or not (routes.published or readings.latencies.count):
        return
    stranded, convergence = routes.stranded(astray), monitor.convergence
    broken_for = 0 if convergence.converged else monitor.network.loop.now - convergence.broken_since
    if not stranded and broken_for < _MOMENT and all(readings.delivered_from[n] for n in astray):
        return
    neglected = [node for node in astray if node not in stranded]
    causes = (
        (sorted(stranded), "no chain of usable links joins them to where the sink collects"),
        (neglected, "usable links could serve them, but the protocol has not, or not yet"),
    )
    for nodes, cause in causes:
        if nodes:
            names = some([monitor.field.name(node) for node in nodes], 10)
            count = f"{len(nodes)} of {len(monitor.network.sensors)} sensors"
            yield f"{count} are unserved at the end ({names}): {cause}"


def _of_the_deadline(monitor: Monitor) -> Iterator[str]:
    """Set-up lasts until the routes have first converged and the sink has begun to collect."""
    if (deadline := monitor.field.scenario.traffic.deadline) is None:
        return
    collecting = (p["at"] for p in monitor.journey.phases() if p["name"] == "collection")
    converged, _ = monitor.convergence.episodes[0].first or (0, 0)
    set_up = max(converged, nanoseconds(next(collecting, 0.0)))
    last = monitor.network.loop.now - nanoseconds(deadline)
    on_time, taken = monitor.readings.windows.on_time(set_up, last)
    if on_time < _PUNCTUAL_FRACTION * taken and taken - on_time >= _LEAST_MISSED_READINGS:
        after = f" taken after set-up, which took {duration(set_up / SECOND)}," * bool(set_up)
        yield (
            f"only {percent(on_time, taken)} of the readings{after} were delivered within the "
            f"traffic.deadline of {duration(deadline)}"
        )


def _of_the_prediction(monitor: Monitor) -> Iterator[str]:
    node, predicted = monitor.first_dead, monitor.journey.predicted_lifetime
    if not predicted or not math.isfinite(predicted):
        return
    if monitor.network.refills:
        yield "the plan and its predicted lifetime ignore what refills the batteries"
    if node is None:
        return
    died, field = monitor.death_times["first"], monitor.field
    if died >= _SHORT_LIFE_FRACTION * predicted:
        return
    reasons = [f"its battery went {_spending(monitor.network.sensors[node].battery)}"]
    if field.links.changing:
        reasons.append("the links change over time")
    if kinds := {f.kind for f in monitor.faults.added if f.at <= died}:
        reasons.append(f"faults had been injected ({some(sorted(kinds))})")
    yield (
        f"sensor {field.name(node)} died after {duration(died)}, {died / predicted:.0%} of the "
        f"predicted lifetime of {duration(predicted)}: {'; '.join(reasons)}"
    )


def _spending(battery: Battery) -> str:
    """The largest uses of an empty battery."""
    layer = max(battery.by_layer, key=battery.by_layer.__getitem__)
    purposes = _PURPOSES | {"control": f"control frames (above all the {layer} layer's)"}
    spent: dict[str, float] = defaultdict(float)
    for use, joules in battery.by_use.items():
        purpose = purposes.get(use.removeprefix("send-").removeprefix("receive-"), use)
        spent[purpose] += joules / battery.spent
    largest = Counter(spent).most_common(_MOST_PURPOSES)
    return some([f"{fraction:.0%} on {purpose}" for purpose, fraction in largest if fraction])


def _of_buffers(monitor: Monitor) -> Iterator[str]:
    if not (lost := monitor.readings.lost["buffer-full"]):
        return
    traffic = monitor.field.scenario.traffic
    loads, wait = _loads(monitor), max(j.longest_absence for j in monitor.journeys.values())
    backlogs = [Backlog(rate * wait / traffic.period, wait, stop) for stop, rate in loads.items()]
    name = monitor.field.name
    yield from buffer_warnings(max(backlogs, default=None), traffic.buffer, name) or [
        f"{lost:,} readings were lost to full buffers, with a traffic.buffer of {traffic.buffer:,}"
    ]


def _loads(monitor: Monitor) -> dict[int, float]:
    """Readings per period that the published routes bring to each collecting sensor."""
    routes = monitor.routes
    routed = list(routes.routed())
    flow = defaultdict(float, {node: monitor.network.rates[node] for node in routed})
    # They are listed outwards from the collection points, so each comes before its next hops.
    for node in reversed(routed):
        for hop in (hops := routes.hops.get(node, ())):
            flow[hop] += flow[node] / len(hops)
    return {node: flow[node] for node in routed if node not in routes.hops}
