"""The power that a sink needs to move, by its speed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

Propulsion = str | float | Sequence[tuple[float, float]] | None
"""As `sink.power` gives it."""

# The drone of Zeng, Xu and Zhang, "Energy minimization for wireless communication with rotary-wing
# UAV" (2019), Table I.
_WEIGHT_NEWTONS = 20.0
_AIR_KG_PER_M3 = 1.225
_DISC_M2 = 0.503
_TIP_M_PER_S = 120.0
_INDUCED_M_PER_S = 4.03
_SOLIDITY, _FUSELAGE_DRAG_RATIO, _PROFILE_DRAG, _INDUCED_CORRECTION = 0.05, 0.6, 0.012, 0.1


def power_at(propulsion: Propulsion, speed: float) -> float:
    """Watts. A table is interpolated, and keeps its first and last value beyond its ends."""
    if isinstance(propulsion, str):
        return rotary_wing(speed)
    if isinstance(propulsion, Sequence):
        speeds, watts = np.array(propulsion).T
        return float(np.interp(speed, speeds, watts))
    return propulsion or 0.0


def rotary_wing(speed: float) -> float:
    """The blades' profile power, the induced power that lifts it, and the fuselage's drag."""
    swept = _AIR_KG_PER_M3 * _SOLIDITY * _DISC_M2
    profile = _PROFILE_DRAG / 8 * swept * _TIP_M_PER_S**3 * (1 + 3 * (speed / _TIP_M_PER_S) ** 2)
    lift = math.pow(_WEIGHT_NEWTONS, 1.5) / math.sqrt(2 * _AIR_KG_PER_M3 * _DISC_M2)
    ratio = (speed / _INDUCED_M_PER_S) ** 2 / 2
    induced = (1 + _INDUCED_CORRECTION) * lift / math.sqrt(math.hypot(1, ratio) + ratio)
    return profile + induced + _FUSELAGE_DRAG_RATIO * swept * speed**3 / 2
