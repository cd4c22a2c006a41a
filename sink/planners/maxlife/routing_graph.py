"""The survey in the forms that the search needs, and which sensors it will serve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ..parts.buffers import most_carried
from ..parts.edges import To
from ..parts.link_prices import ROUNDING, LinkPrices
from ..parts.plan import PlanError, check_batteries
from ..parts.round_trip import trip_length
from ..parts.survey import Floats, Indices, Survey
from ..parts.tour import MIN_DETOUR

Tour = list[int]
"""Stops in visiting order, as indices in the survey. The start comes before and after them."""

_MIN_RATE = 1e-6
"""A share of the highest rate. A silent sensor is routed at this rate, to stay a useful relay."""


class RoutingGraph:
    """What stays fixed while planning. Every phase serves the same sensors, those in `served`."""

    def __init__(self, survey: Survey, known_tours: Iterable[Tour] = ()) -> None:
        check_batteries(survey, np.arange(len(survey)))
        self.survey = survey
        self.link_prices = link_prices = LinkPrices(survey)
        self.sink = len(survey)
        """The parent of a sensor that hands over directly, and the start's index in `points`."""
        self.points: Floats = np.vstack([survey.positions, survey.start])
        self.rate: Floats = np.maximum(survey.rate, _MIN_RATE * (survey.rate.max() or 1))
        self.edges = edges = link_prices.edges
        self.send: list[float] = edges.send.tolist()
        self.receive: list[float] = edges.receive.tolist()
        self.links: list[dict[int, int]] = [{} for _ in survey.ids]
        """Each sensor's possible parents, with the row of `edges` that leads to each."""
        self.arc_edge: Indices = np.flatnonzero(edges.to != To.VISITING_SINK)
        self.arc_child: Indices = edges.sender[self.arc_edge]
        receivers = np.where(edges.to == To.BASE, self.sink, edges.peer)
        self.arc_parent: Indices = receivers[self.arc_edge]
        for child, parent, edge in zip(
            self.arc_child.tolist(), self.arc_parent.tolist(), self.arc_edge.tolist(), strict=True
        ):
            self.links[child][parent] = edge
        tours = [[], *filter(self.fits, known_tours)]
        self.covering_tour = max(
            (
                self._join_components(tour, link_prices.within_reach, per_metre)
                for tour in tours
                for per_metre in (True, False)
            ),
            key=lambda tour: len(self.reached(tour)),
        )
        """A tour that serves every sensor in `served`."""
        self.served = self.reached(self.covering_tour)
        if not len(self.served):
            nearest = cdist([survey.start], survey.positions).min()
            raise PlanError(
                f"a tour of {survey.tour_limit:g} m reaches no sensor: "
                f"the nearest is {nearest:g} m from the start"
            )
        useful = self.served[link_prices.worth_a_visit[self.served]]
        self.candidates: Indices = np.intersect1d(link_prices.within_reach, useful)
        """Possible stops. A sensor gains nothing from a visit if the base hears it as well."""

    def length(self, tour: Sequence[int]) -> float:
        return trip_length(self.survey, tour)

    def fits(self, tour: Sequence[int]) -> bool:
        return self.length(tour) <= self.survey.tour_limit * (1 + ROUNDING)

    def capacity(self, tour: Sequence[int]) -> float:
        """The readings per period that each of the tour's stops can buffer."""
        return most_carried(self.survey, self.length(tour), len(tour)) * (1 - ROUNDING)

    def repaired(self, tour: Tour) -> Tour:
        """A similar tour that keeps the limit and serves everyone, or else `covering_tour`."""
        tour = [stop for stop in tour if stop in self.candidates]
        while not self.fits(tour):
            tour = min((tour[:k] + tour[k + 1 :] for k in range(len(tour))), key=self.length)
        tour = self._join_components(tour, self.candidates, per_metre=True)
        return tour if self.serves_all(tour) else self.covering_tour

    def reached(self, tour: Tour) -> Indices:
        return self.link_prices.connected(self.link_prices.exits(tour))

    def serves_all(self, tour: Tour) -> bool:
        return len(self.reached(tour)) == len(self.served)

    def detours(self, tour: Tour, sensors: Indices) -> tuple[Floats, Indices]:
        """Each sensor's cheapest insertion: metres added, infinite past the limit, and position."""
        corners = self.points[[self.sink, *tour, self.sink]]
        legs = np.hypot(*(corners[1:] - corners[:-1]).T)
        away = cdist(corners, self.points[sensors])
        added = away[:-1] + away[1:] - legs[:, None]
        least = np.maximum(added.min(axis=0), 0)
        least[least + legs.sum() > self.survey.tour_limit] = np.inf
        return least, added.argmin(axis=0)

    def _join_components(self, tour: Tour, stops: Indices, per_metre: bool) -> Tour:
        """Greedily add a stop in each unreached component, by its size or its size per metre."""
        tour, component = list(tour), self.link_prices.component
        size = np.bincount(component)[component]
        while (waiting := np.setdiff1d(stops, self.reached(tour))).size:
            added, position = self.detours(tour, waiting)
            if np.isinf(added).all():
                break
            worth = np.where(np.isinf(added), -1, size[waiting] / (added + MIN_DETOUR) ** per_metre)
            best = np.lexsort((added, -worth))[0]
            tour.insert(position[best], int(waiting[best]))
        return tour
