"""Choosing the tours' stops so that readings reach them at the least priced cost."""

from __future__ import annotations

import numpy as np

from ..parts.round_trip import shortened
from ..parts.survey import Floats
from ..parts.tour import MIN_DETOUR
from .routing_graph import RoutingGraph, Tours, insert, stops_of

_MOST_CANDIDATES = 600
"""Time and memory grow with candidates × sensors, so a larger field is sampled each time."""
_RUIN_ROUNDS = 6
_TOURNAMENT_SIZE = 8
_PENALTY_EXPONENTS = -3, -1.3
"""The penalty for a stop is 10^x tour limits, with x uniform in this range: 0.1 to 5%."""


class StopChooser:
    """Every served sensor's cost of reaching every candidate stop, at one set of prices."""

    def __init__(
        self, graph: RoutingGraph, prices: Floats, tours: Tours, rng: np.random.Generator
    ) -> None:
        self.graph, self.tours, self.rng = graph, tours, rng
        link_prices, served = graph.link_prices, graph.served
        sample = rng.permutation(graph.candidates)[:_MOST_CANDIDATES]
        self.candidates = np.union1d(sample, np.array(stops_of(tours), dtype=np.intp))
        priced = link_prices.edges.priced(prices)
        routes = link_prices.route_costs(priced, self.candidates)[:, served]
        routes *= graph.rate[served]
        routed = np.isfinite(routes)
        # Having no route costs more than all routes together, so reaching everyone comes first.
        self.no_route_cost = 2.0 * len(served)
        routes /= routes[routed].max() or 1
        costs = np.where(routed, routes, self.no_route_cost).astype(np.float32)
        self.to_stop, self.to_base = costs[:-1], costs[-1]

    def improved(self, *, afresh: bool) -> Tours:
        """Tours that serve everyone, by ruin and recreate from the given ones or `afresh`."""
        best = self._recreated(self._random_first_stops() if afresh else self.tours)
        if not self.graph.serves_all(best):
            best = self._recreated(self.tours)
        least = self._costs(best).sum()
        for _ in range(_RUIN_ROUNDS):
            trial = self._recreated(list(map(self._ruined, best)))
            if (cost := self._costs(trial).sum()) < least:
                best, least = trial, cost
        # Kicks would add a third to the planning of a small field, and nothing to its lifetime.
        return self._recreated([shortened(self.graph.survey, t, 0, k) for k, t in enumerate(best)])

    def _costs(self, tours: Tours) -> Floats:
        rows = self.to_stop[np.searchsorted(self.candidates, stops_of(tours))]
        costs: Floats = np.minimum(self.to_base, rows.min(axis=0, initial=self.no_route_cost))
        return costs

    def _random_first_stops(self) -> Tours:
        """For each sink, the best of a few random stops. Tours grown from a start stay near it."""
        tours: Tours = [[] for _ in self.tours]
        costs, free = np.float32(self.no_route_cost), np.ones(len(self.candidates), dtype=bool)
        for sink, tour in enumerate(tours):
            added, _ = self.graph.detours([tour], self.candidates, sink)
            if (able := np.flatnonzero(np.isfinite(added) & free)).size:
                drawn = self.rng.choice(able, _TOURNAMENT_SIZE)
                row = drawn[np.minimum(costs, self.to_stop[drawn]).sum(axis=1).argmin()]
                tour.append(int(self.candidates[row]))
                costs, free[row] = np.minimum(costs, self.to_stop[row]), False
        return tours

    def _ruined(self, tour: list[int]) -> list[int]:
        """The tour without some random stops, which are consecutive half of the time."""
        if not tour:
            return tour
        count = self.rng.integers(1, len(tour) // 2 + 2)
        if self.rng.random() < 0.5:
            dropped = (self.rng.integers(len(tour)) + np.arange(count)) % len(tour)
        else:
            dropped = self.rng.permutation(len(tour))[:count]
        return [int(stop) for stop in np.delete(tour, dropped)]

    def _recreated(self, tours: Tours) -> Tours:
        """Insert the stop that saves most per added metre, until none fits any tour."""
        tours, costs = list(map(list, tours)), self._costs(tours)
        # A random penalty per stop varies the choice between many small savings and few large ones.
        share = 10 ** self.rng.uniform(*_PENALTY_EXPONENTS)
        penalty = MIN_DETOUR + self.graph.survey.tour_limit * share
        rows = np.arange(len(self.candidates))
        while True:
            added, leg = self.graph.detours(tours, self.candidates[rows])
            fitting = np.isfinite(added)
            rows, added, leg = rows[fitting], added[fitting], leg[fitting]
            saving = np.maximum(costs - self.to_stop[rows], 0).sum(axis=1)
            if not saving.any():
                return tours
            best = (saving / (added + penalty)).argmax()
            insert(tours, leg[best], self.candidates[rows[best]])
            costs = np.minimum(costs, self.to_stop[rows[best]])
