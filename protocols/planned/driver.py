"""The sink's side of a plan: the tour or the stand of the present turn."""

from __future__ import annotations

import asyncio
import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from ...nodes.radio.links import Point
from ...sink import Phase, Plan, Sink, Survey
from ..parts.changeover import oldest_first
from ..parts.collector import AtStop, Collector, EndLap, Stop
from ..parts.failure_detector import FailureDetector
from ..parts.gradient import GradientTree
from ..parts.neighbours import Neighbours
from ..parts.pacing import TIMER_MARGIN_SECONDS, base_interval, driving_fraction, round_time
from ..parts.walks import toward
from .timetable import Timetable, Turn, TurnTimer

_SEARCH_ROUNDS, _SEARCH_PERIODS = 200, 10
_REST_ROUNDS = 30
_LEASE_LAPS, _LEASE_MARGIN_ROUNDS = 5, 60
"""A new stop waits while the sink ends a lap, releases the old stops and empties the others."""
_PACED_LAPS = 5


@dataclass(eq=False)
class _OpenTurn:
    """One turn, with the stops that the sink has not yet released."""

    phase: Phase
    stops: list[Stop]
    ends: float
    depot: bool
    """Whether its laps pass through the start."""
    expires: float = math.inf
    """When its stops' leases expire."""


class _PlannedCollector(Collector):
    """A collector whose leases are long enough to last through a change of turns."""

    def __init__(self, node: Sink, *, repair: bool) -> None:
        self._detector = FailureDetector(node)
        super().__init__(node, repair=repair, _detector=self._detector)
        self._shortest_lease = 0
        if node.base:
            # The sink cannot tell when readings stop reaching the base, so it keeps searching.
            self._detector.max_search_gap = max(
                _SEARCH_ROUNDS * round_time(node), _SEARCH_PERIODS * node.settings.period
            )

    @property
    def lease(self) -> int:
        return max(super().lease, self._shortest_lease)

    async def turn_lap(self, at_stop: AtStop, ends: float) -> None:
        """The next turn's stops must not wait while the sink idles."""
        self._lingers_until = ends
        await self.lap(at_stop)

    async def _drive(self, target: Point, until: float) -> None:
        """Under a deadline a lap ends with its turn, wherever the sink then is."""
        node = self._node
        if node.settings.timely_tour is not None and not (node.base and target == node.start):
            reach = max(self._lingers_until - node.now, 0) * node.settings.speed
            if not reach or reach < math.dist(node.position, target):
                await super()._drive(toward(node.position, target, reach), until)
                raise EndLap
        await super()._drive(target, until)

    def end_turn(self) -> None:
        self._lingers_until = self._node.now

    def begin_turn(self, timetable: Timetable, phase: Phase) -> None:
        self._shortest_lease = timetable.lease
        if self._node.base:
            self._detector.monitor({s for s in phase.parents if _stop_of(s, phase) is not None})


class Driver:
    """When a turn is over, the sink empties and releases its stops before it takes up the next."""

    def __init__(self, node: Sink, *, repair: bool) -> None:
        self.collector = _PlannedCollector(node, repair=repair)
        self._node, self._repair = node, repair
        self._turn_timer = TurnTimer(node)
        self._turns: deque[_OpenTurn] = deque()
        self._stops: dict[tuple[int, int], Stop] = {}
        self._turned = asyncio.Event()
        self._gradient: GradientTree | None = None

    def follow(self, timetable: Timetable, survey: Survey, phases: Sequence[Phase]) -> None:
        self._turn_timer.follow(timetable, partial(self._begin, timetable, survey, phases))

    async def step(self, at_stop: AtStop) -> None:
        """Drive one lap, or stand for a while."""
        turns = self._turns
        self._turned.clear()
        while len(turns) > 1:
            await self._change_over(turns[0], at_stop)
            turns.popleft()
        if not turns:
            await self._rest()
        elif turns[0].phase.standing or not turns[0].stops:
            await self._stand(turns[0], at_stop)
        else:
            await self._lap(turns[0], turns[0].stops, at_stop)

    def _begin(
        self, timetable: Timetable, survey: Survey, phases: Sequence[Phase], turn: Turn
    ) -> None:
        phase = phases[turn.phase]
        self.collector.begin_turn(timetable, phase)
        stops = [
            self._stops.setdefault((sensor, halt), Stop(position(survey, halt), sensor))
            for sensor, halt in zip(phase.stops, phase.halts or phase.stops, strict=True)
        ]
        if self._turns:
            self._turns[-1].ends = self._node.now
            self._turns[-1].expires = self._node.now + timetable.lease
        self._turns.append(_OpenTurn(phase, stops, turn.ends, phase.depot))
        self._turned.set()

    async def _lap(self, turn: _OpenTurn, stops: Sequence[Stop], at_stop: AtStop) -> None:
        async def served(stop: Stop) -> None:
            await at_stop(stop)
            if stop in turn.stops and self._retired(stop):
                turn.stops.remove(stop)
                wanted = {kept.sensor for kept in self._turns[-1].stops}
                await self.collector.release([s for s in stop.collectors if s not in wanted])
                stop.stand_ins = []

        if self._gradient is not None:
            self._gradient.stop()
            self._gradient = None
        self.collector.set_tour(stops, depot=turn.depot)
        await self.collector.turn_lap(served, turn.ends)

    async def _change_over(self, turn: _OpenTurn, at_stop: AtStop) -> None:
        """Drive a last lap to the stops of a turn that is over."""
        stops = [stop for stop in turn.stops if self._retired(stop)]
        if stops and not turn.phase.standing and self._node.now < turn.expires:
            # Leases are computed from the time of a whole lap.
            lap_time = self.collector.lap_time
            await self._lap(turn, stops, at_stop)
            self.collector.lap_time = lap_time

    def _retired(self, stop: Stop) -> bool:
        _, *later = self._turns
        return bool(later) and not any(stop in t.stops for t in later if not t.phase.standing)

    async def _stand(self, turn: _OpenTurn, at_stop: AtStop) -> None:
        node = self._node
        place = turn.stops[0].position if turn.stops else node.start
        node.publish(stops=list(turn.phase.stops), tour=[place])
        if node.position != place or self._gradient is None:
            await node.drive(place)
            if self._repair and turn.stops:
                self._gradient = self._gradient or GradientTree(node, Neighbours(node))
                self._gradient.set_root(True)
                self._gradient.sleep()
        for stop in turn.stops:
            await at_stop(stop)
        await self._rest()

    async def _rest(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._turned.wait(), _REST_ROUNDS * round_time(self._node))


