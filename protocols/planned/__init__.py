"""The protocol that carries out a central planner's plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...nodes import SINK, Node, Sensor
from ...nodes.radio.links import Point
from ...sink import Phase, Plan, PlanError, Sink, Survey
from ...sink.planners.parts.deadline import plan_for_deadline
from ...sink.planners.parts.plan import unreachable
from ...sink.planners.parts.validate import validate
from ..base import Protocol
from ..parts.collector import Stop
from ..parts.gradient import GradientTree
from ..parts.neighbours import Neighbours
from ..parts.pacing import sleep_until
from ..parts.router import Router
from .dissemination import Disseminator, Parcel
from .driver import driver_for, first_death, lap_time, lease, position
from .follower import Follower
from .requests import TableServer, ask_for_table, pass_requests_on
from .tables import changes, tables
from .timetable import Timetable

_MIN_CYCLES, _MAX_CYCLES = 2, 7
"""In a single cycle the first phase would use up its stops, and overhead would kill one early."""
_LAPS_PER_TURN = 1.5
"""The aim for an average turn in the last and shortest cycle."""
_FRUITLESS_REPAIR_READINGS = 60
"""What a sensor left out of the plan costs a neighbour: it wakes the gradient, and tries the link
until that has proved too poor."""


class Planned(Protocol):
    """A planner's plan, spread by radio from the sink and followed by the clock."""

    planner: Callable[[Survey], Plan]
    reserve: float = 0.015
    repair: bool = True

    def __post_init__(self) -> None:
        if not callable(self.planner):
            raise TypeError(
                "planner is a function from a survey to a plan; "
                'to carry out a built-in one, give "plan:NAME" as the protocol'
            )
        if not 0 <= self.reserve < 1:
            raise ValueError(f"reserve must be at least 0 and below 1, not {self.reserve:g}")

    def brief(self, survey: Survey) -> Mapping[int, tuple[Survey, Plan]]:
        plan = plan_for_deadline(self.planner, survey)
        if not isinstance(plan, Plan):
            raise TypeError(f"a planner returns a Plan, not {type(plan).__name__}")
        if faults := validate(survey, plan):
            more = f" (and {len(faults) - 1} more)" * (len(faults) > 1)
            raise PlanError(f"the plan is not sound: {faults[0]}{more}")
        return {SINK: (survey, plan)}

    async def sensor(self, node: Sensor) -> None:
        router = Router(node, repair=self.repair)
        follower = Follower(node, router, repair=self.repair)
        if node.now == 0:
            router.rest_gradient()
        if self.repair:
            await ask_for_table(node, router, follower)

    async def base(self, node: Node) -> None:
        if self.repair:
            gradient = GradientTree(node, Neighbours(node))
            gradient.set_root(True)
            gradient.sleep()
            await pass_requests_on(node)

    async def sink(self, node: Sink) -> None:
        survey, plan = node.briefing
        node.publish(predicted_lifetime=first_death(node, survey, plan), phase="spreading")
        phases = self._phases(node, survey, plan)
        updates = {
            sensor: Parcel(sensor, changes({}, table), True, [])
            for sensor, table in tables(survey, phases).items()
        }
        disseminator = Disseminator(node, survey, updates)
        if any(phase.standing for phase in phases):
            asking = self.repair and unreachable(survey, phases)
            extra = disseminator.readings + _FRUITLESS_REPAIR_READINGS * bool(asking)
            kept = (1 - self.reserve) / (1 + _overhead(survey, phases, extra))
            phases = [
                replace(phase, duration=max(phase.duration * kept, plan.min_sojourn))
                for phase in phases
            ]
        entries = _entries(node, survey, phases, disseminator)
        route = [node.start, *entries.values()]
        driving = sum(math.dist(*leg) for leg in pairwise(route)) / node.settings.speed
        timetable = _timetable(node, survey, phases, driving + disseminator.seconds, route[-1])
        server = TableServer(node, timetable, updates)
        for sensor, place in entries.items():
            await node.drive(place)
            await disseminator.send_through(timetable, sensor)

        async def send_missing_tables(stop: Stop) -> None:
            for sensor in stop.collectors:
                await disseminator.send_through(timetable, sensor)
            await server.finish()

        driver = driver_for(node, repair=self.repair)
        driver.follow(timetable, survey, phases)
        await sleep_until(node, timetable.begins)
        node.publish(phase="collection")
        while True:
            await driver.step(send_missing_tables)

    def _phases(self, node: Sink, survey: Survey, plan: Plan) -> list[Phase]:
        """The phases as they will be run."""
        phases = [phase for phase in plan.phases if phase.duration] or [plan.phases[0]]
        for note in plan.notes:
            node.warn(note)
        if left_out := unreachable(survey, phases):
            node.warn(f"the plan gives {len(left_out)} of {len(survey)} sensors no route")
        if node.base and any(phase.standing for phase in phases):
            node.warn("what the sink collects on its one trip reaches the base only at the end")
            phases.append(Phase(duration=1, stops=(), length=0, parents={}, depot=True))
        return phases


def _overhead(survey: Survey, phases: Sequence[Phase], readings: float) -> float:
    """The fraction of a battery spent on relaying more `readings` and being the temporary sink.

    One trip has no later cycle in which to make up for what the plan did not count.
    """
    stops = [position(survey, phase.stops[0]) for phase in phases if phase.standing]
    move = max((math.dist(*leg) for leg in pairwise(stops)), default=0) / survey.speed
    upload_cost = survey.send_cost if survey.upload_cost is None else survey.upload_cost
    joules = survey.upload_etx * (
        readings * (survey.send_cost + survey.receive_cost)
        + move * survey.rate.sum() / survey.period * (upload_cost + survey.receive_cost)
    )
    return float(joules / np.median(survey.energy))


def _entries(
    node: Sink, survey: Survey, phases: Sequence[Phase], disseminator: Disseminator
) -> dict[int, Point]:
    """One sensor in each connected component, and a place from which the sink can reach it."""
    stops = [(stop, position(survey, stop)) for phase in phases for stop in phase.stops]
    heard = np.argsort(survey.start_etx, kind="stable")[: np.isfinite(survey.start_etx).sum()]
    by_the_base = [(survey.ids[place], node.start) for place in heard.tolist() if node.base]
    entries: dict[int | None, tuple[int, Point]] = {}
    for sensor, place in stops + by_the_base if phases[0].standing else by_the_base + stops:
        entries.setdefault(disseminator.component(sensor), (sensor, place))
    return dict(sorted(entries.values(), key=lambda entry: entry[1] != node.start))


def _timetable(
    node: Sink, survey: Survey, phases: Sequence[Phase], begins: float, place: Point
) -> Timetable:
    """`place` is where the sink will be when it begins."""
    stands = {}
    for number, phase in enumerate(phases):
        if phase.standing:
            stop = phase.stops[0]
            move = math.dist(place, place := position(survey, stop)) / node.settings.speed
            stands[number] = stop, math.ceil(move if number else move + begins)
    lap = lap_time(node, survey, phases)
    laps_each = sum(phase.duration for phase in phases) / len(phases) / lap
    affordable = (
        k for k in range(_MAX_CYCLES + 1) if k * (k + 1) / 2 <= laps_each / _LAPS_PER_TURN
    )
    return Timetable(
        edition=1,
        begins=math.ceil(begins),
        origin=math.floor(node.settings.traffic_start),
        durations=tuple(max(1, round(min(phase.duration, 2**62))) for phase in phases),
        rounds=0 if stands else max(_MIN_CYCLES, *affordable),
        lease=lease(node, lap),
        stands=stands,
    )
