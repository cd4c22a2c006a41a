"""Times as users write them, turned into exact instants of the clock."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from .clock import SECOND, in_seconds, nanoseconds
from .loop import VirtualLoop

_UNIT_SECONDS = {"ms": 1e-3, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME_PART = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(ms|min|s|m|h|d)?\s*"


def parse_time(text: str) -> float:
    """Turn "90s", "10m", "1h30m" or "30d" into seconds."""
    parts = re.findall(_TIME_PART, text.lower())
    # Added up, the parts of "1 000", "1h30" or "1h-5m" would make a time that nobody meant.
    doubtful = len(parts) > 1 and any(not unit or n[0] in "+-" for n, unit in parts)
    if doubtful or not re.fullmatch(f"(?:(?>{_TIME_PART}))+", text.lower()):
        raise ValueError('a time is seconds, or a string such as "90s", "10m", "2h" or "30d"')
    return sum(float(n) * _UNIT_SECONDS[unit or "s"] for n, unit in parts)


def instant(time: float | str) -> int:
    """The nanosecond of a time, rounded so that the clock then reads no less than that time."""
    seconds = parse_time(time) if isinstance(time, str) else time
    nearest = nanoseconds(seconds)
    return nearest + 1 if in_seconds(nearest) < seconds else nearest


class Ticks:
    """The multiples of an interval, as they come. Whole numbers keep errors from adding up."""

    def __init__(self, loop: VirtualLoop, interval: float | str) -> None:
        seconds = parse_time(interval) if isinstance(interval, str) else float(interval)
        if not 1 / SECOND <= seconds < math.inf:
            raise ValueError(f"an interval is a finite time over 0, not {interval!r}")
        self._loop = loop
        # The decimal that was written, and not the float nearest to it.
        self._span, self._count = (Decimal(repr(seconds)) * SECOND).as_integer_ratio()
        """So many nanoseconds hold exactly so many intervals."""
        self._earliest = loop.now + 1

    def __aiter__(self) -> Ticks:
        return self

    async def __anext__(self) -> float:
        earliest = max(self._earliest, self._loop.now)
        multiple = earliest * self._count // self._span
        while (due := (multiple * self._span + self._count // 2) // self._count) < earliest:
            multiple += 1
        await self._loop.sleep_to(due)
        self._earliest = due + 1
        return due / SECOND
