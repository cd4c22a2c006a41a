"""The further sinks of a fleet, which drive the tours that the first one plans for them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...nodes import message
from ...nodes.mobility import Point
from ...sink import Phase, Sink
from ..parts.collector import Stop
from ..parts.fleet import answer_roll_calls, gathering_time, take_stand
from ..parts.neighbours import discovery_time
from ..parts.pacing import round_time, send_with_retries
from ..planned.driver import driver_for, places_of
from ..planned.follower import PLAN_TIMEOUT_ROUNDS
from ..planned.timetable import Timetable
from .replanning import PlanVersion
from .reports import keep_for_the_sink

_FIRST_PLAN_TIMEOUTS = 2
_MEETING_LEASES = 0.3
"""For how long a sink waits at a meeting. That is about a lap and a half."""


@message
class Assignment:
    """One sink's part of a plan version."""

    timetable: Timetable
    tours: list[tuple[int, ...]]
    """By phase."""
    places: dict[int, Point]
    meeting: float
    """When to come to the leader's start for the next version."""


def meeting_time(node: Sink, timetable: Timetable) -> float:
    """Seconds within which all sinks should have ended their laps and come."""
    return _MEETING_LEASES * timetable.lease + gathering_time(node)


def next_meeting(node: Sink, version: PlanVersion) -> float:
    lead = meeting_time(node, version.timetable) + version.disseminator.seconds
    return math.inf if version.last else max(version.ends - lead, version.timetable.begins + lead)


async def assign(node: Sink, version: PlanVersion, present: Sequence[int]) -> None:
    places = places_of(version.survey)
    for place, index in enumerate(present[1:], 1):
        tours = [phase.tours[place] if phase.duration else () for phase in version.phases]
        own = {stop: places[stop] for tour in tours for stop in tour}
        assignment = Assignment(version.timetable, tours, own, next_meeting(node, version))
        await send_with_retries(node, node.settings.sinks[index], assignment)


async def follow_the_leader(node: Sink) -> None:
    """It keeps what it learns of the sensors until the leader asks, as the base does."""
    driver, assignments = driver_for(node), node.receive(Assignment)
    collector, leader = driver.collector, node.settings.starts[0]
    answer_roll_calls(node)
    node.spawn(keep_for_the_sink(node, collector))
    timeout = discovery_time(node) + _FIRST_PLAN_TIMEOUTS * PLAN_TIMEOUT_ROUNDS * round_time(node)
    await node.drive(leader)
    news = await assignments.get(timeout - node.now)
    if news is None:
        await take_stand(node, collector)
    while news is None:
        await collector.lap()
        news = await assignments.get(0)
    while True:
        own, news = news[1], None
        phases = [Phase(duration=0, stops=t, length=0, parents={}, depot=True) for t in own.tours]
        driver.follow(own.timetable, own.places, phases)
        while news is None:
            if node.now < own.meeting:
                await driver.step(_nothing)
                news = await assignments.get(0)
            else:
                # If the leader does not come, the cycle that it last gave repeats.
                own.meeting = math.inf
                await node.drive(leader)
                news = await assignments.get(meeting_time(node, own.timetable))


async def _nothing(_: Stop) -> None:
    pass
