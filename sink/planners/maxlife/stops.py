"""Choosing a tour's stops so that readings reach them at the least priced cost."""

from __future__ import annotations

import numpy as np

from ..parts.round_trip import shortened
from ..parts.survey import Floats
from ..parts.tour import MIN_DETOUR
from .routing_graph import RoutingGraph, Tour

_MOST_CANDIDATES = 600
"""Time and memory grow with candidates × sensors, so a larger field is sampled each time."""
_RUIN_ROUNDS = 3
_TOURNAMENT_SIZE = 8
_PENALTY_EXPONENTS = -3, -1.3
"""The penalty for a stop is 10^x tour limits, with x uniform in this range: 0.1 to 5%."""


class StopChooser:
    """Every served sensor's cost of reaching every candidate stop, at one set of prices."""

    def __init__(
        self, graph: RoutingGraph, prices: Floats, tour: Tour, rng: np.random.Generator
    ) -> None:
        self.graph, self.tour, self.rng = graph, tour, rng
        link_prices, served = graph.link_prices, graph.served
        sample = rng.permutation(graph.candidates)[:_MOST_CANDIDATES]
        self.candidates = np.union1d(sample, np.array(tour, dtype=np.intp))
        priced = link_prices.edges.priced(prices)
        routes = link_prices.route_costs(priced, self.candidates)[:, served]
        routes *= graph.rate[served]
        routed = np.isfinite(routes)
        # Having no route costs more than all routes together, so reaching everyone comes first.
        self.no_route_cost = 2.0 * len(served)
        routes /= routes[routed].max() or 1
        costs = np.where(routed, routes, self.no_route_cost).astype(np.float32)
        self.to_stop, self.to_base = costs[:-1], costs[-1]

    def improved(self, *, afresh: bool) -> Tour:
        """A tour that serves everyone, by ruin and recreate from the given one or `afresh`."""
        best = self._recreated(self._random_first_stop() if afresh else self.tour)
        if not self.graph.serves_all(best):
            best = self._recreated(self.tour)
        least = self._costs(best).sum()
        for _ in range(_RUIN_ROUNDS):
            trial = self._recreated(self._ruined(best))
            if (cost := self._costs(trial).sum()) < least:
                best, least = trial, cost
        # Kicks would add a third to the planning of a small field, and nothing to its lifetime.
        return self._recreated(shortened(self.graph.survey, best, kicks=0))

    def _costs(self, tour: Tour) -> Floats:
        rows = self.to_stop[np.searchsorted(self.candidates, tour)]
        costs: Floats = np.minimum(self.to_base, rows.min(axis=0, initial=self.no_route_cost))
        return costs

    def _random_first_stop(self) -> Tour:
        """The cheapest of a few random stops. Tours grown from the start alone stay near it."""
        added, _ = self.graph.detours([], self.candidates)
        if not (able := np.flatnonzero(np.isfinite(added))).size:
            return []
        drawn = self.rng.choice(able, _TOURNAMENT_SIZE)
        return [int(self.candidates[drawn[self.to_stop[drawn].sum(axis=1).argmin()]])]

    def _ruined(self, tour: Tour) -> Tour:
        """The tour without some random stops, which are consecutive half of the time."""
        if not tour:
            return tour
        count = self.rng.integers(1, len(tour) // 2 + 2)
        if self.rng.random() < 0.5:
            dropped = (self.rng.integers(len(tour)) + np.arange(count)) % len(tour)
        else:
            dropped = self.rng.permutation(len(tour))[:count]
        return [int(stop) for stop in np.delete(tour, dropped)]

    def _recreated(self, tour: Tour) -> Tour:
        """Insert the stop that saves most per added metre, until none fits."""
        tour, costs = list(tour), self._costs(tour)
        # A random penalty per stop varies the choice between many small savings and few large ones.
        share = 10 ** self.rng.uniform(*_PENALTY_EXPONENTS)
        penalty = MIN_DETOUR + self.graph.survey.tour_limit * share
        rows = np.arange(len(self.candidates))
        while True:
            added, position = self.graph.detours(tour, self.candidates[rows])
            fitting = np.isfinite(added)
            rows, added, position = rows[fitting], added[fitting], position[fitting]
            saving = np.maximum(costs - self.to_stop[rows], 0).sum(axis=1)
            if not saving.any():
                return tour
            best = (saving / (added + penalty)).argmax()
            tour.insert(position[best], int(self.candidates[rows[best]]))
            costs = np.minimum(costs, self.to_stop[rows[best]])
