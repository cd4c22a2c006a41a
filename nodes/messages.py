"""Typed messages, and their form on the air."""

from __future__ import annotations

import dataclasses
import sys
from collections import Counter, OrderedDict, abc, defaultdict, deque
from collections.abc import Callable
from enum import Enum
from functools import cache, partial
from types import FrameType, NoneType, UnionType
from typing import (
    Any,
    Literal,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import msgpack

T = TypeVar("T")
Restore = Callable[[Any], Any]

READING_TAG = 0
_MARK = "__motefield_message__"
_SCOPE = "__motefield_scope__"
_STAND_INS: dict[Any, type] = {
    **dict.fromkeys((abc.Sequence, abc.MutableSequence, abc.Collection, abc.Iterable), list),
    **dict.fromkeys((abc.Set, abc.MutableSet), set),
    **dict.fromkeys((abc.Mapping, abc.MutableMapping, defaultdict), dict),
}
"""What is built for an annotation that cannot be built itself."""


@dataclass_transform()
def message(cls: type[T]) -> type[T]:
    """Make a class a message: a dataclass that travels as a msgpack array of its fields.

    Fields may be None, numbers, strings, bytes, enums, other messages, and lists, tuples, sets
    and dicts of these. The annotations tell the receiver what to rebuild.
    """
    if "__dataclass_fields__" not in vars(cls):
        cls = dataclasses.dataclass(cls)
    setattr(cls, _MARK, tuple(field.name for field in dataclasses.fields(cls)))  # type: ignore[arg-type]
    # Inside a function, annotations may name local classes.
    setattr(cls, _SCOPE, {**_local_names(sys._getframe(1)), cls.__name__: cls})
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


class Codec:
    """Encodes one run's messages. A type's tag is its place in order of first use."""

    def __init__(self) -> None:
        self.types: list[type] = [NoneType]
        """By tag. The first stands for readings, which have a form of their own."""
        self._tags: dict[type, int] = {}
        self._builders: list[Restore] = [_same]
        self.pack: Callable[[Any], bytes] = msgpack.Packer(default=_plain).pack

    def encode(self, content: object) -> bytes:
        """The array [tag, field, field, ...]."""
        kind: type = type(content)
        values = [getattr(content, name) for name in field_names(kind)]
        if kind not in self._tags:
            # An annotation that cannot be rebuilt is the sender's error, not some receiver's.
            self._builders.append(_builder(kind))
            self._tags[kind] = len(self.types)
            self.types.append(kind)
        return self.pack([self._tags[kind], *values])

    def decode(self, data: bytes) -> Any:
        values = msgpack.unpackb(data, use_list=False, strict_map_key=False)
        return self._builders[values[0]](values[1:])


unpack: Callable[[bytes], Any] = partial(msgpack.unpackb, use_list=False, strict_map_key=False)
"""Arrays come back as tuples, since those can be keys."""


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, set | frozenset):
        # Sorted, or the bytes would depend on the hash seed.
        return sorted(value, key=repr)
    if isinstance(value, deque | range):
        return list(value)
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a message cannot hold this {type(value).__name__}: {value!r}")


@cache
def _builder(kind: Any) -> Restore:
    try:
        hints = get_type_hints(kind, localns=getattr(kind, _SCOPE, None))
    except NameError as error:
        raise TypeError(f"{kind.__name__} cannot be rebuilt by its receiver: {error}") from None
    if issubclass(kind, tuple):
        parts = [_restorer(hints[name]) if hints else _same for name in kind._fields]
        return lambda values: kind(*[r(v) for r, v in zip(parts, values, strict=True)])
    fields = dataclasses.fields(kind)
    restorers = [_restorer(hints.get(field.name, Any)) for field in fields]
    if "__post_init__" in dir(kind) or any(field.kw_only or not field.init for field in fields):

        def rebuild(values: Any) -> Any:
            # The sender's `__init__` has done its work already, and must not do it twice.
            content: Any = object.__new__(kind)
            for field, restore, value in zip(fields, restorers, values, strict=True):
                object.__setattr__(content, field.name, restore(value))
            return content

        return rebuild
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
    # A NewType or a `type` statement stands for what it wraps.
    if inner := getattr(hint, "__supertype__", None) or getattr(hint, "__value__", None):
        return _restorer(inner)
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if origin in (int, float, str, bytes, bool, NoneType, Literal):
        return _same
    if origin in (Union, UnionType):
        return _union_restorer(hint, [a for a in arguments if a is not NoneType])
    restore = _container_restorer(_STAND_INS.get(origin, origin), arguments)
    return restore if restore is _same else lambda v: None if v is None else restore(v)


def _union_restorer(hint: Any, choices: list[Any]) -> Restore:
    """The air shows only whether a value is an array, a map or neither."""
    if len(choices) == 1:
        return _restorer(choices[0])
    forms: dict[type | None, Restore] = {}
    for choice in choices:
        origin = get_origin(choice) or choice
        if choice is Any:
            return _untyped
        if not isinstance(origin, type) or issubclass(origin, int | float | str | bytes | Enum):
            form = None
        else:
            form = dict if issubclass(origin, abc.Mapping) else tuple
        restore = _restorer(choice)
        if forms.setdefault(form, restore) is not restore:
            raise TypeError(
                f"a receiver could not tell the choices of {hint} apart; give each its own field"
            )
    return lambda v: forms.get(type(v) if type(v) in (tuple, dict) else None, _untyped)(v)


def _container_restorer(origin: Any, arguments: tuple[Any, ...]) -> Restore:
    if not isinstance(origin, type):
        return _untyped
    if dataclasses.is_dataclass(origin) or hasattr(origin, "_fields"):
        # Looked up late, as a message may hold its own kind.
        return lambda values: _builder(origin)(values)
    if issubclass(origin, Enum):
        return origin
    parts = [_restorer(argument) for argument in arguments if argument is not Ellipsis]
    if origin in (dict, Counter, OrderedDict):
        key, item = (*parts, _same)[:2] if parts else (_same, _untyped)
        if origin is dict and key is item is _same:
            return _same
        return lambda values: origin({key(k): item(v) for k, v in values.items()})
    if origin in (list, tuple, set, frozenset, deque) and (parts or origin is not list):
        if all(part is _same for part in parts):
            return _same if origin is tuple else origin
        if len(parts) == 1:
            return lambda values: origin(map(parts[0], values))
        return lambda values: tuple(part(v) for part, v in zip(parts, values, strict=True))
    return _untyped
