"""Typed messages, and their form on the air."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from enum import Enum
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, dataclass_transform, get_args, get_origin, get_type_hints

import msgpack

T = TypeVar("T")
Restore = Callable[[Any], Any]

READING_TAG = 0
_MARK = "__motefield_message__"


@dataclass_transform()
def message(cls: type[T]) -> type[T]:
    """Make a class a message: a dataclass that travels as a msgpack array of its fields.

    Fields may be None, numbers, strings, bytes, enums, other messages, and lists, tuples, sets
    and dicts of these. The annotations tell the receiver what to rebuild.
    """
    if "__dataclass_fields__" not in vars(cls):
        cls = dataclasses.dataclass(cls)
    setattr(cls, _MARK, tuple(field.name for field in dataclasses.fields(cls)))  # type: ignore[arg-type]
    return cls


def field_names(kind: type) -> tuple[str, ...]:
    try:
        return vars(kind)[_MARK]  # type: ignore[no-any-return]
    except (KeyError, TypeError):
        name = getattr(kind, "__name__", repr(kind))
        raise TypeError(f"{name} is not a message class: declare it with @message") from None


class Codec:
    """Encodes one run's messages. A type's tag is its place in order of first use."""

    def __init__(self) -> None:
        self.types: list[type] = [NoneType]
        """By tag. The first stands for readings, which have a form of their own."""
        self._tags: dict[type, int] = {}
        self.pack: Callable[[Any], bytes] = msgpack.Packer(default=_plain).pack

    def encode(self, content: object) -> bytes:
        """The array [tag, field, field, ...]."""
        kind = type(content)
        values = [getattr(content, name) for name in field_names(kind)]
        if kind not in self._tags:
            self._tags[kind] = len(self.types)
            self.types.append(kind)
        return self.pack([self._tags[kind], *values])

    def decode(self, data: bytes) -> Any:
        tag, *values = unpack(data)
        return _builder(self.types[tag])(values)


unpack: Callable[[bytes], Any] = partial(msgpack.unpackb, use_list=False, strict_map_key=False)
"""Arrays come back as tuples, since those can be keys."""


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, set | frozenset):
        # Sorted, or the bytes would depend on the hash seed.
        return sorted(value, key=repr)
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a message cannot hold this {type(value).__name__}: {value!r}")


@cache
def _builder(kind: type) -> Restore:
    try:
        hints = get_type_hints(kind, localns={kind.__name__: kind})
    except NameError:
        hints = {}
    fields = dataclasses.fields(kind)
    restorers = [_restorer(hints.get(field.name, Any)) for field in fields]
    if any(field.kw_only for field in fields):
        return lambda values: kind(
            **{f.name: restore(v) for f, restore, v in zip(fields, restorers, values, strict=True)}
        )
    if all(restore is _same for restore in restorers):
        return lambda values: kind(*values)
    return lambda values: kind(*[r(v) for r, v in zip(restorers, values, strict=True)])


def _same(value: Any) -> Any:
    return value


def _untyped(value: Any) -> Any:
    if type(value) is tuple:
        return [_untyped(item) for item in value]
    if type(value) is dict:
        return {key: _untyped(item) for key, item in value.items()}
    return value


def _restorer(hint: Any) -> Restore:
    """How to turn what msgpack gives back into the annotated type."""
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if origin in (int, float, str, bytes, bool, NoneType):
        return _same
    if origin in (Union, UnionType):
        shapes = [r for r in map(_restorer, arguments) if r is not _same]
        if len(shapes) != 1:
            return _untyped if shapes else _same
        only = len([argument for argument in arguments if argument is not NoneType]) == 1
        return lambda value: (
            shapes[0](value)
            if value is not None and (only or type(value) in (tuple, dict))
            else value
        )
    restore = _container_restorer(origin, arguments)
    return restore if restore is _same else lambda v: None if v is None else restore(v)


def _container_restorer(origin: Any, arguments: tuple[Any, ...]) -> Restore:
    if not isinstance(origin, type):
        return _untyped
    if dataclasses.is_dataclass(origin):
        # Looked up late, as a message may hold its own kind.
        return lambda values: _builder(origin)(values)
    if issubclass(origin, Enum):
        return origin
    if issubclass(origin, tuple) and hasattr(origin, "_fields"):
        return lambda values: origin(*values)
    parts = [_restorer(argument) for argument in arguments if argument is not Ellipsis]
    if origin is dict and parts:
        if parts == [_same, _same]:
            return _same
        return lambda values: {parts[0](k): parts[1](v) for k, v in values.items()}
    if origin in (list, tuple, set, frozenset) and (parts or origin is not list):
        if all(part is _same for part in parts):
            return _same if origin is tuple else origin
        if len(parts) == 1:
            return lambda values: origin(map(parts[0], values))
        return lambda values: tuple(part(v) for part, v in zip(parts, values, strict=True))
    return _untyped
