"""What the readers hand back, whatever the file's format."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .geography import Plane

Name = int | str
"""A sensor as its file names it."""

LinkUnit = Literal["probability", "gain", "snr"]
"""Delivery probability, or a gain or signal-to-noise ratio in dB."""

SILENT_GAIN = -200.0
"""In a timeline of gains or SNRs, the dB of a link while nothing is heard over it."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The values that links take, sorted by link and then time.

    A value holds until its link's next. Every link has one at time 0.
    """

    link: NDArray[np.intp]
    """Indexes the arrays of `MeasuredLinks`."""
    time: NDArray[np.float64]
    """Seconds from the file's first time."""
    value: NDArray[np.float64]
    """In the links' unit. A link that is down has 0, or `SILENT_GAIN`."""
    end: float
    """Seconds at which the trace ends."""


@dataclass(frozen=True, eq=False)
class MeasuredLinks:
    """Directed links between rows of a deployment: no repeats, self links or zero probabilities."""

    senders: NDArray[np.intp]
    receivers: NDArray[np.intp]
    values: NDArray[np.float64]
    unit: LinkUnit
    timeline: Timeline | None = None
    """Only if asked for. `values` are the means either way."""


@dataclass(frozen=True, eq=False)
class Deployment:
    names: list[Name]
    positions: NDArray[np.float64]
    """Shape (n, 3), metres; z is zero where the file has none."""
    energy: NDArray[np.float64]
    """Joules; NaN where the file gives none."""
    rate: NDArray[np.float64]
    """Readings per period; NaN where the file gives none."""
    links: MeasuredLinks | None = None
    warnings: list[str] = field(default_factory=list)
    """Each names its file and line, where it has one."""
    start: tuple[float, float] | None = None
    """Where the file puts the sink, which is not among the sensors."""
    plane: Plane | None = None
    """What the positions were projected onto, if the file has degrees."""
