"""The protocol that carries out a central planner's plan."""

from __future__ import annotations

from collections.abc import Callable

from ...sink import Plan, Survey
from ..base import Protocol


class Planned(Protocol):
    planner: Callable[[Survey], Plan]
    repair: bool = True
