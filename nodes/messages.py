"""Typed messages."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any, TypeVar, dataclass_transform

import msgpack

from .rebuilding import SCOPE

T = TypeVar("T")

READING_TAG = 0
_MARK = "__motefield_message__"


@dataclass_transform()
def message(cls: type[T]) -> type[T]:
    """Make a class a message: a dataclass that travels as a msgpack array of its fields.

    Fields may be None, numbers, strings, bytes, enums, other messages, and lists, tuples, sets and
    dicts of these. The annotations tell the receiver what to rebuild, so a union of two types that
    look alike on the air is refused. A float takes 9 bytes and a small integer 1. A message of over
    116 bytes is fragmented, and arrives only if every fragment does.
    """
    if "__dataclass_fields__" not in vars(cls):
        cls = dataclasses.dataclass(cls)
    setattr(cls, _MARK, tuple(field.name for field in dataclasses.fields(cls)))  # type: ignore[arg-type]
    # Inside a function, annotations may name local classes.
    setattr(cls, SCOPE, {**_local_names(sys._getframe(1)), cls.__name__: cls})
    return cls


def _local_names(frame: FrameType) -> dict[str, Any]:
    names = {} if frame.f_locals is frame.f_globals else frame.f_locals
    return {name: value for name, value in names.items() if isinstance(value, type)}


def field_names(kind: type) -> tuple[str, ...]:
    try:
        return vars(kind)[_MARK]  # type: ignore[no-any-return]
    except (KeyError, TypeError):
        name = getattr(kind, "__name__", repr(kind))
        raise TypeError(f"{name} is not a message class: declare it with @message") from None


unpack: Callable[[bytes], Any] = partial(msgpack.unpackb, use_list=False, strict_map_key=False)
"""Arrays come back as tuples, since those can be keys."""
