"""A message's form on the air: a msgpack array of its tag and its fields."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Callable, Mapping
from enum import Enum
from types import NoneType
from typing import Any

import msgpack

from .messages import field_names
from .rebuilding import Restore, builder, same


class Codec:
    """Encodes one run's messages. A type's tag is its place in order of first use."""

    def __init__(self) -> None:
        self.types: list[type] = [NoneType]
        """By tag. The first stands for readings, which have a form of their own."""
        self._tags: dict[type, int] = {}
        self._builders: list[Restore] = [same]
        self.pack: Callable[[Any], bytes] = msgpack.Packer(default=_plain).pack

    def encode(self, content: object) -> bytes:
        """The array [tag, field, field, ...]."""
        kind: type = type(content)
        values = [getattr(content, name) for name in field_names(kind)]
        if kind not in self._tags:
            # An annotation that cannot be rebuilt is the sender's error, not some receiver's.
            self._builders.append(builder(kind))
            self._tags[kind] = len(self.types)
            self.types.append(kind)
        return self.pack([self._tags[kind], *values])

    def rebuild(self, values: tuple[Any, ...]) -> Any:
        """The message from its unpacked array."""
        return self._builders[values[0]](values[1:])


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, set | frozenset):
        # Sorted, or the bytes would depend on the hash seed.
        return sorted(value, key=repr)
    if isinstance(value, deque | range):
        return list(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a message cannot hold this {type(value).__name__}: {value!r}")
