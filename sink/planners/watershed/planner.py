"""The watershed protocol as a plan: its decisions, with no messages and no time spent on them."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..parts.hops import Forest
from ..parts.link_prices import ROUNDING
from ..parts.plan import Phase, Plan, PlanError, lasts, load
from ..parts.schedule import in_turn
from ..parts.single_tour import base_neighbours, phase_with_base, possible_stops, stay_at_base
from ..parts.survey import Floats, Point, Survey
from ..parts.trees import link_metres
from .rules import Cluster, relay_clusters, trajectory, uphill

MOST_ROUNDS = 200
"""A life of more rebuilds than this is planned with a longer period."""


def watershed(
    survey: Survey,
    *,
    rebuild: float = 5000,
    max_iterations: int = 50,
    subphases: int = 8,
    head_energy: bool = False,
    to_base: bool = False,
) -> Plan:
    """Clusters round the energy peaks, a tour of rich heads, all rebuilt as batteries drain.

    `rebuild` is the seconds between rebuilds, 0 for never. `max_iterations` is how long the tour
    search goes on without a gain. Each period is split into `subphases`, over which every gateway
    takes its relays in proportion to their energies. With `head_energy`, the cluster tree weighs a
    relay cluster by its head's energy and not by its mean. With `to_base`, sensors that hear a base
    hand over to it.

    Source: Konstantopoulos et al., "Efficient mobile sink-based data gathering in wireless sensor
    networks with guaranteed delay", Algorithms 1 to 6.
    """
    if not rebuild >= 0:
        raise PlanError(f"rebuild must be a number of seconds, or 0 for never, not {rebuild:g}")
    if subphases < 1:
        raise PlanError(f"subphases must be at least 1, not {subphases}")
    if not np.isfinite(survey.energy).all():
        raise PlanError("watershed compares batteries, so each must hold a finite energy")
    if not len(possible_stops(survey, depot=True)):
        return stay_at_base(survey)
    network = _Network(survey, max_iterations, subphases, head_energy, to_base)
    first = network.build(survey.energy, 0)
    # Raises, with the cause, if nothing draws power or a battery is empty from the start.
    in_turn(survey, first.phases[:1])
    period = rebuild or math.inf
    if lasts(survey.energy, first.power) <= MOST_ROUNDS * period and (plan := network.live(period)):
        return plan
    drawing = first.power > 0
    evenly_drained = float(survey.energy[drawing].sum() / first.power.sum())
    period = max(2 * period, evenly_drained / MOST_ROUNDS)
    while not (plan := network.live(period)):
        period *= 2
    note = (
        f"The batteries outlast {MOST_ROUNDS} rebuilds, so the plan rebuilds every {period:.6g} s "
        f"instead of every {rebuild:g} s."
    )
    return replace(plan, notes=(*plan.notes, note))


@dataclass(frozen=True)
class _Round:
    """What one build gives: sub-phases of equal length, and their mean watts."""

    phases: list[Phase]
    power: Floats
    headless: bool


class _Network:
    """The field as the sensors see it. Sensors are indices; a cluster has its head's id."""

    def __init__(
        self, survey: Survey, max_iterations: int, subphases: int, head_energy: bool, to_base: bool
    ) -> None:
        self.survey = survey
        self.max_iterations = max_iterations
        self.subphases = subphases
        self.head_energy = head_energy
        self.at_base: Forest = dict.fromkeys(base_neighbours(survey, to_base))
        links = link_metres(survey)
        self.neighbours: list[dict[int, float]] = [
            dict(zip(links.indices[a:b].tolist(), links.data[a:b].tolist(), strict=True))
            for a, b in pairwise(links.indptr)
        ]
        self.where: list[Point] = [(x, y) for x, y in survey.positions.tolist()]
        (left, low), (right, high) = survey.positions.min(axis=0), survey.positions.max(axis=0)
        self.area = (left, low), (right, high)
        self.in_reach: list[int] = possible_stops(survey, depot=True).tolist()

    def live(self, period: float) -> Plan | None:
        """Rebuild every `period` until the first death; None if that takes too many rounds."""
        energy, headless = self.survey.energy, 0
        phases: list[Phase] = []
        for number in range(MOST_ROUNDS):
            built = self.build(energy, number)
            headless += built.headless
            seconds = min(period, left := lasts(energy, built.power))
            phases += [replace(p, duration=seconds / len(built.phases)) for p in built.phases]
            if left <= period * (1 + ROUNDING):
                note = (
                    f"In {headless} of {number + 1} builds no cluster head was within the tour "
                    "limit; the sink collects at the sensor nearest the start."
                )
                return Plan(phases=tuple(phases), notes=(note,) if headless else ())
            energy = energy - seconds * built.power
        return None

    def build(self, energies: Floats, number: int) -> _Round:
        survey, energy = self.survey, energies.tolist()
        head = self._heads(energy)
        clusters = self._clusters(head, energy)
        stops = self._stops(clusters, head)
        headless = not stops
        stops = stops or self.in_reach[:1]
        if self.head_energy:
            clusters = [replace(c, energy=energy[survey.index[c.head]]) for c in clusters]
        relays = relay_clusters(clusters, [head[stop] for stop in stops])
        gateways = {
            sensor: beyond
            for sensor, heard in enumerate(self.neighbours)
            if (beyond := [other for other in heard if head[other] in relays.get(head[sensor], ())])
        }
        inside = self._widest_paths([*stops, *gateways], head, energy)
        rng = np.random.default_rng([abs(survey.seed), number])
        turns = {
            gateway: rng.permutation(_in_proportion(beyond, energies, self.subphases, rng))
            for gateway, beyond in gateways.items()
        }
        choosing = any(len(beyond) > 1 for beyond in gateways.values())
        phases = [
            phase_with_base(
                survey, stops, inside | {g: int(turns[g][turn]) for g in gateways} | self.at_base
            )
            for turn in range(self.subphases if choosing else 1)
        ]
        power = np.mean([load(survey, phase).power for phase in phases], axis=0)
        return _Round(phases, power, headless)

    def _heads(self, energy: list[float]) -> list[int]:
        """The id of each sensor's cluster head."""
        ids = self.survey.ids
        head = list(ids)
        for sensor in sorted(range(len(ids)), key=lambda s: (energy[s], ids[s]), reverse=True):
            heard = ((ids[n], energy[n], metres) for n, metres in self.neighbours[sensor].items())
            if (parent := uphill(ids[sensor], energy[sensor], heard)) is not None:
                head[sensor] = head[self.survey.index[parent]]
        return head

    def _clusters(self, head: list[int], energy: list[float]) -> list[Cluster]:
        members = defaultdict(list)
        for sensor, its_head in enumerate(head):
            members[its_head].append(sensor)
        return [
            Cluster(
                own,
                self.where[self.survey.index[own]],
                math.fsum(energy[sensor] for sensor in sensors) / len(sensors),
                frozenset(head[n] for sensor in sensors for n in self.neighbours[sensor]) - {own},
            )
            for own, sensors in members.items()
        ]

    def _stops(self, clusters: list[Cluster], head: list[int]) -> list[int]:
        """The trajectory; empty if it can visit no head in the largest component in reach.

        Disconnected sensors keep their energy, so the search favours them as heads. A tour of them
        alone would collect nothing else, and would report a misleadingly long life.
        """
        survey = self.survey
        main = relay_clusters(clusters, [head[self.in_reach[0]]])
        for choice in (clusters, [cluster for cluster in clusters if cluster.head in main]):
            heads = trajectory(
                choice, survey.start, self.area, survey.tour_limit, self.max_iterations
            )
            if not main.keys().isdisjoint(heads):
                return [survey.index[stop] for stop in heads]
        return []

    def _widest_paths(self, exits: Iterable[int], head: list[int], energy: list[float]) -> Forest:
        """In each cluster, the path to an exit with most bottleneck energy, then fewest metres."""
        forest: Forest = dict.fromkeys(exits)
        offers: list[tuple[float, float, int, int]] = []

        def advertise(sensor: int, least: float, metres: float) -> None:
            for other, step in self.neighbours[sensor].items():
                if head[other] == head[sensor] and other not in forest:
                    heapq.heappush(
                        offers, (-min(least, energy[other]), metres + step, other, sensor)
                    )

        for sensor in forest:
            advertise(sensor, energy[sensor], 0.0)
        while offers:
            negated, metres, sensor, parent = heapq.heappop(offers)
            if sensor not in forest:
                forest[sensor] = parent
                advertise(sensor, -negated, metres)
        return forest


def _in_proportion(
    relays: list[int], energy: Floats, turns: int, rng: np.random.Generator
) -> list[int]:
    """A relay for each turn, in proportion to its energy, by systematic sampling."""
    shares = np.cumsum(energy[relays])
    marks = (np.arange(turns) + rng.random()) * shares[-1] / turns
    return [relays[relay] for relay in np.searchsorted(shares[:-1], marks, side="right")]
