"""The power that a harvester gives over time. All sensors of a run share one such series."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import ArrayLike

_FOR_EVER_SECONDS = 1e30


class Supply:
    """Watts that are constant within each row, and repeat after the last. Times are seconds."""

    def __init__(self, watts: ArrayLike, edges: ArrayLike = (0.0, _FOR_EVER_SECONDS)) -> None:
        """Row i lasts from `edges[i]` to `edges[i + 1]`."""
        self._watts, times = np.asarray(watts, dtype=float), np.asarray(edges, dtype=float)
        self._edges = array("d", times.tobytes())
        self._sums = array("d", np.cumsum([0.0, *self._watts * np.diff(times)]).tobytes())
        """The joules up to each edge."""
        self._period = float(times[-1])
        self.mean = self._sums[-1] / self._period
        self._turns: dict[float, array[float]] = {}
        # The row that was last asked for, which is nearly always the one that is wanted next.
        self._from = self.until = self.power = self._before = 0.0

    def joules(self, time: float) -> float:
        """All that it has given by then. This leaves `power` and `until` at that time's row."""
        if not self._from <= time < self.until:
            repeats, within = divmod(time, self._period)
            row, began = bisect_right(self._edges, within) - 1, repeats * self._period
            self._from, self.until = began + self._edges[row], began + self._edges[row + 1]
            self.power = float(self._watts[row])
            self._before = repeats * self._sums[-1] + self._sums[row]
        return self._before + self.power * (time - self._from)

    def time_of(self, joules: float) -> float:
        """The start of the row in which it will have given so much."""
        if not self.mean:
            return math.inf
        repeats, within = divmod(joules, self._sums[-1])
        row = max(bisect_left(self._sums, within) - 1, 0)
        return repeats * self._period + self._edges[row]

    def next_turn(self, time: float, watts: float) -> float:
        """The first time after this at which its power crosses so many watts."""
        if watts not in self._turns:
            above = self._watts > watts
            rows = np.flatnonzero(above != np.roll(above, 1))
            self._turns[watts] = array("d", np.frombuffer(self._edges)[rows].tobytes())
        if not (turns := self._turns[watts]):
            return math.inf
        repeats, within = divmod(time, self._period)
        more, place = divmod(bisect_right(turns, within), len(turns))
        return max((repeats + more) * self._period + turns[place], math.nextafter(time, math.inf))
