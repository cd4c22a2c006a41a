"""Links between a sensor and a sink or the base, from the propagation model."""

from __future__ import annotations

import math

from .paths import Link
from .propagation import PathLoss
from .receivers import Receiver


class StationLinks:
    """A link is from (`up`) or to the sensor in a `row`, for a station `distance` off on the map.

    With no row it is a link between two stations.
    """

    def __init__(
        self,
        model: PathLoss,
        receiver: Receiver,
        kept: float,
        heights: list[float],
        shadows: tuple[list[float], list[float]],
    ) -> None:
        """By row: metres above the station, and the dB of shadowing down to it and up from it."""
        self._given = model, receiver, kept, heights, shadows
        self._receiver, self._kept, self._heights, self._shadows = receiver, kept, heights, shadows
        self._exponent, self._nearest, self._cutoff = model.exponent, model.nearest, model.cutoff
        self._at_one_metre = model.snr_at_one_metre

    def __reduce__(self) -> tuple[object, ...]:
        """A survey's costs hold links, and a compiled class cannot be copied without this."""
        return StationLinks, self._given

    def link(self, row: int | None, distance: float, up: bool) -> Link | None:
        snr = self.level(row, distance, up)
        if snr < self._cutoff:
            return None
        linear = 10 ** (min(snr, 300) / 10)
        return linear, self._kept, self._receiver.bit_survival(linear)

    def level(self, row: int | None, distance: float, up: bool) -> float:
        """The mean SNR in dB."""
        shadow = 0.0
        if row is not None:
            shadow = self._shadows[up][row]
            if self._heights[row]:
                distance = math.hypot(distance, self._heights[row])
        loss = 10 * self._exponent * math.log10(max(distance, self._nearest))
        return self._at_one_metre - loss + shadow
