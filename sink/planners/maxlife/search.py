"""Improving a set of phases one at a time, each against the wear that the others cause."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..parts.schedule import share_time
from ..parts.survey import Floats
from .forest import Forest
from .routing_graph import RoutingGraph
from .stops import StopChooser

_LEAST_PRICE = 1e-4
"""A share of the highest price. If some energy were free, routes through it would wander."""
_NEW_TOUR_PROBABILITY = 0.12
_TOUR_EXPONENTS = 2, 7
"""The range of p for pricing tours. It is low, since a new tour is a larger step than a parent."""
_LAST_EXPONENT, _POLISH_EXPONENT, _POLISH_ROUNDS = 20, 64, 6
_SWEEPS = 8
"""The most passes over all sensors, offering each a new parent, after a change of tour."""
_STALLED = 2e-4
"""A sweep that lowers the norm by a smaller share than this is the last."""
_SHARE_STEPS = 30
_MIN_SHARE, _UNUSED_SHARE, _TRIAL_SHARE = 1e-3, 0.2, 0.5
"""Multiples of an equal share of the time: the floor, the level below which a phase gets a new
tour, and the least with which a changed tour is tried."""


class LocalSearch:
    """The phases of a plan, with each one's share of the time.

    A sensor's wear is the share of its battery that the whole plan uses per second. The largest
    wear sets the lifetime, but says nothing of the other sensors. So the search lowers the p-norm
    (Σ wear^exponent)^(1/exponent), and raises the exponent as it goes.
    """

    def __init__(self, graph: RoutingGraph, exponent: float, penalty: float = 0.0) -> None:
        self.graph, self.exponent = graph, exponent
        self.penalty = penalty
        """The share of the norm that a sensor must save to leave its parent in `old_parents`."""
        self.rng = np.random.default_rng(abs(graph.survey.seed))
        self.forests: list[Forest] = []
        self.old_parents: list[Mapping[int, int]] = []
        self.drains: Floats = np.zeros((0, graph.sink))
        self.shares: Floats = np.zeros(0)

    def adopt(self, forest: Forest, old_parents: Mapping[int, int]) -> None:
        """Add `forest` as a new phase, and share the time equally."""
        self.forests.append(forest)
        self.old_parents.append(old_parents)
        self.drains = np.vstack([self.drains, forest.drain()])
        self.shares = np.full(len(self.forests), 1 / len(self.forests))

    def grow(self) -> None:
        """Add a phase that spares the sensors worn most so far."""
        wear = self.shares @ self.drains if self.forests else np.ones(self.graph.sink)
        prices = self._prices(wear + wear.max() / (len(self.forests) + 1), _TOUR_EXPONENTS[1])
        chooser = StopChooser(self.graph, prices, self.graph.covering_tours, self.rng)
        self.adopt(Forest(self.graph, chooser.improved(afresh=True), prices, {}), {})
        self._balance(len(self.forests) - 1, _SWEEPS // 2)

    def share_exactly(self) -> None:
        durations = share_time(np.ones(self.graph.sink), self.drains)
        self._set_shares(durations / durations.sum())

    def improve(self, rounds: int, temperature: float) -> None:
        """Rework every phase `rounds` times, then polish the parents.

        This is simulated annealing: at first a rework may raise the norm by about `temperature`
        times the phase's part of it.
        """
        self._settle()
        exponents = np.geomspace(_LAST_EXPONENT, self.exponent, rounds + 1)[-2::-1]
        for done, exponent in enumerate(exponents, 1):
            self.exponent = exponent
            for phase in range(len(self.forests)):
                self._rework(phase, temperature * (1 - done / rounds) / len(self.forests))
            self._settle()
        for exponent in np.geomspace(self.exponent, _POLISH_EXPONENT, _POLISH_ROUNDS + 1)[1:]:
            self.exponent = exponent
            self._settle()

    def _rework(self, phase: int, temperature: float) -> None:
        """Try another tour in `phase`, and accept it by the Metropolis rule.

        Keeping within the buffers comes before lifetime.
        """
        self._balance(phase, 1)
        old, shares, score = self.forests[phase], self.shares, self._score(phase)
        unused = shares[phase] < _UNUSED_SHARE / len(shares)
        afresh = self.rng.random() < _NEW_TOUR_PROBABILITY or unused
        # Leaving the phase's own wear out of the prices leads to a different tour.
        forgotten = 1 if afresh else self.rng.random()
        wear = shares @ self.drains
        wear += forgotten * shares[phase] * (wear - self.drains[phase])
        prices = self._prices(wear, min(self.exponent, self.rng.uniform(*_TOUR_EXPONENTS)))
        tours = StopChooser(self.graph, prices, old.tours, self.rng).improved(afresh=afresh)
        preferred = {} if afresh and not self.penalty else old.parents()
        self.forests[phase] = Forest(self.graph, tours, prices, preferred)
        self.drains[phase] = self.forests[phase].drain()
        trial = shares.copy()
        trial[phase] = max(shares[phase], _TRIAL_SHARE / len(shares))
        self._set_shares(trial)
        self._balance(phase, _SWEEPS)
        allowed = old.overflow, score + temperature * self.rng.exponential()
        if (self.forests[phase].overflow, self._score(phase)) >= allowed:
            self.forests[phase], self.drains[phase], self.shares = old, old.drain(), shares

    def _settle(self) -> None:
        """Offer new parents in every phase, then adjust the shares by exponentiated gradient."""
        for phase in range(len(self.forests)):
            self._balance(phase, 1)
        for _ in range(_SHARE_STEPS):
            wear = self.shares @ self.drains
            slope = self.drains @ (wear / wear.max()) ** (self.exponent - 1)
            step = (1 - slope / (self.shares @ slope)) / self.exponent
            self._set_shares(self.shares * np.exp(step.clip(-1, 1)))

    def _set_shares(self, shares: Floats) -> None:
        """No share falls to zero, from where it could not grow again."""
        shares = np.maximum(shares, _MIN_SHARE / len(shares))
        self.shares = shares / shares.sum()

    def _prices(self, wear: Floats, exponent: float) -> Floats:
        """The norm's gradient: what a joule at each sensor adds to it."""
        gradient = (wear / wear.max()) ** (exponent - 1) + _LEAST_PRICE
        prices: Floats = gradient / self.graph.survey.energy
        return prices

    def _balance(self, phase: int, sweeps: int) -> None:
        forest, old_parents = self.forests[phase], self.old_parents[phase]
        for _ in range(sweeps):
            wear = self.shares @ self.drains
            peak = wear.max()
            wear /= peak
            # What Σ wear^exponent changes by for each relative change in the norm.
            scale = self.exponent * (wear**self.exponent).sum()
            seconds, penalty = self.shares[phase] / peak, self.penalty * scale
            decrease = forest.balance(wear, seconds, self.exponent, penalty, old_parents)
            self.drains[phase] = forest.drain()
            if decrease < _STALLED * scale:
                break

    def _score(self, phase: int) -> float:
        wear = self.shares @ self.drains
        norm = wear.max() * np.linalg.norm(wear / wear.max(), self.exponent)
        parent = self.forests[phase].parent
        moved = sum(parent[sensor] != above for sensor, above in self.old_parents[phase].items())
        return float(np.log(norm)) + self.penalty * moved
