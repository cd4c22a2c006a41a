"""The units in which files say how good a link is, as a probability, a gain or an SNR."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .deployment import LinkUnit
from .table import Origin

Unit = Literal["probability", "percent", "etx", "gain", "loss", "pathloss", "snr"]
Settled = tuple[Unit, NDArray[np.float64]]
IN_DECIBELS: dict[Unit, LinkUnit] = {"gain": "gain", "pathloss": "gain", "snr": "snr"}
RANGES = {
    "probability": (0, 1, "a probability is between 0 and 1"),
    "percent": (0, 100, "a percentage is between 0 and 100"),
    "etx": (1, math.inf, "an ETX is 1 or more"),
    "gain": (-1000, 0, "a gain is between -1000 and 0 dB"),
    "loss": (0, 1, "a loss rate is between 0 and 1"),
    "pathloss": (0, 1000, "a path loss is between 0 and 1000 dB"),
    "snr": (-1000, 200, "an SNR is between -1000 and 200 dB"),
}


class Qualities(NamedTuple):
    """A table's column of values, with the numbers of their rows and the unit that it writes."""

    origin: Origin
    numbers: NDArray[np.intp]
    values: NDArray[np.float64]
    written: str


def settle(column: Qualities, role: str | None, unit: Unit | None) -> Settled:
    """The unit that the values were in, and the values as probabilities, gains or SNRs.

    `role` is from their heading, and `unit` from the user's setting.
    """
    origin, numbers, values, written = column
    if (role in ("loss", "pathloss") and unit != "etx") or unit == "loss":
        unit, values = _as_loss(column, "pathloss" if role == "pathloss" else unit)
    elif unit is None:
        unit = _guess(column, role)
    elif written == "%" and unit == "probability":
        unit = "percent"
    low, high, rule = RANGES[unit]
    wrong = np.flatnonzero((values < low) | (values > high))
    if len(wrong):
        raise origin.error(
            f"{values[wrong[0]]:g} is out of range: {rule}; "
            "if the links are in another unit, set field.links_unit",
            int(numbers[wrong[0]]),
        )
    if unit == "percent":
        return unit, values / 100
    if unit == "etx":
        # ETX counts a frame and its acknowledgement: 1 / (forward × reverse).
        return unit, 1 / np.sqrt(values)
    if unit == "loss":
        return unit, 1 - values
    return unit, -values if unit == "pathloss" else values


def _as_loss(column: Qualities, unit: Unit | None) -> Settled:
    """A column headed `loss` holds the share of frames that are lost, or a path loss in dB."""
    origin, numbers, values, written = column
    if unit in ("gain", "pathloss") or written == "db":
        # Some tools write a path loss as the negative number that a gain is.
        return ("pathloss" if values.max(initial=0) > 0 else "gain"), values
    if unit == "percent" or written == "%":
        return "loss", values / 100
    above = np.flatnonzero(values > 1)
    if unit is None and 2 * len(above) > np.count_nonzero(values):
        raise origin.error(
            f"ambiguous: is a loss of {values[above[0]]:g} a percentage of the frames, or dB? "
            'Set field.links_unit to "percent" or "pathloss"',
            int(numbers[above[0]]),
        )
    return "loss", values


def _guess(column: Qualities, role: str | None) -> Unit:
    origin, numbers, values, written = column
    if role == "snr":
        if written not in ("", "db"):
            raise origin.error(f"an SNR is read in dB, but these are in {written!r}; convert them")
        return "snr"
    if role == "rssi" or written == "dbm":
        origin.warn("signal strengths are read as gains, as if measured when sending at 0 dBm")
        return "gain"
    if role == "gain" or written == "db":
        return "gain"
    if role == "percent" or written == "%":
        return "percent"
    if role == "etx":
        return "etx"
    # Most values decide, so that one typo is reported as out of range and changes no unit.
    live = np.count_nonzero(values)
    if role == "value" and 2 * np.count_nonzero(values < -1) > live:
        return "gain"
    above = np.flatnonzero(values > 1)
    if role == "probability":
        if 2 * np.count_nonzero(values > 5) > live > 1:
            origin.warn("most values are above 1, so they are read as percentages")
            return "percent"
    elif 2 * len(above) > live:
        raise origin.error(
            f"ambiguous: {values[above[0]]:g} is out of range for a probability. Is it a "
            "percentage, an ETX, or a path loss or SNR in dB? Set field.links_unit to "
            '"percent", "etx", "pathloss" or "snr". A distance or a cost is none of these, and '
            "cannot be a quality",
            int(numbers[above[0]]),
        )
    return "probability"
