"""What sinks need in order to share a field. The first leads, and they meet at its start."""

from __future__ import annotations

import math

from ...nodes import Node, message
from ...nodes.mobility import Point
from ...sink import Sink
from .collector import Collector, Stop
from .layers import layer
from .pacing import round_time, send_with_retries
from .walks import search_field, toward

_LEAST_CALLING_ROUNDS = 4
_NEAR_RANGES = 0.25
_POST_FRACTION = 0.55
"""Of the way from the centre of the field to its edge."""
_TETHER_FRACTION = 0.25
"""Of the tour limit, for the post of a sink whose tour must pass its start."""


@layer("collection")
@message
class RollCall:
    """From the leader, and back from each sink that has come to the meeting."""


def is_fleet(node: Node) -> bool:
    return len(node.settings.sinks) > 1


def is_homebound(node: Sink) -> bool:
    """Whether its tours must pass its start, to deliver readings or for a fresh battery."""
    return node.base or node.settings.swap is not None


def post_of(node: Sink, index: int) -> Point:
    """The middle of a sink's share: its start, or a sector of the field if they start together."""
    starts = node.settings.starts
    if starts.count(start := starts[index]) == 1:
        return start
    (left, bottom), (right, top) = node.area
    angle = math.tau * index / len(starts) + (top - bottom > right - left) * math.pi / 2
    x = (left + right + _POST_FRACTION * (right - left) * math.cos(angle)) / 2
    y = (bottom + top + _POST_FRACTION * (top - bottom) * math.sin(angle)) / 2
    tether = _TETHER_FRACTION * node.settings.tour_limit if is_homebound(node) else math.inf
    return toward(start, (x, y), tether)


async def roll_call(node: Sink, until: float) -> list[int]:
    """The leader's side of a meeting: the indices of the sinks that have come by then."""
    sinks, present, answers = node.settings.sinks, {0}, node.receive(RollCall)
    await node.drive(node.start)
    answers.clear()
    until = max(until, node.now) + _LEAST_CALLING_ROUNDS * round_time(node)
    while len(present) < len(sinks) and node.now < until:
        await node.broadcast(RollCall())
        while len(present) < len(sinks) and (answer := await answers.get(round_time(node))):
            present.add(sinks.index(answer[0]))
    return sorted(present)


def answer_roll_calls(node: Sink) -> None:
    """Only from near by, since what the leader has to say takes many frames."""

    async def answer(leader: int, _: RollCall) -> None:
        if math.dist(node.position, node.settings.starts[0]) <= _NEAR_RANGES * node.settings.range:
            await send_with_retries(node, leader, RollCall())

    node.on(RollCall, answer)


def gathering_time(node: Sink) -> float:
    """Seconds that the farthest sink takes from its start to the leader's."""
    settings = node.settings
    return max(math.dist(start, settings.starts[0]) for start in settings.starts) / settings.speed


async def take_stand(node: Sink, collector: Collector) -> None:
    """For a sink with no plan, as after a crash: a tour of the first place with a sensor near."""
    await search_field(node, collector.anycast)
    collector.set_tour([Stop(node.position)], depot=node.base)
