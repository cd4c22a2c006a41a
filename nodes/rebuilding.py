"""Turning the arrays and maps that msgpack gives back into the types that a message declares."""

from __future__ import annotations

import builtins
import dataclasses
from collections import ChainMap, Counter, OrderedDict, abc, defaultdict, deque
from collections.abc import Callable
from enum import Enum
from functools import cache
from types import MappingProxyType, NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Final,
    Literal,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

Restore = Callable[[Any], Any]

SCOPE = "__motefield_scope__"
"""The attribute in which a message class keeps the local names that its annotations may use."""
_STAND_INS: dict[Any, type] = {
    **dict.fromkeys((abc.Sequence, abc.MutableSequence, abc.Collection, abc.Iterable), list),
    **dict.fromkeys((abc.Set, abc.MutableSet), set),
    **dict.fromkeys((abc.Mapping, abc.MutableMapping, defaultdict), dict),
}
"""What is built for an annotation that cannot be built itself."""
# Python has a frozendict from 3.15 on.
_MAPS = (dict, Counter, OrderedDict, ChainMap, MappingProxyType, vars(builtins).get("frozendict"))


def same(value: Any) -> Any:
    return value


@cache
def builder(kind: Any, arguments: tuple[Any, ...] = ()) -> Restore:
    """For a dataclass, a named tuple or a typed dict. A generic one may have type `arguments`."""
    try:
        hints = get_type_hints(kind, localns=getattr(kind, SCOPE, None))
    except NameError as error:
        raise TypeError(f"{kind.__name__} cannot be rebuilt by its receiver: {error}") from None
    bound = _bindings(kind, arguments)

    def restorer_of(name: str) -> Restore:
        return _restorer(_substituted(hints.get(name, Any), bound))

    if is_typeddict(kind):
        parts = {name: restorer_of(name) for name in hints}
        return lambda values: {k: parts.get(k, _untyped)(v) for k, v in values.items()}
    if issubclass(kind, tuple):
        restorers = [restorer_of(name) if hints else same for name in kind._fields]
        return lambda values: kind(*[r(v) for r, v in zip(restorers, values, strict=True)])
    fields = dataclasses.fields(kind)
    restorers = [restorer_of(field.name) for field in fields]
    if "__post_init__" in dir(kind) or any(field.kw_only or not field.init for field in fields):

        def rebuild(values: Any) -> Any:
            # The sender's `__init__` has done its work already, and must not do it twice.
            content: Any = object.__new__(kind)
            for field, restore, value in zip(fields, restorers, values, strict=True):
                object.__setattr__(content, field.name, restore(value))
            return content

        return rebuild
    if all(restore is same for restore in restorers):
        return lambda values: kind(*values)
    return lambda values: kind(*[restorers[place](value) for place, value in enumerate(values)])


def _bindings(generic: Any, arguments: tuple[Any, ...]) -> dict[Any, Any]:
    """What the type variables of a class or an alias stand for, and those of its bases."""
    bound = dict(zip(getattr(generic, "__parameters__", ()), arguments, strict=False))
    for base in getattr(generic, "__orig_bases__", ()):
        given = tuple(_substituted(argument, bound) for argument in get_args(base))
        bound = _bindings(get_origin(base) or base, given) | bound
    return bound


def _substituted(hint: Any, bound: dict[Any, Any]) -> Any:
    if isinstance(hint, TypeVar):
        return bound.get(hint, hint)
    if bound and get_origin(hint) and (variables := getattr(hint, "__parameters__", ())):
        return hint[tuple(bound.get(variable, variable) for variable in variables)]
    return hint


def _unwrapped(hint: Any) -> Any:
    """What a NewType, a `type` statement, `Annotated` or `Final` stands for."""
    origin = get_origin(hint) or hint
    if origin in (Annotated, Final) and get_args(hint):
        return _unwrapped(get_args(hint)[0])
    if inner := getattr(origin, "__supertype__", None) or getattr(origin, "__value__", None):
        return _unwrapped(_substituted(inner, _bindings(origin, get_args(hint))))
    return hint


