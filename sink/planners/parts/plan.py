"""A plan, and what it predicts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from .edges import NO_EDGE, To
from .survey import Floats, Indices, Survey


class PlanError(ValueError):
    """No plan can be made; the message names the cause."""


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One tour and one routing forest, used for `duration` seconds. All nodes are sensor ids.

    A parent of `None` hands its data over directly. Such a sensor is a stop; or, in a `standing`
    phase, a neighbour of the one stop; or, where there is a base, a neighbour of the base.
    """

    duration: float
    """Seconds. `phase_lifetime` gives the most that the batteries allow."""
    stops: tuple[int, ...]
    """The sensors that the sink visits, in order."""
    length: float
    """The closed tour in metres, through the start if `depot`. Zero in a standing phase."""
    parents: Mapping[int, int | None]
    """Each sensor's next hop. A sensor that cannot be reached is left out."""
    depot: bool = False
    """Whether the tour passes through the sink's start, as it must if there is a base."""
    standing: bool = False
    """The sink stays at the one stop, and the plan's phases together make one trip."""
    halts: tuple[int, ...] = ()
    """For each stop, the sensor at which the sink halts to hear it. If empty, the stop itself."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Phases in the order of use. Their durations add up to the predicted lifetime."""

    phases: tuple[Phase, ...]
    """Each `Phase`, in the order of use."""
    notes: tuple[str, ...] = ()
    """Remarks for the user, which are shown as warnings."""
    gap: float | None = None
    """For exact planners, the share by which the optimum may still lie above this plan."""
    max_move: float = math.inf
    """The longest leg between standing phases that the plan promises (R_max)."""
    min_sojourn: float = 0.0
    """The shortest standing phase that the plan promises (T_min)."""

    @property
    def lifetime(self) -> float:
        """The predicted lifetime in seconds."""
        return math.fsum(phase.duration for phase in self.phases)


@dataclass(frozen=True)
class Load:
    """The traffic and the power that one phase causes."""

    carried: Floats
    """Readings per period that each sensor sends, its own included."""
    power: Floats
    """Watts that each sensor draws."""
    cost: float
    """Σ rate × ETX over every hop between sensors."""
    max_load: float
    """The most readings per period that one sensor hands over."""


def load(survey: Survey, phase: Phase) -> Load:
    """Push every sensor's readings along the phase's forest."""
    index = survey.index
    parent = np.full(len(survey), -1)
    routed = np.zeros(len(survey), dtype=bool)
    for sensor, above in phase.parents.items():
        routed[index[sensor]] = True
        if above is not None:
            parent[index[sensor]] = index[above]
    carried = _accumulate(np.where(routed, survey.rate, 0.0).tolist(), parent.tolist())
    senders = np.flatnonzero(routed)
    edges = _edges_taken(survey, phase, senders, parent[senders])
    used = survey.ways.only(edges[edges != NO_EDGE])
    readings = carried[used.sender]
    power = used.energy_used(readings) / survey.period + survey.idle_power
    power[senders[edges == NO_EDGE]] = math.inf
    return Load(
        carried,
        power,
        float((readings * used.etx)[used.to == To.SENSOR].sum()),
        float(carried[routed & (parent < 0)].max(initial=0)),
    )


def _edges_taken(survey: Survey, phase: Phase, senders: Indices, parents: Indices) -> Indices:
    """Each sender's edge. With no parent, it leads to the sink if possible, else to the base."""
    find = survey.ways.find
    stops = [survey.index[stop] for stop in phase.stops]
    handover = find(np.where(np.isin(senders, stops), To.VISITING_SINK, To.BASE), senders, senders)
    if phase.standing:
        beside = find(To.STANDING_SINK, senders, stops[0])
        handover = np.where(beside == NO_EDGE, handover, beside)
    for stop, halt in zip(stops, phase.halts, strict=False):
        if (place := survey.index[halt]) != stop:
            handover[senders == stop] = find(To.STANDING_SINK, stop, place)
    return np.where(parents < 0, handover, find(To.SENSOR, senders, parents))


def lasts(energy: Floats, power: Floats) -> float:
    """Seconds until the first battery is empty."""
    drawing = power > 0
    return float((energy[drawing] / power[drawing]).min(initial=math.inf))


def phase_lifetime(survey: Survey, phase: Phase) -> float:
    """Seconds for which the batteries could keep up this one phase."""
    return lasts(survey.energy, load(survey, phase).power)


def check_batteries(survey: Survey, sensors: Indices) -> None:
    if len(empty := sensors[survey.energy[sensors] <= 0]):
        raise PlanError(f"sensor {survey.ids[empty[0]]} starts with an empty battery")


def unreachable(survey: Survey, phases: Iterable[Phase]) -> list[int]:
    """The sensors that some phase leaves without a route."""
    return sorted(
        {sensor for phase in phases for sensor in survey.ids if sensor not in phase.parents}
    )


def _accumulate(carried: list[float], parent: list[int]) -> Floats:
    """Subtree sums, taken from the leaves up in topological order."""
    waiting = [0] * len(parent)
    for above in parent:
        if above >= 0:
            waiting[above] += 1
    ready = [node for node, children in enumerate(waiting) if not children]
    for node in ready:
        if (above := parent[node]) >= 0:
            carried[above] += carried[node]
            waiting[above] -= 1
            if not waiting[above]:
                ready.append(above)
    return np.array(carried, dtype=float)
