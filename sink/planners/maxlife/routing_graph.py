"""The survey in the forms that the search needs, and which sensors it will serve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import starmap

import numpy as np
from scipy.spatial.distance import cdist

from ..parts.buffers import most_carried
from ..parts.edges import To
from ..parts.link_prices import ROUNDING, LinkPrices
from ..parts.plan import PlanError, check_batteries
from ..parts.round_trip import from_start, trip_length
from ..parts.survey import Floats, Indices, Survey, starts_of
from ..parts.tour import MIN_DETOUR

Tours = list[list[int]]
"""Each sink's stops in order, as indices in the survey. Its start comes before and after them."""

_MIN_RATE = 1e-6
"""A share of the highest rate. A silent sensor is routed at this rate, to stay a useful relay."""


def stops_of(tours: Tours) -> list[int]:
    return [stop for tour in tours for stop in tour]


def insert(tours: Tours, leg: int, stop: int) -> None:
    """Put `stop` on a leg, where the legs are numbered through one tour after another."""
    for tour in tours:
        if 0 <= leg <= len(tour):
            tour.insert(leg, int(stop))
        leg -= len(tour) + 1


class RoutingGraph:
    """What stays fixed while planning. Every phase serves the same sensors, those in `served`."""

    def __init__(self, survey: Survey, known_tours: Iterable[Tours] = ()) -> None:
        check_batteries(survey, np.arange(len(survey)))
        self.survey = survey
        self.link_prices = link_prices = LinkPrices(survey)
        self.sink = len(survey)
        """The parent of a sensor that hands over directly. The starts begin there in `points`."""
        self.points: Floats = np.vstack([survey.positions, starts_of(survey)])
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
        empty: Tours = [[] for _ in starts_of(survey)]
        fitting = [tours for tours in known_tours if all(starmap(self.fits, enumerate(tours)))]
        self.covering_tours = max(
            (
                self._join_components(tours, link_prices.within_reach, per_metre)
                for tours in [empty, *fitting]
                # A fleet also tries the furthest first, which leaves the near ones to other sinks.
                for per_metre in ((1, 0, -1) if empty[1:] else (1, 0))
            ),
            key=lambda tours: len(self.reached(tours)),
        )
        """Tours that serve every sensor in `served`."""
        self.served = self.reached(self.covering_tours)
        if not len(self.served):
            nearest = from_start(survey, fleet=True).min()
            raise PlanError(
                f"a tour of {survey.tour_limit:g} m reaches no sensor: "
                f"the nearest is {nearest:g} m from the start"
            )
        useful = self.served[link_prices.worth_a_visit[self.served]]
        self.candidates: Indices = np.intersect1d(link_prices.within_reach, useful)
        """Possible stops. A sensor gains nothing from a visit if the base hears it as well."""

    def length(self, sink: int, tour: Sequence[int]) -> float:
        return trip_length(self.survey, tour, sink)

    def fits(self, sink: int, tour: Sequence[int]) -> bool:
        return self.length(sink, tour) <= self.survey.tour_limit * (1 + ROUNDING)

    def capacity(self, sink: int, tour: Sequence[int]) -> float:
        """The readings per period that each of the tour's stops can buffer."""
        return most_carried(self.survey, self.length(sink, tour), len(tour)) * (1 - ROUNDING)

    def repaired(self, tours: Tours) -> Tours:
        """Similar tours that keep the limit and serve everyone, or else `covering_tours`."""
        tours = [[stop for stop in tour if stop in self.candidates] for tour in tours]
        for sink, tour in enumerate(tours):
            while not self.fits(sink, tour):
                shorter = (tour[:k] + tour[k + 1 :] for k in range(len(tour)))
                tour[:] = min(shorter, key=partial(self.length, sink))
        tours = self._join_components(tours, self.candidates, per_metre=1)
        return tours if self.serves_all(tours) else self.covering_tours

    def reached(self, tours: Tours) -> Indices:
        return self.link_prices.connected(self.link_prices.exits(stops_of(tours)))

    def serves_all(self, tours: Tours) -> bool:
        return len(self.reached(tours)) == len(self.served)

    def detours(self, tours: Tours, sensors: Indices, first: int = 0) -> tuple[Floats, Indices]:
        """Each sensor's cheapest insertion: metres added, infinite past the limit, and the leg.

        The tours are those of the sinks from `first` on.
        """
        each = []
        for start, tour in enumerate(tours, self.sink + first):
            corners = self.points[[start, *tour, start]]
            legs = np.hypot(*(corners[1:] - corners[:-1]).T)
            away = cdist(corners, self.points[sensors])
            each.append(added := away[:-1] + away[1:] - legs[:, None])
            added[np.maximum(added, 0) + legs.sum() > self.survey.tour_limit] = np.inf
        added = np.concatenate(each)
        return np.maximum(added.min(axis=0), 0), added.argmin(axis=0)

    def _join_components(self, tours: Tours, stops: Indices, per_metre: int) -> Tours:
        """Greedily add a stop in each unreached component, by its size / metres^`per_metre`."""
        tours, component = list(map(list, tours)), self.link_prices.component
        size = np.bincount(component)[component]
        while (waiting := np.setdiff1d(stops, self.reached(tours))).size:
            added, leg = self.detours(tours, waiting)
            if np.isinf(added).all():
                break
            metres = added.clip(max=self.survey.tour_limit) + MIN_DETOUR
            worth = np.where(np.isinf(added), -1, size[waiting] / metres**per_metre)
            best = np.lexsort((added, -worth))[0]
            insert(tours, leg[best], waiting[best])
        return tours