def _untyped(value: Any) -> Any:
    if type(value) is tuple:
        return [_untyped(item) for item in value]
    if type(value) is dict:
        return {key: _untyped(item) for key, item in value.items()}
    return value


def _restorer(hint: Any, within: tuple[Any, ...] = ()) -> Restore:
    """`within` holds the annotations that this one is part of."""
    if hint in within:
        # An alias that holds itself is followed only as deep as a value goes.
        later = cache(lambda: _restorer(hint))
        return lambda value: later()(value)
    within, plain = (*within, hint), _unwrapped(hint)
    origin, arguments = get_origin(plain) or plain, get_args(plain)
    if origin in (int, float, str, bytes, bool, NoneType, Literal):
        return same
    if origin in (Union, UnionType):
        return _union_restorer(plain, within)
    restore = _container_restorer(_STAND_INS.get(origin, origin), arguments, within)
    return restore if restore is same else lambda v: None if v is None else restore(v)


def _union_restorer(hint: Any, within: tuple[Any, ...]) -> Restore:
    """The air shows only whether a value is an array, a map or neither."""
    choices = _choices(hint)
    if len(choices) == 1:
        return _restorer(choices[0], within)
    forms: dict[type | None, Restore] = {}
    for choice in choices:
        origin = get_origin(_unwrapped(choice)) or _unwrapped(choice)
        if choice is Any:
            return _untyped
        if not isinstance(origin, type) or issubclass(origin, int | float | str | bytes | Enum):
            form = None
        else:
            form = dict if issubclass(origin, abc.Mapping) else tuple
        restore = _restorer(choice, within)
        if forms.setdefault(form, restore) is not restore:
            raise TypeError(
                f"a receiver could not tell the choices of {hint} apart; give each its own field"
            )
    return lambda v: forms.get(type(v) if type(v) in (tuple, dict) else None, _untyped)(v)


def _choices(hint: Any) -> list[Any]:
    if get_origin(plain := _unwrapped(hint)) not in (Union, UnionType):
        return [] if plain is NoneType else [hint]
    return [choice for argument in get_args(plain) for choice in _choices(argument)]


def _container_restorer(
    origin: Any, arguments: tuple[Any, ...], within: tuple[Any, ...]
) -> Restore:
    if not isinstance(origin, type):
        return _untyped
    if dataclasses.is_dataclass(origin) or hasattr(origin, "_fields") or is_typeddict(origin):
        # Looked up late, as a message may hold its own kind.
        return lambda values: builder(origin, arguments)(values)
    if issubclass(origin, Enum):
        return origin
    parts = [_restorer(argument, within) for argument in arguments if argument is not Ellipsis]
    if origin in _MAPS:
        make: Restore = origin
        key, item = (*parts, same)[:2] if parts else (same, _untyped)
        if origin is dict and key is item is same:
            return same
        return lambda values: make({key(k): item(v) for k, v in values.items()})
    if origin in (list, tuple, set, frozenset, deque) and (parts or origin is not list):
        if all(part is same for part in parts):
            return same if origin is tuple else origin
        if len(parts) == 1:
            return lambda values: origin(map(parts[0], values))
        return lambda values: tuple(part(v) for part, v in zip(parts, values, strict=True))
    if any(map(_holds_a_class, (*arguments, *getattr(origin, "__orig_bases__", ())))):
        raise TypeError(
            f"a receiver could not rebuild what a {origin.__name__} holds; use a list, a tuple, "
            "a set or a dict"
        )
    return _untyped


def _holds_a_class(hint: Any) -> bool:
    plain = _unwrapped(hint)
    if dataclasses.is_dataclass(get_origin(plain) or plain) or hasattr(plain, "_fields"):
        return True
    return isinstance(plain, type(Enum)) or any(map(_holds_a_class, get_args(plain)))
