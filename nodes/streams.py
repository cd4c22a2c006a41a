"""Named random streams, so that one part of a run never disturbs another's draws."""

from __future__ import annotations

from hashlib import sha256
from random import Random


def stream_seed(seed: int, *name: object) -> int:
    return int.from_bytes(sha256(repr((seed, *name)).encode()).digest()[:8], "big")


def stream(seed: int, *name: object) -> Random:
    return Random(stream_seed(seed, *name))
