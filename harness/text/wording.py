"""Times, counts and lists as a person reads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s" if seconds >= 0.9995 or not seconds else f"{1000 * seconds:.3g} ms"


def instant(seconds: float) -> str:
    """A time of the run, to the millisecond."""
    return f"{seconds:,.3f}".rstrip("0").rstrip(".") + " s"


def beside(seconds: float, other: float) -> str:
    """A duration that is told from another, however near the two are."""
    alike = seconds != other and duration(seconds) == duration(other)
    return f"{seconds:,.6g} s" if alike else duration(seconds)


def number(value: float, digits: int = 4) -> str:
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def some(names: Sequence[Any], most: int = 20) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more if names else "none"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(part: float, whole: float) -> str:
    """Only the very whole makes 100%."""
    if not whole:
        return "-"
    return f"{1 if part == whole else min(part / whole, 0.9999):.2%}"


def printable(text: object) -> str:
    """Control characters in users' text are spelled out, and never reach the terminal."""
    return str(text) if str(text).isprintable() else repr(text)
