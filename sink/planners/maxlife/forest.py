"""One phase under construction: its tours, its parents, and moves that even out the drain."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..parts.link_prices import ROUNDING
from ..parts.plan import Phase, PlanError
from ..parts.round_trip import touring_phase, with_tours
from ..parts.survey import Floats, Indices
from .routing_graph import RoutingGraph, Tours, stops_of

_PARENTS_TRIED = 5
_MIN_GAIN = 1e-7
"""The share of Σ wear^exponent that a change of parent must save. Less could be rounding."""


class Forest:
    """Routes to the stops of `tours`, or to the base.

    A sensor keeps its parent in `preferred` wherever that still leads to the sink; the others take
    their cheapest route at `prices`. Subtrees then leave any stop whose buffer they overfill, as
    far as others can take them. Lists are indexed like the survey.
    """

    def __init__(
        self, graph: RoutingGraph, tours: Tours, prices: Floats, preferred: Mapping[int, int]
    ) -> None:
        self.graph, self.tours, self.stops = graph, tours, stops_of(tours)
        sink, links = graph.sink, graph.links
        priced = graph.edges.priced(prices)
        cheapest = graph.link_prices.next_hops(priced, graph.link_prices.exits(self.stops)).tolist()
        self.parent = parent = [sink] * sink
        self.edge: list[int] = graph.link_prices.upload.tolist()
        """Each sensor's edge to its parent. That of an unserved sensor carries nothing."""
        stops, served = set(self.stops), graph.served.tolist()
        for sensor in served:
            if sensor not in stops:
                kept = preferred.get(sensor, -1)
                parent[sensor] = kept if kept in links[sensor] else cheapest[sensor]
        self._break_loops(served, cheapest)
        for sensor in served:
            if sensor not in stops:
                self.edge[sensor] = links[sensor][parent[sensor]]
        self.carried = [0.0] * (sink + 1)
        for sensor, rate in zip(served, graph.rate[served].tolist(), strict=True):
            self._carry(sensor, rate)
        self._capacity = np.full(sink + 1, np.inf)
        """The readings per period that each may carry. Only stops buffer, so only they have one."""
        for number, tour in enumerate(tours):
            self._capacity[tour] = graph.capacity(number, tour)
        while self.overflow and self._relieve(priced):
            pass

    @property
    def overflow(self) -> float:
        """The readings per period that the stops cannot buffer."""
        return float((self.carried - self._capacity).clip(min=0).sum())

    def parents(self) -> dict[int, int]:
        return {sensor: self.parent[sensor] for sensor in self.graph.served.tolist()}

    def drain(self) -> Floats:
        """The share of each battery used in a second."""
        survey, used = self.graph.survey, self.graph.edges.only(np.array(self.edge))
        power = used.energy_used(np.array(self.carried[:-1]))
        drain: Floats = (power + survey.idle_power) / survey.energy
        if not drain.any():
            raise PlanError(
                "the lifetime has no end: the radio's costs are zero or the batteries are endless"
            )
        return drain

    def phase(self) -> Phase:
        """In the survey's ids, with no duration yet."""
        forest = {s: None if up == self.graph.sink else up for s, up in self.parents().items()}
        survey = self.graph.survey
        return with_tours(survey, touring_phase(survey, self.stops, forest), self.tours)

    def balance(
        self,
        wear: Floats,
        seconds: float,
        exponent: float,
        penalty: float,
        old_parents: Mapping[int, int],
    ) -> float:
        """Offer each sensor a new parent, to lower Σ wear^exponent. Returns how far that fell.

        `wear` is the share of each battery used by the whole plan, this forest's `seconds`
        included. A sensor pays `penalty` for leaving its parent in `old_parents`, and gets it back
        on returning. Changes in overhearing are ignored here; the next `drain` counts them.
        """
        graph = self.graph
        sink, parent, edge, carried = graph.sink, self.parent, self.edge, self.carried
        per_joule = seconds / graph.survey.energy
        offers = self._candidate_parents(wear ** (exponent - 1) * per_joule)
        send, receive, share = graph.send, graph.receive, per_joule.tolist()
        new_wear: list[float] = wear.tolist()
        terms: list[float] = (wear**exponent).tolist()
        tolerance = _MIN_GAIN * sum(terms)

        # Routes are a few hops long, which is too short for numpy to pay; hence lists and loops.
        def shift(sensor: int, flow: float) -> float:
            node, inward, change = sensor, 0.0, 0.0
            while node != sink:
                outward = edge[node]
                new_wear[node] += flow * share[node] * (inward + send[outward])
                after = abs(new_wear[node]) ** exponent
                change += after - terms[node]
                terms[node] = after
                carried[node] += flow
                node, inward = parent[node], receive[outward]
            return change

        def added(sensor: int, flow: float, node: int, link: int) -> float:
            cost: float = abs(new_wear[sensor] + flow * share[sensor] * send[link]) ** exponent
            cost -= terms[sensor]
            inward = receive[link]
            while node != sink:
                if node == sensor:
                    return math.inf
                outward = edge[node]
                after = new_wear[node] + flow * share[node] * (inward + send[outward])
                cost += abs(after) ** exponent - terms[node]
                node, inward = parent[node], receive[outward]
            return cost

        decrease = 0.0
        for sensor, choices in offers.items():
            flow, old_parent = carried[sensor], old_parents.get(sensor)
            present = -shift(sensor, -flow)
            least = present - tolerance - penalty * (parent[sensor] == old_parent)
            for choice in choices:
                link, bonus = graph.links[sensor][choice], penalty * (choice == old_parent)
                cost = added(sensor, flow, choice, link) - bonus
                if cost < least and self._has_capacity(choice, flow):
                    least, parent[sensor], edge[sensor] = cost, choice, link
            decrease += present - shift(sensor, flow)
        return decrease

    def _candidate_parents(self, prices: Floats) -> dict[int, list[int]]:
        """The few best new parents for each sensor, by marginal cost.

        The objective is convex, so a move that does not lower it at the margin cannot lower it.
        """
        graph = self.graph
        priced = graph.edges.priced(prices)
        route = self._routes(priced)[0]
        child, parent = graph.arc_child, graph.arc_parent
        offer = priced[graph.arc_edge] + route[parent]
        route[self.stops] = 0
        better = np.flatnonzero(offer < route[child] * (1 - ROUNDING))
        better = better[np.lexsort((offer[better], child[better], route[child[better]]))]
        offers: dict[int, list[int]] = {}
        for sensor, choice in zip(child[better].tolist(), parent[better].tolist(), strict=True):
            if len(choices := offers.setdefault(sensor, [])) < _PARENTS_TRIED:
                choices.append(choice)
        return offers

    def _routes(self, priced: Floats) -> tuple[Floats, Indices]:
        """The cost of each sensor's route, and the last sensor on it, by pointer jumping."""
        sink = self.graph.sink
        above, route = np.array([*self.parent, sink]), np.append(priced[self.edge], 0)
        last = np.where(above == sink, np.arange(sink + 1), above)
        while (above != sink).any():
            route, above, last = route + route[above], above[above], last[last]
        return route, last

    def _relieve(self, priced: Floats) -> bool:
        """Make the cheapest move of a subtree away from an overfull stop. False if none fits."""
        graph, carried = self.graph, np.array(self.carried)
        child, parent = graph.arc_child, graph.arc_parent
        route, last = self._routes(priced)
        spare = (self._capacity - carried)[last]
        movable = (spare[child] < 0) & (child != last[child]) & (carried[child] <= spare[parent])
        if not (arcs := np.flatnonzero(movable)).size:
            return False
        extra_cost = priced[graph.arc_edge[arcs]] + route[parent[arcs]] - route[child[arcs]]
        arc = arcs[extra_cost.argmin()]
        sensor = int(child[arc])
        self._carry(self.parent[sensor], -self.carried[sensor])
        self.parent[sensor], self.edge[sensor] = int(parent[arc]), int(graph.arc_edge[arc])
        self._carry(self.parent[sensor], self.carried[sensor])
        return True

    def _carry(self, node: int, flow: float) -> None:
        """Add `flow` along the route from `node`, the sink included."""
        while node != self.graph.sink:
            self.carried[node] += flow
            node = self.parent[node]
        self.carried[node] += flow

    def _has_capacity(self, node: int, flow: float) -> bool:
        """Whether the route from `node` ends at a stop that can buffer `flow` more."""
        while node != self.graph.sink and self.parent[node] != self.graph.sink:
            node = self.parent[node]
        return bool(self.carried[node] + flow <= self._capacity[node])

    def _break_loops(self, served: list[int], cheapest: list[int]) -> None:
        """Cheapest routes have no loop, so each loop has a preferred parent to give up."""
        parent, routed = self.parent, {self.graph.sink}
        for sensor in served:
            path: list[int] = []
            node = sensor
            while node not in routed:
                if node in path:
                    loop = path[path.index(node) :]
                    node = next(member for member in loop if parent[member] != cheapest[member])
                    parent[node] = cheapest[node]
                    del path[path.index(node) :]
                path.append(node)
                node = parent[node]
            routed.update(path)
