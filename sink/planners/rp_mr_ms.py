"""RP-MR and RP-MS: the path in the spanning tree whose stops minimise Σ rate × ETX."""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from .parts.halts import from_within_range
from .parts.plan import Plan
from .parts.round_trip import from_start
from .parts.single_tour import along_tree, possible_stops, stay_at_base
from .parts.survey import Survey
from .parts.trees import Spanning, Tree, spanning_etx


def rp_mr(
    survey: Survey, *, tree: Spanning = "metres", to_base: bool = False, in_range: bool = False
) -> Plan:
    """The cheapest spanning-tree path through the sensor nearest the start, for a mobile relay.

    Every sensor on the path is a stop, and the cost is Σ rate × ETX. Exact among such paths, in
    O(n log n). With `to_base`, sensors that hear a base then hand over to it. With `in_range`, the
    sink only comes within radio range of each stop, so a longer path fits. `tree` is what the
    spanning tree minimises.

    Source: the paper on Rendezvous Planning with a Mobile Relay and with a Mobile Sink.
    """
    planner = partial(_plan, tree=tree, anchored=True, to_base=to_base)
    return from_within_range(planner, survey) if in_range else planner(survey)


def rp_ms(
    survey: Survey, *, tree: Spanning = "metres", to_base: bool = False, in_range: bool = False
) -> Plan:
    """The cheapest spanning-tree path anywhere in the field, for a mobile sink.

    As `rp_mr`, and from the same paper, but with no sensor that the path must contain. Exact among
    tree paths, in O(n log² n) by centroid decomposition.
    """
    planner = partial(_plan, tree=tree, anchored=False, to_base=to_base)
    return from_within_range(planner, survey) if in_range else planner(survey)


def _plan(survey: Survey, *, tree: Spanning, anchored: bool, to_base: bool) -> Plan:
    candidates = possible_stops(survey, depot=survey.base)
    if not len(candidates):
        return stay_at_base(survey)
    links, nearest = spanning_etx(survey, tree), int(candidates[0])
    search = _PathSearch(survey, Tree(links, nearest))
    _, stops = search.best_through(nearest) if anchored else search.best_anywhere()
    return along_tree(survey, links, stops, to_base)


class _Half(NamedTuple):
    """A path from the centre to `end`, leaving through the centre's neighbour `branch`."""

    travel: float
    saving: float
    branch: int
    end: int


class _PathSearch:
    """Paths as two halves that meet at a centre.

    The sink drives a path out and back. With a base it drives from the base to one end, along the
    path, and home from the other end. Either way each half has its own share of the travel.
    """

    def __init__(self, survey: Survey, tree: Tree) -> None:
        self.root = tree.root
        self.tour_limit = survey.tour_limit
        self.gathering_cost: list[float] = tree.gathering_costs(survey.rate).tolist()
        self.to_base: list[float] = (from_start(survey) * survey.base).tolist()
        # For each neighbour: the travel to it, and the cost saved by extending a path to it, which
        # spares everything beyond it that hop.
        self.steps: list[dict[int, tuple[float, float]]] = [{} for _ in range(len(survey))]
        below, positions = tree.subtree_sums(survey.rate), survey.positions.tolist()
        for child in tree.order[1:]:
            parent, etx = tree.parent[child], tree.edge[child]
            travel = math.dist(positions[child], positions[parent]) * (1 if survey.base else 2)
            self.steps[parent][child] = travel, etx * below[child]
            self.steps[child][parent] = travel, etx * (below[tree.root] - below[child])

    def best_anywhere(self) -> tuple[float, list[int]]:
        """Centroid decomposition: a path contains the centroid, or lies in one of its subtrees.

        No subtree holds more than half the sensors, so each sensor is visited O(log n) times. This
        deletes the edges in `steps`, so it can be called only once.
        """
        best: tuple[float, list[int]] = (math.inf, [])
        parts = [self.root]
        while parts:
            centre = self._centroid(parts.pop())
            best = min(best, self.best_through(centre))
            for neighbour in self.steps[centre]:
                del self.steps[neighbour][centre]
                parts.append(neighbour)
        return best

    def best_through(self, centre: int) -> tuple[float, list[int]]:
        """The least cost of a path through `centre`, and that path; infinite if none fits."""
        halves, inward = self._halves(centre)
        halves.sort()
        prefix_best = _prefix_best(halves)
        saving, ends = -math.inf, None
        for half in halves:
            fitting = bisect_right(halves, self.tour_limit - half.travel, key=attrgetter("travel"))
            for other in prefix_best[fitting]:
                if other.branch != half.branch and half.saving + other.saving > saving:
                    saving, ends = half.saving + other.saving, (half.end, other.end)
        if ends is None:
            return math.inf, []
        first, second = [ends[0]], [ends[1]]
        for path in (first, second):
            while path[-1] != centre:
                path.append(inward[path[-1]])
        return self.gathering_cost[centre] - saving, first + second[-2::-1]

    def _halves(self, centre: int) -> tuple[list[_Half], dict[int, int]]:
        """Every half that fits, and each end's next sensor towards the centre."""
        # Two empty halves on branches of their own let a path end at the centre, or be the centre.
        halves = [_Half(self.to_base[centre], 0.0, branch, centre) for branch in (-1, -2)]
        inward = {}
        waiting = [(first, centre, first, 0.0, 0.0) for first in self.steps[centre]]
        for sensor, previous, branch, travel, saving in waiting:
            further, saved = self.steps[previous][sensor]
            travel, saving = travel + further, saving + saved
            if travel + self.to_base[sensor] <= self.tour_limit:
                inward[sensor] = previous
                halves.append(_Half(travel + self.to_base[sensor], saving, branch, sensor))
                waiting += [
                    (onward, sensor, branch, travel, saving)
                    for onward in self.steps[sensor]
                    if onward != previous
                ]
        return halves, inward

    def _centroid(self, member: int) -> int:
        """The sensor whose removal splits `member`'s part most evenly."""
        order = [(member, -1)]
        for sensor, parent in order:
            order += [(child, sensor) for child in self.steps[sensor] if child != parent]
        size = {sensor: 1 for sensor, _ in order}
        for sensor, parent in reversed(order[1:]):
            if 2 * size[sensor] > len(order):
                return sensor
            size[parent] += size[sensor]
        return member


def _prefix_best(halves: list[_Half]) -> list[tuple[_Half, ...]]:
    """For each prefix, the half that saves most and the best on any other branch."""
    prefix_best: list[tuple[_Half, ...]] = [()]
    for half in halves:
        first, *rest = sorted((*prefix_best[-1], half), key=attrgetter("saving"), reverse=True)
        prefix_best.append((first, *[other for other in rest if other.branch != first.branch][:1]))
    return prefix_best
