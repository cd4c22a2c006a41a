"""What a receiver gets is what was sent."""

from __future__ import annotations

import asyncio
import builtins
import sys
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import field, make_dataclass
from enum import Enum, IntEnum
from types import MappingProxyType
from typing import Any, Final, Generic, Literal, NamedTuple, NewType, TypedDict, TypeVar

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motefield.nodes import Reading, message
from motefield.nodes.codec import Codec
from motefield.nodes.messages import unpack


class Role(Enum):
    HEAD = "head"


class Level(IntEnum):
    LOW = 1


@message
class Tree:
    id: int
    children: list[Tree]


class Stop(NamedTuple):
    role: Role
    path: list[int]


@message
class Table:
    costs: dict[int, float]


def carried(content):
    codec = Codec()
    return codec.rebuild(unpack(codec.encode(content)))


def holding(hint, value):
    return message(make_dataclass("Box", [("value", hint)]))(value)


@pytest.mark.parametrize(
    ("hint", "value"),
    [
        (dict[int, str], {900: "a", -1: "b"}),
        (dict[tuple[int, int], list[float]], {(1, 2): [0.1]}),
        (dict[frozenset[int], Role], {frozenset({1}): Role.HEAD}),
        (dict, {1: [2]}),
        (Counter[int], Counter({3: 2})),
        (Mapping[int, Tree], {1: Tree(1, [])}),
        (Sequence[Tree], [Tree(1, [Tree(2, [])])]),
        (deque[int], deque([1, 2])),
        (set[tuple[int, int]], {(1, 2)}),
        (tuple[int, list[int]], (1, [2])),
        (tuple[Role, ...], (Role.HEAD, Role.HEAD)),
        (tuple[float, float] | None, (1.5, 2.5)),
        (tuple[float, float] | None, None),
        (int | tuple[int, int], (1, 2)),
        (int | Tree | dict[int, Level], Tree(1, [])),
        (int | Tree | dict[int, Level], {1: Level.LOW}),
        (Role | Tree, Role.HEAD),
        (Stop, Stop(Role.HEAD, [1])),
        (Reading, Reading(1, 2, 3)),
        (NewType("Path", tuple[int, ...]), (1, 2)),
        (Literal["yes", "no"], "no"),
        (bytes, b"\0\xff"),
        (float, float("inf")),
        (Any, [1, {2: [3]}]),
    ],
)
def test_a_field_arrives_as_its_annotated_type(hint, value):
    assert repr(carried(holding(hint, value)).value) == repr(value)


@given(st.dictionaries(st.integers(-(2**63), 2**64 - 1), st.floats(allow_nan=False)))
def test_on_the_air_it_is_a_msgpack_array(costs):
    assert Codec().encode(Table(costs)) == msgpack.packb([1, costs])
    assert carried(Table(costs)) == Table(costs)


def test_classes_declared_in_a_function_are_rebuilt():
    class Mood(Enum):
        CALM = 1

    @message
    class Inner:
        mood: Mood

    @message
    class Outer:
        inner: Inner

    assert carried(Outer(Inner(Mood.CALM))) == Outer(Inner(Mood.CALM))


def test_the_receiver_does_not_initialise_it_again():
    @message
    class Hop:
        count: int
        path: list[int] = field(init=False, default_factory=list)

        def __post_init__(self):
            self.count += 1

    hop = Hop(0)
    hop.path.append(7)
    assert vars(carried(hop)) == {"count": 1, "path": [7]}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (holding(Tree | Table, Table({})), "could not tell the choices"),
        (holding(Role | int, 1), "could not tell the choices"),
        (holding("Unknown", 1), "Box cannot be rebuilt by its receiver: name 'Unknown'"),
        (holding(Any, object()), "cannot hold this object"),
        ("text", "str is not a message class"),
    ],
)
def test_what_could_not_arrive_intact_is_refused_at_the_sender(content, complaint):
    with pytest.raises(TypeError, match=complaint):
        Codec().encode(content)


def test_each_receiver_gets_its_own_copy_and_the_senders_id(play):
    sent = Table({900: 1.5, 5: 2.5})

    async def listen(node):
        return await node.receive(Table).get()

    run = play({900: lambda node: node.broadcast(sent), 1: listen, 5: listen})
    assert list(run.nodes) == [900, 1, 5]
    assert run.returned[1] == run.returned[5] == (900, sent)
    assert len({id(sent.costs), id(run.returned[1][1].costs), id(run.returned[5][1].costs)}) == 3


def test_a_mailbox_keeps_order_and_times_out(play):
    async def talk(node):
        await asyncio.sleep(3)
        node.post(2, Tree(1, []))
        node.post(2, Table({}))
        node.post(2, Tree(2, []))

    async def listen(node):
        box = node.receive(Tree, Table)
        early = await box.get(2), node.now
        return early, [(await box.get(2))[1] for _ in range(3)], await box.get(0)

    assert play({1: talk, 2: listen}).returned[2] == (
        (None, 2),
        [Tree(1, []), Table({}), Tree(2, [])],
        None,
    )


T = TypeVar("T")


@message
class Wrapped(Generic[T]):
    inside: list[T]


@message
class WrappedTree(Wrapped[Tree]):
    pass


class Entry(TypedDict):
    tree: Tree


LEAF = Tree(1, [])


@pytest.mark.parametrize(
    ("hint", "value"),
    [
        (Wrapped[Tree], Wrapped([LEAF])),
        (WrappedTree, WrappedTree([LEAF])),
        (Entry, {"tree": LEAF}),
        (MappingProxyType[int, Tree], MappingProxyType({1: LEAF})),
        (Final[tuple[Tree, ...]], (LEAF,)),
        (NewType("Pair", tuple[Tree, Tree]) | int, (LEAF, LEAF)),
    ],
)
def test_messages_are_rebuilt_inside_generic_types(hint, value):
    assert repr(carried(holding(hint, value)).value) == repr(value)


@pytest.mark.skipif(sys.version_info < (3, 12), reason="the `type` statement came with Python 3.12")
@pytest.mark.parametrize(
    ("alias", "hint", "value"),
    [
        ("type Pair[T] = tuple[T, T]", "Pair[Tree]", (LEAF, LEAF)),
        ("type Pair[T] = tuple[T, T]", "Pair[Pair[Tree]] | int", ((LEAF, LEAF), (LEAF, LEAF))),
        ("type Keyed[V, K] = dict[K, V]", "Keyed[Tree, Role]", {Role.HEAD: LEAF}),
        ("type Nested = dict[int, Nested] | Tree", "Nested", {1: {2: LEAF}}),
    ],
)
def test_messages_are_rebuilt_inside_an_alias(alias, hint, value):
    scope = {"Tree": Tree, "Role": Role}
    exec(f"{alias}\nhint = {hint}", scope)
    assert carried(holding(scope["hint"], value)).value == value


@pytest.mark.skipif(sys.version_info < (3, 15), reason="frozendict came with Python 3.15")
def test_messages_are_rebuilt_inside_a_frozendict():
    frozen = builtins.frozendict
    assert repr(carried(holding(frozen[int, Tree], frozen({1: LEAF}))).value) == repr(
        frozen({1: LEAF})
    )


def test_a_container_that_cannot_be_rebuilt_is_refused_at_the_sender():
    class Forest(list[Tree]):
        pass

    with pytest.raises(TypeError, match="could not rebuild what a Forest holds"):
        Codec().encode(holding(Forest, Forest([LEAF])))
