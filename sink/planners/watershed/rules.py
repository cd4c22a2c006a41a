"""Watershed's decisions (Algorithms 1 to 4), shared by its protocol and its plan."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..parts.survey import Point

_MIN_DISTANCE = 1e-6
"""Metres that stand in for a distance of zero in a divisor."""
_ON_THE_RING = 1.0
"""Metres. Distance to the ring is a divisor, so without this floor a head on it would always win.

The ring is the circle round the field's centre whose radius is a quarter of the diagonal.
"""

_Tours = tuple[tuple[int, ...], ...]
"""Each sink's depot and then its stops. The depots are numbered first, and then the heads."""


@dataclass(frozen=True)
class Cluster:
    """What the sink knows of a cluster."""

    head: int
    position: Point
    energy: float
    """The mean over its members."""
    neighbours: frozenset[int]
    """The heads of the clusters that it can send to."""


def uphill(
    own_id: int, own_energy: float, neighbours: Iterable[tuple[int, float, float]]
) -> int | None:
    """Algorithm 1: a sensor's parent among `neighbours`, each (id, energy, distance).

    That is the steepest rise in energy, or else the nearest equal with a higher id. Remaining ties
    go to the higher id. A sensor with neither is a cluster head, and gets `None`.
    """
    above = [
        ((energy - own_energy) / max(distance, _MIN_DISTANCE), -distance, neighbour)
        for neighbour, energy, distance in neighbours
        if (energy, neighbour) > (own_energy, own_id)
    ]
    return max(above)[2] if above else None


def trajectory(
    clusters: Sequence[Cluster],
    depot: Point,
    area: tuple[Point, Point],
    tour_limit: float,
    max_iterations: int = 50,
) -> list[int]:
    """Algorithms 2 and 3: the heads to visit, in order from the depot; none if none is in reach.

    `area` is the field's low and high corner. The search stops after `max_iterations` rounds with
    no better tour.
    """
    return team_trajectory(clusters, [depot], area, tour_limit, max_iterations)[0]


def team_trajectory(
    clusters: Sequence[Cluster],
    starts: Sequence[Point],
    area: tuple[Point, Point],
    tour_limit: float,
    max_iterations: int = 50,
) -> list[list[int]]:
    """A `trajectory` from each start, with no head in two. The stops of all are valued together."""
    ordered, sinks = sorted(clusters, key=lambda cluster: cluster.head), len(starts)
    search = _Orienteering(ordered, starts, area, tour_limit)
    # The search keeps returning to tours that it has seen. Remembering them saves most of its time.
    fill, value = cache(search.fill), cache(search.value)
    best = tours = fill(tuple((depot,) for depot in range(sinks)))
    first, removed, stale = 0, 1, 0
    while stale < max_iterations and (sizes := [len(tour) - 1 for tour in tours if tour[1:]]):
        tours = fill(tuple(_shaken(tour, first, removed) for tour in tours))
        first = (first + removed) % min(sizes)
        removed = removed + 1 if removed + 1 <= len(ordered) / (3 * sinks) else 1
        stale += 1
        if value(tours) > value(best):
            best, removed, stale = tours, 1, 0
    return [[ordered[stop - sinks].head for stop in tour[1:]] for tour in best]


def _inserted(tour: tuple[int, ...], after: int, stop: int) -> tuple[int, ...]:
    return (*tour[: (at := tour.index(after) + 1)], stop, *tour[at:]) if after in tour else tour


def _shaken(tour: tuple[int, ...], first: int, count: int) -> tuple[int, ...]:
    """Without `count` consecutive heads, counted round the tour from the one at `first`."""
    depot, *heads = tour
    return depot, *(head for at, head in enumerate(heads) if (at - first) % len(heads) >= count)


def relay_clusters(
    clusters: Sequence[Cluster], rendezvous: Collection[int]
) -> dict[int, tuple[int, ...]]:
    """Algorithm 4: for each head that can reach a rendezvous cluster, the heads it relays through.

    These are the neighbours it lists that lie fewer steps down the cluster tree, in order of id.
    """
    by_head = {cluster.head: cluster for cluster in clusters}
    senders = defaultdict(list)
    for cluster in clusters:
        for neighbour in cluster.neighbours:
            senders[neighbour].append(cluster)
    depth: dict[int, int] = {}
    offers = sorted((-math.inf, head, 0.0, 0) for head in rendezvous if head in by_head)
    while offers:
        _, head, metres, steps = heapq.heappop(offers)
        if head in depth:
            continue
        depth[head] = steps
        relay = by_head[head]
        for sender in senders[head]:
            further = metres + math.dist(relay.position, sender.position)
            merit = relay.energy / max(further, _MIN_DISTANCE) ** 2
            heapq.heappush(offers, (-merit, sender.head, further, steps + 1))
    return {
        head: tuple(sorted(n for n in by_head[head].neighbours if depth.get(n, steps) < steps))
        for head, steps in sorted(depth.items())
    }


class _Orienteering:
    """The paper's insertion step, and its measure of a solution."""

    def __init__(
        self, heads: Sequence[Cluster], starts: Sequence[Point], area: Sequence[Point], limit: float
    ) -> None:
        places = np.array([*starts, *(cluster.position for cluster in heads)], dtype=float)
        self.distance = np.linalg.norm(places[:, None] - places, axis=2)
        self.energy = np.array([0.0] * len(starts) + [cluster.energy for cluster in heads])
        from_centre = np.linalg.norm(places - np.mean(area, axis=0), axis=1)
        self.off_ring = np.maximum(abs(from_centre - math.dist(*area) / 4), _ON_THE_RING)
        self.limit = limit

    def fill(self, tours: _Tours) -> _Tours:
        """Algorithm 2, repeated until no head fits. A head joins the tour that stays shortest."""
        while True:
            stops = [stop for tour in tours for stop in tour]
            following = [stop for tour in tours for stop in (*tour[1:], tour[0])]
            legs, away = self.distance[stops, following], self.distance[stops]
            lengths = np.empty((len(stops), 1))
            for tour in tours:
                own = slice(at := stops.index(tour[0]), at + len(tour))
                lengths[own] = legs[own].sum()
            lengths = lengths + away + self.distance[following] - legs[:, None]
            length = lengths.min(axis=0)
            fits = length <= self.limit
            fits[stops] = False
            if not fits.any():
                return tours
            gain = self.energy * away.sum(axis=0)
            ratio = gain / np.maximum(length, _MIN_DISTANCE) / self.off_ring
            stop = int(np.where(fits, ratio, -math.inf).argmax())
            after = stops[lengths[:, stop].argmin()]
            tours = tuple(_inserted(tour, after, stop) for tour in tours)

    def value(self, tours: _Tours) -> float:
        # Summed in one order, so that rounding never makes the same stops look better.
        stops = sorted(stop for tour in tours for stop in tour)
        spread = self.distance[np.ix_(stops, stops)].sum() / 2
        return float(self.energy[stops].sum() * spread / (self.off_ring[stops].sum() * len(stops)))
