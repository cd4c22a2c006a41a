"""Routing trees over the good links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra, minimum_spanning_tree

from .hops import Forest
from .survey import Floats, Indices, Survey

_MIN_DISTANCE = 1e-9
"""Metres between coincident sensors. scipy reads a weight of zero as no link."""
_TIE_ETX = 1e-9
"""The most that is added to a link's ETX to break a tie."""

Spanning = Literal["metres", "etx"]


class Tree:
    """The breadth-first tree from `root` over `links`; it roots `links` if they are a tree."""

    def __init__(self, links: csr_array, root: int) -> None:
        order, parent = breadth_first_order(links.sorted_indices(), root)
        self.root = root
        self.order: list[int] = order.tolist()
        """The members, parents before their children."""
        self.parent: list[int] = parent.tolist()
        self.children: list[list[int]] = [[] for _ in self.parent]
        for sensor in self.order[1:]:
            self.children[self.parent[sensor]].append(sensor)
        self.edge: list[float] = [0.0] * len(parent)
        """The weight of each member's link to its parent."""
        if below := self.order[1:]:
            for sensor, weight in zip(below, links[below, parent[below]].tolist(), strict=True):
                self.edge[sensor] = weight

    def downward(self) -> csr_array:
        """The links from parent to child only, so that a search reaches a sensor's descendants."""
        below = np.array(self.order[1:], dtype=np.int32)
        above = np.array(self.parent, dtype=np.int32)[below]
        shape = (len(self.parent),) * 2
        return csr_array((np.array(self.edge)[below], (above, below)), shape=shape)

    def subtree_sums(self, values: Floats) -> list[float]:
        """Each member's value plus those of its descendants."""
        sums: list[float] = values.tolist()
        for sensor in reversed(self.order[1:]):
            sums[self.parent[sensor]] += sums[sensor]
        return sums

    def gathering_costs(self, rate: Floats) -> Floats:
        """For each member, Σ rate × distance were all to send to it; infinite for the rest.

        Linear time: moving the collector down one edge brings that subtree nearer by the edge, and
        takes all the others further by it.
        """
        below = self.subtree_sums(rate)
        costs = np.full(len(below), np.inf)
        costs[self.root] = sum(below[sensor] * self.edge[sensor] for sensor in self.order)
        for sensor in self.order[1:]:
            shift = (below[self.root] - 2 * below[sensor]) * self.edge[sensor]
            costs[sensor] = costs[self.parent[sensor]] + shift
        return costs

    def median(self, rate: Floats, among: Indices) -> int:
        """The weighted 1-median: the sensor of `among` to which gathering costs least."""
        return int(among[self.gathering_costs(rate)[among].argmin()])


def link_metres(survey: Survey) -> csr_array:
    """The good links, weighted by length."""
    links = survey.good_etx.tocoo()
    metres = np.hypot(*(survey.positions[links.row] - survey.positions[links.col]).T)
    return csr_array((np.maximum(metres, _MIN_DISTANCE), (links.row, links.col)), shape=links.shape)


def spanning_metres(survey: Survey) -> csr_array:
    """The links of the Euclidean minimum spanning forest, both ways, weighted by length."""
    one_way = minimum_spanning_tree(link_metres(survey))
    return csr_array(one_way + one_way.T)


def spanning_etx(survey: Survey, least: Spanning = "metres") -> csr_array:
    """The spanning forest of least metres, or of least ETX with ties drawn; weighted by ETX."""
    if least == "metres":
        return csr_array(survey.etx.multiply(spanning_metres(survey) > 0))
    drawn = survey.good_etx.copy()
    drawn.data += _TIE_ETX * np.random.default_rng(abs(survey.seed)).random(drawn.nnz)
    one_way = minimum_spanning_tree(drawn)
    return csr_array(survey.etx.multiply(one_way + one_way.T > 0))


def routes_to_nearest(links: csr_array, roots: Sequence[int]) -> Forest:
    """Each sensor's next hop along `links` towards the nearest of `roots`."""
    distance, parent, _ = dijkstra(links, indices=roots, min_only=True, return_predecessors=True)
    return {
        sensor: None if above < 0 else above
        for sensor, above in enumerate(parent.tolist())
        if distance[sensor] < np.inf
    }
