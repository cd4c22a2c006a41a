"""Where a plan is drawn."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..scenario.keys import Scenario


class Site(NamedTuple):
    """As much of a field as a plan's drawing needs. Its links would weigh on a list of plans."""

    names: list[Any]
    positions: Any
    starts: tuple[tuple[float, float], ...]
    scenario: Scenario
