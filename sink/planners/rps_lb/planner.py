"""Rendezvous point selection with load balancing: RPS-LB, and RPS-LB-D as a plan."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from ..parts.hops import Forest
from ..parts.plan import Plan, PlanError
from ..parts.round_trip import from_start
from ..parts.single_tour import (
    along_tree,
    base_neighbours,
    fits,
    in_best_order,
    possible_stops,
    single_tour_plan,
    stay_at_base,
    tour_points,
)
from ..parts.survey import Floats, Point, Survey
from ..parts.tour import shortest_tour, tour_length
from ..parts.trees import Tree, link_metres, spanning_metres
from .recruiting import busiest, extend_tour, recruit


def rps_lb(survey: Survey, *, slack: float = 1.0, to_base: bool = False) -> Plan:
    """Stops on the rim of a subtree grown from the median into the busiest branches.

    Each round the subtree grows by half of what the tour has to spare, until that is `slack`
    metres or less. With `to_base`, sensors that hear a base hand over to it.

    Source: the paper on Rendezvous Points Selection with Load Balancing (RPS-LB).
    """
    if not 0 < slack < math.inf:
        raise PlanError(f"slack must be a positive number of metres, not {slack:g}")
    candidates = possible_stops(survey, depot=survey.base)
    if not len(candidates):
        return stay_at_base(survey)
    links = spanning_metres(survey)
    median = Tree(links, int(candidates[0])).median(survey.rate, candidates)
    subtree = MedianSubtree(survey, Tree(links, median))

    size, fitting_size, stops = 0.0, 0.0, [median]
    while size < subtree.full_size and (spare := subtree.spare_metres(size)) > slack:
        size += max(spare / 2, math.ulp(size))
        if fits(survey, snapped := subtree.stops(size)):
            fitting_size, stops = size, snapped
    # Snapping the boundary to sensors can break the limit, so bisect for a size that keeps it.
    while size - fitting_size > max(slack, 4 * math.ulp(size)):
        middle = (size + fitting_size) / 2
        if fits(survey, snapped := subtree.stops(middle)):
            fitting_size, stops = middle, snapped
        else:
            size = middle
    return along_tree(survey, links, stops, to_base)


def rps_lb_d(
    survey: Survey,
    *,
    tree: Literal["flooding", "mst"] = "flooding",
    any_neighbour: bool = False,
    to_base: bool = False,
) -> Plan:
    """From the sensor nearest the start, the busiest stop recruits its busiest child, in turn.

    The distributed algorithm of the RPS-LB paper. A child must lie within half of the tour's spare
    length. `tree` is what a flood from the first sensor builds, or the minimum spanning tree. With
    `any_neighbour`, a stop recruits among all its radio neighbours. With `to_base`, sensors that
    hear a base hand over to it.
    """
    centre = int(from_start(survey).argmin())
    if not fits(survey, [centre]):
        return stay_at_base(survey)
    routing = Tree(spanning_metres(survey) if tree == "mst" else link_metres(survey), centre)
    stops = recruited_stops(survey, routing, any_neighbour)
    forest: Forest = {sensor: routing.parent[sensor] for sensor in routing.order}
    forest |= dict.fromkeys(stops + base_neighbours(survey, to_base))
    return single_tour_plan(survey, stops, forest)


def recruited_stops(survey: Survey, tree: Tree, any_neighbour: bool = False) -> list[int]:
    """RPS-LB-D's rendezvous points on any tree, in visiting order."""
    ids, index = survey.ids, survey.index
    where: list[Point] = [(x, y) for x, y in survey.positions.tolist()]
    below = tree.subtree_sums(np.ones(len(survey)))
    invited = link_metres(survey).tolil().rows if any_neighbour else tree.children
    stops = [tree.root]
    exhausted: set[int] = set()
    while (asked := busiest({ids[stop]: below[stop] for stop in stops}, exhausted)) is not None:
        points = [(x, y) for x, y in tour_points(survey, stops).tolist()]
        children = [
            (ids[child], where[child], below[child])
            for child in invited[index[asked]]
            if child not in stops
        ]
        reach = (survey.tour_limit - tour_length(points)) / 2
        if (chosen := recruit(where[index[asked]], children, reach)) is None:
            exhausted.add(asked)
            continue
        new = relieved = index[chosen]
        while relieved not in stops:
            relieved = tree.parent[relieved]
            below[relieved] -= below[new]
        order = extend_tour(points, where[new])[survey.base :]
        stops.append(new)
        stops = [stops[point - survey.base] for point in order]
    return stops


class MedianSubtree:
    """The paper's reference structure, for any size in metres of tree edge."""

    def __init__(self, survey: Survey, tree: Tree) -> None:
        self.survey = survey
        self.tree = tree
        self.workload = tree.subtree_sums(survey.rate)
        self.full_size = math.fsum(tree.edge)

    def boundary(self, size: float) -> Floats:
        """The points where data from outside enters the subtree, and the leaves it has reached."""
        tree, positions = self.tree, self.survey.positions
        to_go = {child: tree.edge[child] for child in tree.children[tree.root]}
        leaves = [] if to_go else [tree.root]
        while to_go and size > 0:
            most = max(self.workload[child] for child in to_go)
            growing = [child for child in to_go if self.workload[child] == most]
            step = min(to_go[child] for child in growing)
            if step * len(growing) >= size:
                step, size = min(step, size / len(growing)), 0
            else:
                size -= step * len(growing)
            for child in growing:
                to_go[child] -= step
                if to_go[child] <= 0:
                    del to_go[child]
                    to_go.update({below: tree.edge[below] for below in tree.children[child]})
                    if not tree.children[child]:
                        leaves.append(child)
        points = [positions[leaf] for leaf in leaves]
        for child, metres in to_go.items():
            inner, grown = positions[tree.parent[child]], 1 - metres / tree.edge[child]
            points.append(inner + grown * (positions[child] - inner))
        return np.unique(points, axis=0)

    def spare_metres(self, size: float) -> float:
        """What a tour round the boundary leaves of the limit."""
        points = np.vstack([tour_points(self.survey, []), self.boundary(size)])
        return self.survey.tour_limit - tour_length(points[shortest_tour(points)])

    def stops(self, size: float) -> list[int]:
        """The sensors nearest the boundary, which would answer an anycast, in visiting order."""
        members = self.survey.positions[self.tree.order]
        nearest = {int(np.hypot(*(members - point).T).argmin()) for point in self.boundary(size)}
        return in_best_order(self.survey, sorted(self.tree.order[member] for member in nearest))
