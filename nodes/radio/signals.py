"""Signals in the air, who they reach, and the zones in which radios find them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..clock import Clock
from .paths import Link, Path

MOBILE: Link = (0.0, 0.0, 0.0)
"""In an audience, a device that moves. It works its link out only if it wants the frame."""


class Reach:
    """An audience, by radio, whose links depend on the frame's power or on the time."""

    __slots__ = ("gain", "loop", "paths")

    def __init__(self, paths: dict[Any, Path | None], gain: float, loop: Clock) -> None:
        self.paths = paths
        self.gain = gain
        self.loop = loop

    def __iter__(self) -> Iterator[Any]:
        return iter([radio for radio in self.paths if self.get(radio) is not None])

    def get(self, radio: object) -> Link | None:
        path = self.paths.get(radio)
        if path is None:
            return MOBILE if radio in self.paths else None
        return path.link(self.gain, self.loop.now)


class Signal:
    """Has no `__init__`, which would add a Python call to every frame."""

    __slots__ = ("audience", "end", "gain", "kind", "power", "sender", "start")
    sender: int
    kind: type | None
    """The message's class, or None for an ACK."""
    start: int
    end: int
    gain: float
    audience: dict[Any, Link] | Reach
    power: float
    """In noise floors, at the radio that last listed it among those it has heard."""


SILENCE = Signal()
SILENCE.start, SILENCE.end, SILENCE.audience = 0, 0, {}


class Zone:
    """The signals that have reached any of a few dozen radios since their air was last quiet.

    A sender writes in the two or three zones that its audience is in, instead of telling each
    neighbour. Zones only save time: who hears a signal is decided by its audience.
    """

    __slots__ = ("air", "quiet_at")

    def __init__(self) -> None:
        self.air = [SILENCE]
        self.quiet_at = 0
