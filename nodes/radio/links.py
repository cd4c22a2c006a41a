"""Who hears whom, and how well, before any fault or interference."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..clock import NEVER
from ..mobility import Point as Point
from . import phy
from .fading import SlowFading
from .paths import UNTABLED, Link, Path, Record
from .propagation import PathLoss
from .receivers import FAINTEST_DB, Floats, Receiver, receiver_named
from .stations import StationLinks

Indices = NDArray[np.intp]

USABLE_ETX = 10.0
"""A sensor counts as connectable over links up to this ETX."""
_STATION = 2**31
"""Stands for the sink and the base where a link's ends seed its draws."""
_MARGIN_DB = 3.0
"""What power control keeps in hand, since it judges a link by its other direction."""


def delivery(link: Link | None, bits: int) -> float:
    return 0.0 if link is None else link[1] * math.exp(link[2] * bits)


class TooManyLinksError(ValueError):
    """The field is too dense for its size."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """Directed links between rows of the field."""

    senders: Indices
    receivers: Indices
    values: Floats
    unit: Literal["probability", "snr"]
    changes: tuple[Indices, NDArray[np.int64], Floats] | None = None
    """To be followed: which link has from which nanosecond on what value, by link and time."""


class Links:
    """Directed links between sensors, by row, and between any point and a sensor.

    A `Link` from here is the mean at the usual power. A `Path` gives it at any power and time.
    """

    def __init__(
        self,
        positions: Floats,
        model: PathLoss,
        *,
        reading_bits: int,
        receiver: Receiver | None = None,
        measured: Measurements | None = None,
        fading: SlowFading | None = None,
        powers: Sequence[float] = (0.0,),
        station_height: float = 0.0,
        loss: float = 0.0,
        seed: int = 0,
        limit: float = math.inf,
    ) -> None:
        """`powers` are the dBm that power control may choose from, up to the usual one."""
        self.positions = positions
        self.model = model
        self.reading_bits = reading_bits
        self.receiver = receiver = receiver or receiver_named("ideal")
        self.fading = fading
        self.powers = powers
        self.changing = fading is not None or bool(measured and measured.changes)
        self._kept = 1 - loss
        self._seed = seed
        self._measured = measured
        self._paths: dict[tuple[int, float], dict[int, Path]] = {}
        count = len(positions)
        if measured is None:
            measured = self._modelled(limit)
        senders, receivers, values = measured.senders, measured.receivers, measured.values
        heard = values > 0 if measured.unit == "probability" else values >= FAINTEST_DB
        order = np.flatnonzero(heard)
        order = order[np.lexsort((receivers[order], senders[order]))]
        self.senders, self.receivers, values = senders[order], receivers[order], values[order]
        if measured.unit == "probability":
            # The table's probability holds for frames of any length; the SNR only judges overlaps.
            snr = receiver.snr_for(values, reading_bits)
            probability, per_bit = values, np.zeros(len(values))
        else:
            snr, probability, per_bit = values, np.ones(len(values)), receiver.bit_survivals(values)
        self.table = np.column_stack((10 ** (np.minimum(snr, 300) / 10), probability, per_bit))
        """A `Link` in each row, from `senders` to `receivers`."""
        self.table[:, 1] *= self._kept
        self._first = np.searchsorted(self.senders, np.arange(count + 1)).tolist()
        sensors, station = np.arange(count), np.full(count, _STATION)
        down, up = model.shadow(seed, station, sensors), model.shadow(seed, sensors, station)
        heights = (positions[:, 2] - station_height).tolist()
        shadows = down.tolist(), up.tolist()
        self.stations = StationLinks(model, receiver, self._kept, heights, shadows)
        sure = float(receiver.snr_for(0.99, phy.frame_bits(phy.MAX_PAYLOAD))) + _MARGIN_DB
        good = max(sure, model.cutoff)
        self._needs = [(10 ** ((good + powers[-1] - power) / 10), power) for power in powers]

    def __len__(self) -> int:
        return len(self.senders)

    @property
    def mean_length(self) -> float:
        """Metres, from a sample of the links; never zero."""
        sample = slice(None, None, len(self) // 1000 + 1)
        spans = self.positions[self.senders[sample]] - self.positions[self.receivers[sample]]
        return float(np.linalg.norm(spans, axis=1).sum() / max(len(spans), 1)) or 1.0

    def from_sensor(self, row: int) -> tuple[list[int], list[Link]]:
        """The rows that a sensor reaches, and its links to them."""
        span = slice(self._first[row], self._first[row + 1])
        links: Any = [tuple(link) for link in self.table[span].tolist()]
        return self.receivers[span].tolist(), links

    def between(self, sender: int, receiver: int) -> Link | None:
        first, last = self._first[sender], self._first[sender + 1]
        place = bisect_left(self.receivers, receiver, first, last)
        if place == last or self.receivers[place] != receiver:
            return None
        snr, probability, per_bit = self.table[place].tolist()
        return snr, probability, per_bit

    def path_with_station(self, row: int | None, distance: float, *, up: bool) -> Path:
        level = self.stations.level(row, distance, up)
        path = Path(self.receiver, level, self.model.cutoff, self._kept)
        if row is None:
            return path
        return self._fading(path, row, _STATION) if up else self._fading(path, _STATION, row)

    def paths_from(self, row: int, gain: float = 0.0) -> dict[int, Path]:
        """By row, the sensors that one may ever reach with up to `gain` dB over the usual power."""
        if self._measured is not None:
            gain = 0.0
        if (row, gain) not in self._paths:
            paths = self._measured_paths(row) if self._measured else self._modelled_paths(row, gain)
            self._paths[row, gain] = {to: self._fading(paths[to], row, to) for to in sorted(paths)}
        return self._paths[row, gain]

    def horizon(self, gain: float = 0.0) -> float:
        """Metres beyond which the model has no link at any time."""
        return self.model.horizon(gain + (self.fading.most if self.fading else 0.0))

    def near(self, point: Point, gain: float = 0.0) -> list[int]:
        """The sensors that a station here might hear or reach."""
        return sorted(self._plane.query_ball_point(point, self.horizon(gain)))

    def least_power(self, snr: float) -> float:
        """The dBm at which power control sends, over a link with this linear SNR as a rule."""
        for needed, power in self._needs:
            if snr >= needed:
                return power
        return self.powers[-1]

    def next_change(self, now: int) -> int:
        """The first nanosecond after `now` at which any link may be different."""
        when = NEVER if self.fading is None else (now // self.fading.step + 1) * self.fading.step
        place = np.searchsorted(self._change_times, min(now, 2**62), side="right")
        return (
            min(when, int(self._change_times[place])) if place < len(self._change_times) else when
        )

    @cached_property
    def _plane(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.positions[:, :2])

    @cached_property
    def _change_times(self) -> NDArray[np.int64]:
        changes = self._measured and self._measured.changes
        return np.unique(changes[1]) if changes else np.zeros(0, dtype=np.int64)

    @cached_property
    def _by_sender(self) -> tuple[Indices, list[int]]:
        """The table's links in the order of their senders, and where each sender's begin."""
        assert self._measured is not None
        senders = self._measured.senders
        order = np.argsort(senders, kind="stable")
        return order, np.searchsorted(senders[order], np.arange(len(self.positions) + 1)).tolist()

    def _fading(self, path: Path, sender: int, receiver: int) -> Path:
        if self.fading is not None:
            path.fading, path.offsets = self.fading, self.fading.offsets(sender, receiver)
        return path

    def _modelled_paths(self, row: int, gain: float) -> dict[int, Path]:
        here, model = self.positions[row], self.model
        rows = np.array([to for to in self.near(here[:2], gain) if to != row], dtype=np.intp)
        levels = model.snr(np.linalg.norm(self.positions[rows] - here, axis=1))
        levels += model.shadow(self._seed, np.full(len(rows), row), rows)
        faintest = model.cutoff - gain - (self.fading.most if self.fading else 0.0)
        return {
            to: Path(self.receiver, level, model.cutoff, self._kept)
            for to, level in zip(rows.tolist(), levels.tolist(), strict=True)
            if level >= faintest
        }

    def _measured_paths(self, row: int) -> dict[int, Path]:
        assert self._measured is not None
        table, (order, first) = self._measured, self._by_sender
        places, paths = order[first[row] : first[row + 1]], {}
        for place, level, probability in zip(
            places.tolist(), *self._levels(table.values[places]), strict=True
        ):
            path = Path(
                self.receiver, level, FAINTEST_DB, self._kept, probability, self.reading_bits
            )
            path.record = self._record(place)
            paths[int(table.receivers[place])] = path
        return paths

    def _record(self, place: int) -> Record | None:
        if not (self._measured and self._measured.changes):
            return None
        links, times, values = self._measured.changes
        span = slice(*np.searchsorted(links, [place, place + 1]))
        return (times[span].tolist(), *self._levels(values[span])) if len(times[span]) else None

    def _levels(self, values: Floats) -> tuple[list[float], list[float]]:
        """The SNRs in dB and the probabilities that a table's values stand for."""
        if self._measured and self._measured.unit == "probability":
            return self.receiver.snr_for(values, self.reading_bits).tolist(), values.tolist()
        return values.tolist(), [UNTABLED] * len(values)

    def _modelled(self, limit: float) -> Measurements:
        from scipy.spatial import KDTree

        tree, horizon = KDTree(self.positions), self.horizon()
        count = len(self.positions)
        if count * (count - 1) > limit:
            # A sample is enough to refuse a hopeless field at once.
            sample = self.positions[:: max(1, count // 500)]
            pairs = count * (tree.query_ball_point(sample, horizon, return_length=True).mean() - 1)
            if pairs > limit:
                raise TooManyLinksError(
                    f"about {pairs:,.0f} ordered pairs of sensors are within earshot "
                    f"({horizon:,.0f} m), and the limit is {limit:,.0f}"
                )
        low, high = tree.query_pairs(self.model.horizon(), output_type="ndarray").T
        snr = self.model.snr(np.linalg.norm(self.positions[low] - self.positions[high], axis=1))
        senders, receivers = np.concatenate((low, high)), np.concatenate((high, low))
        values = np.tile(snr, 2) + self.model.shadow(self._seed, senders, receivers)
        return Measurements(senders, receivers, values, "snr")