class _DeadlineDriver(Driver):
    """The new stops would wait two laps while the sink emptied the old ones.

    So the old stops send their readings on, and the sink goes straight to the new tour.
    """

    def __init__(self, node: Sink, *, repair: bool) -> None:
        super().__init__(node, repair=repair)
        self._since: dict[int | None, float] = {}
        """By stop, when the oldest reading that may be waiting there was taken."""

    def _begin(
        self, timetable: Timetable, survey: Survey, phases: Sequence[Phase], turn: Turn
    ) -> None:
        if self._turns:
            self.collector.end_turn()
        super()._begin(timetable, survey, phases, turn)
        self._turns[-1].depot &= self._node.base

    async def _change_over(self, turn: _OpenTurn, at_stop: AtStop) -> None:
        new = self._turns[1]
        since: dict[int | None, float] = dict.fromkeys(new.phase.stops, turn.ends)
        for sensor in turn.phase.stops:
            if (stop := _stop_of(sensor, new.phase)) is not None:
                since[stop] = min(since[stop], self._since.get(sensor, turn.ends))
        self._since = since
        if new.stops and not self._node.base:
            new.stops = oldest_first(self._node, new.stops, since)

    async def _lap(self, turn: _OpenTurn, stops: Sequence[Stop], at_stop: AtStop) -> None:
        async def served(stop: Stop) -> None:
            self._since[stop.sensor] = self._node.now
            await at_stop(stop)

        await super()._lap(turn, stops, served)
        left, lap = turn.ends - self._node.now, self.collector.lap_time
        # The last laps share the turn's odd time, so that it ends at the base. If all did, the sink
        # would keep no visit schedule.
        if self._node.base and lap < left < (_PACED_LAPS + 1) * lap:
            await asyncio.sleep(min(left % lap / (left // lap), lap / _PACED_LAPS))
        if self._node.now + TIMER_MARGIN_SECONDS >= turn.ends:
            await self._rest()


def driver_for(node: Sink, *, repair: bool = True) -> Driver:
    return (Driver if node.settings.timely_tour is None else _DeadlineDriver)(node, repair=repair)


def _stop_of(sensor: int | None, phase: Phase) -> int | None:
    """The stop at which a sensor's route ends, if it does not end at the base."""
    while sensor is not None and sensor not in phase.stops:
        sensor = phase.parents.get(sensor)
    return sensor


def position(survey: Survey, sensor: int) -> Point:
    x, y = survey.positions[survey.index[sensor]].tolist()
    return x, y


def lap_time(node: Sink, survey: Survey, phases: Sequence[Phase]) -> float:
    """An estimate of the longest lap, with its visits and uploads."""
    settings = node.settings
    driving = max(p.length / settings.speed + base_interval(node) * len(p.stops) for p in phases)
    transmissions = survey.rate.sum() / survey.period * survey.upload_etx
    fraction = driving_fraction(transmissions, settings.broadcast_time, settings.reading_size)
    return float(max(driving / fraction, round_time(node)))


def first_death(node: Sink, survey: Survey, plan: Plan) -> float:
    """Its predicted time, under a plan made now. Until traffic starts, sensors only idle."""
    warm_up = max(node.settings.traffic_start - node.now, 0.0)
    if not (idling := survey.idle_power * warm_up):
        return node.now + warm_up + plan.lifetime
    if (used := idling / float(survey.energy.min())) >= 1:
        return node.now + warm_up / used
    return node.now + warm_up + (1 - used) * plan.lifetime


def lease(node: Sink, lap: float) -> int:
    return math.ceil(_LEASE_LAPS * lap + _LEASE_MARGIN_ROUNDS * round_time(node))
