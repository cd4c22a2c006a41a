"""Shortest paths under link prices: edge costs in which each sensor's energy has a price."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from .edges import NO_EDGE, To
from .round_trip import from_start
from .survey import Floats, Indices, Survey, with_int32_indices

ROUNDING = 1e-9
"""The relative error that rounding may cause, as when a tour is exactly as long as its limit."""


class LinkPrices:
    """The edges that a touring sink allows, arranged to be searched at many different prices.

    Their costs are watts for one reading per period, and `costs` is `edges.priced(prices)`. An exit
    is the edge by which a sensor hands readings to the sink or the base.
    """

    def __init__(self, survey: Survey) -> None:
        in_reach = 2 * from_start(survey, fleet=True) <= survey.tour_limit * (1 + ROUNDING)
        self.within_reach: Indices = np.flatnonzero(in_reach)
        """The sensors that some tour through a start can visit."""
        every, count = survey.ways, len(survey)
        rows = np.flatnonzero(every.to != To.STANDING_SINK)
        edges = every.only(rows[np.lexsort((every.sender[rows], every.peer[rows], every.to[rows]))])
        self.edges = edges = replace(
            edges,
            send=edges.send / survey.period,
            receive=edges.receive / survey.period,
            overhear=edges.overhear / survey.period,
        )
        self.hops = hops = int((edges.to == To.SENSOR).sum())
        """How many of the edges lead to a sensor. They come first."""
        self._rows = np.searchsorted(edges.peer[:hops], np.arange(count + 1))
        sensors = np.arange(count)
        self.upload = edges.find(To.VISITING_SINK, sensors, sensors)
        """Each sensor's edge to the sink when that visits it."""
        self.to_base = edges.find(To.BASE, sensors, sensors)
        """Each sensor's edge to the base, or `NO_EDGE`."""
        self.worth_a_visit = (
            (self.to_base == NO_EDGE)
            | (edges.etx[self.to_base] > edges.etx[self.upload])
            | (edges.send[self.to_base] > edges.send[self.upload])
        )
        """False for a sensor that reaches the base as cheaply as it would reach a visiting sink."""
        links = csr_array((np.ones(hops), edges.sender[:hops], self._rows), shape=(count, count))
        self.component: Indices = connected_components(with_int32_indices(links), directed=False)[1]
        """The number of each sensor's connected component."""

    def exits(self, stops: Sequence[int] | Indices) -> Indices:
        """Each sensor's edge to the sink if it is a stop, or else to the base, or `NO_EDGE`."""
        places = np.asarray(stops, dtype=np.intp)
        exits = self.to_base.copy()
        exits[places] = self.upload[places]
        return exits

    def next_hops(self, costs: Floats, exits: Indices) -> Indices:
        """Each sensor's parent on its cheapest route to an exit; negative if it has no route.

        A sensor that uses its own exit gets the sink's index, which follows the last sensor's.
        """
        graph, sink = self._reversed_graph(costs, exits), len(exits)
        parents: Indices = dijkstra(graph, indices=sink, return_predecessors=True)[1][:sink]
        return parents

    def route_costs(self, costs: Floats, stops: Sequence[int] | Indices) -> Floats:
        """Each sensor's cheapest cost: a row for uploading at each stop, then one for the base."""
        graph, sink = self._reversed_graph(costs, self.to_base), len(self.to_base)
        routes: Floats = dijkstra(graph, indices=[*stops, sink])[:, :sink]
        routes[:-1] += costs[self.upload[stops], None]
        return routes

    def connected(self, exits: Indices) -> Indices:
        """The sensors with a route to one that has an exit."""
        return np.flatnonzero(np.isin(self.component, self.component[exits != NO_EDGE]))

    def _reversed_graph(self, costs: Floats, exits: Indices) -> csr_array:
        """Arcs point against the traffic, so that one search from the sink finds every route."""
        able = np.flatnonzero(exits != NO_EDGE)
        weights = np.concatenate([costs[: self.hops], costs[exits[able]]])
        heads = np.concatenate([self.edges.sender[: self.hops], able]).astype(np.int32)
        rows = np.append(self._rows, len(weights)).astype(np.int32)
        # Built from its three arrays, so that scipy keeps the arcs of zero cost.
        return csr_array((weights, heads, rows), shape=(len(exits) + 1,) * 2)
