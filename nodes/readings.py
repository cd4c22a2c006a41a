"""Readings, and the ledger that is told of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import MethodType
from typing import Any, NamedTuple, Protocol


class Reading(NamedTuple):
    """One measurement on its way to the sink. It has a size on the air, but no value."""

    origin: int
    """The id of the sensor that took it."""
    number: int
    """Its serial number at that sensor, from 0."""
    hops: int = 0
    """How many hops it has travelled."""
    rider: Any = None
    """Plain data that travels with the reading all the way, at the cost of its bytes."""


new_reading: Callable[[tuple[int, int, int, Any]], Reading] = MethodType(tuple.__new__, Reading)
"""Makes a reading in C, without the class's Python `__new__`."""


class Ledger(Protocol):
    """Told of every copy of every reading. Nothing comes back from it but serial numbers."""

    def opened(self, origin: int) -> int:
        """A sensor takes a reading. They count from 0, through all its lives."""

    def merged(self, origin: int, parts: Iterable[Reading]) -> int:
        """A sensor swaps its copies of `parts` for one new reading. Those count down from −1."""

    def never_held(self, reading: Reading, cause: str) -> None: ...

    def held(self, reading: Reading) -> None: ...

    def released(self, reading: Reading, cause: str | None, node: int) -> None: ...

    def delivered(self, reading: Reading, station: int) -> None: ...
