"""The sink's side of collection: laps, visits, and stand-ins for sensors that have failed."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ...nodes import Reading
from ...nodes.radio.links import Point
from ...sink import Sink
from ...sink.planners.parts.deadline import longest_tour
from .failure_detector import FailureDetector
from .pacing import Backoff, base_interval, is_literal, round_time, sleep_until
from .rendezvous import Backlog, Call, Offer, Passing, Search, Visit
from .visit_schedule import LISTENING_INTERVALS, VisitSchedule, VisitScheduler
from .visits import VISIT_TRIES, Visits

_LEASE_LAPS, _LEASE_MARGIN_ROUNDS = 3, 60
_LONE_STOP_STAY_ROUNDS = 30
"""On a tour of a single point, where readings are uploaded as they come."""
_MIN_LAP_ROUNDS, _MIN_LAP_DELAY_BOUND_FRACTION = 30, 0.9
"""The sink rests after a shorter lap, but not beyond a period or this much of the delay bound."""
_MAX_STAND_INS = 8
_MAX_CANDIDATES = 3
_ANYCAST_CALLS, _CALL_WAIT_INTERVALS = 4, 2.5
_VACANCY_CALLS, _VACANCY_BACKOFF_FRACTION = 3, 0.5
_PASSING_GAP_RANGES, _PASSING_WAIT_INTERVALS, _PASSING_MIN_READINGS = 0.25, 1.2, 5
_STANDING_GAP_SECONDS, _STANDING_GAP_PERIODS = 120.0, 2
"""Between collections during set-up. Under low-power listening, discovery alone takes minutes."""


@dataclass(eq=False)
class Stop:
    """A place on a `Collector`'s tour."""

    position: Point
    """Its (x, y) in metres."""
    sensor: int | None = None
    """Who is meant to collect here. With none, the sink takes whoever is nearest."""
    stand_ins: list[int] = field(default_factory=list)
    """Other sensors that collect here, because they are nearest or have no route."""
    silent: bool = False
    """Whether `sensor` has stopped answering."""

    @property
    def collectors(self) -> list[int]:
        """The sensors that the sink visits here."""
        return ([] if self.sensor is None or self.silent else [self.sensor]) + self.stand_ins


AtStop = Callable[[Stop], Awaitable[None]]


class EndLap(Exception):
    """Ends a lap where the sink stands. It does not count as one."""


class Collector:
    """Drives a tour and waits at each stop while its sensor uploads.

    With `repair`, the nearest sensor stands in for one that does not answer, and so does any that
    hears the sink and has no route: it may be the only way out for its part of the field. The sink
    stops where it always did, so the tour's length never changes.
    """

    def __init__(
        self, node: Sink, *, repair: bool = True, _detector: FailureDetector | None = None
    ) -> None:
        self.stops: list[Stop] = []
        """The tour, as given to `set_tour`."""
        self.lap_time = 0.0
        """Seconds that the latest lap took, less any stall; or an estimate for a new tour."""
        self.on_reading: Callable[..., None] | None = None
        """Takes the place of `node.on_reading`, which the collector uses itself."""
        self._node = node
        self._repair = repair
        self._depot = False
        self._home = Stop(node.start)
        self._offers: dict[int, Offer] = {}
        self._readings = 0
        self.__visits = Visits(node)
        self.__scheduler = VisitScheduler(node)
        self.__detector = _detector or FailureDetector(node)
        self._lingers_until = math.inf
        """After this the sink neither stays at a lone stop nor rests between laps."""
        self.__stalled = 0.0
        """Seconds stalled in this lap. Leases that allowed for stalls would never expire."""
        self.__searches: int | None = None
        """How many to make at each stop of the lap under way."""
        self.__due: tuple[VisitSchedule, float] | None = None
        """The visit schedule of the stop that this lap has reached, and when it is due."""
        self.__vacant: dict[Point, Backoff] = {}
        """The stops at which nobody has answered a call."""
        node.on(Offer, self._offers.__setitem__)
        node.on_reading = self._taken

    @property
    def lease(self) -> int:
        """Seconds within which the sink expects to be back anywhere on its tour."""
        return math.ceil(
            _LEASE_LAPS * self.lap_time + _LEASE_MARGIN_ROUNDS * round_time(self._node)
        )

    def set_tour(self, stops: Sequence[Stop], *, depot: bool = False) -> None:
        """Set the `Stop`s in visiting order. With `depot`, laps begin and end at the start."""
        if any(old.stand_ins and old not in stops for old in self.stops):
            # They may have stood in for want of a route, and be stranded again.
            self.__detector.alert()
        self.stops, self._depot = list(stops), depot
        points = self._points()
        length = sum(math.dist(a, b) for a, b in pairwise(points + points[:1]))
        self.lap_time = max(self.lap_time, length / self._node.settings.speed)
        self._publish()

    async def lap(
        self,
        at_stop: AtStop | None = None,
        until: float = math.inf,
        *,
        on_arrival: AtStop | None = None,
    ) -> None:
        """Go round once, unless the clock passes `until`.

        At each stop `on_arrival` runs before the upload and `at_stop` after it. Either may raise
        `EndLap`.
        """
        node, points, scheduler = self._node, self._points(), self.__scheduler
        lone = len(set(points)) == 1
        stay = self.__stay() / len(self.stops) if lone else 0.0
        stops = self.stops + [self._home] * (self._depot and self._repair)
        lingers = min(until, self._lingers_until)
        scheduler.check_on_time()
        try:
            await self._drive(points[0], until)
            began, shortest, self.__stalled = node.now, self.__shortest_lap(), 0.0
            scheduler.begin_lap([points[0], *(s.position for s in stops)], shortest, self._readings)
            self.__searches = self.__detector.searches(len(stops), max(self.lap_time, shortest))
            with node.lap():
                for place, stop in enumerate(stops):
                    at_home = stop is self._home
                    await self._drive(stop.position, until)
                    if on_arrival is not None and not at_home:
                        await on_arrival(stop)
                    self.__due = scheduler.due(place)
                    await self.serve(
                        stop, 0.0 if at_home else min(stay, max(lingers - node.now, 0))
                    )
                    self.__due = None
                    if at_stop is not None and (stop.collectors or not at_home):
                        await at_stop(stop)
                await self._drive(points[0], until)
        except EndLap:
            return
        finally:
            self.__searches = self.__due = None
        self.lap_time = node.now - began - self.__stalled
        await sleep_until(node, min(scheduler.lap_ends, lingers))

    async def serve(self, stop: Stop, stay: float = 0.0) -> None:
        """Collect at a stop that the sink has reached."""
        node = self._node
        before, leaves = stop.collectors, node.now + stay
        searches = self._repair * (1 if self.__searches is None else self.__searches)
        self._offers.clear()
        for _ in range(searches):
            await node.broadcast(Search())
        searched = node.now
        if stop.stand_ins:
            stop.stand_ins = [
                s
                for s in stop.stand_ins
                if self.__due_elsewhere(s, stop) or await self.__collect(s, stay)
            ]
        if stop.sensor is not None:
            was_silent, stop.silent = stop.silent, not await self.__collect(stop.sensor, stay)
            if was_silent and not stop.silent:
                await self.release(stop.stand_ins)
                stop.stand_ins = []
        if (collectors := stop.collectors) != before and set(before) - set(collectors):
            self.__detector.alert()
        if not collectors and stop is not self._home and (self._repair or stop.sensor is None):
            await self.__fill_vacancy(stop)
        if searches:
            await sleep_until(node, searched + LISTENING_INTERVALS * base_interval(node))
            if self._offers and len(stop.stand_ins) < _MAX_STAND_INS:
                # Other sensors may be stranded too.
                self.__detector.alert()
                await self.__recruit(stop, await self.anycast(anyone=False, rounds=0))
        if stop.collectors != before:
            self._publish()
        if stay:
            await sleep_until(node, leaves)

    async def visit(self, sensor: int, stay: float = 0.0, *, lease: int | None = None) -> bool:
        """Have a sensor upload, and wait while it does. False if it does not answer."""
        leaves = self._node.now + stay
        visit = Visit(self.lease if lease is None else lease, int(stay))
        answered = await self.__visits.ask(sensor, visit, VISIT_TRIES if visit.lease else 1)
        if answered and stay:
            await sleep_until(self._node, leaves)
        return answered

    async def collect_in_passing(self, *, standing: bool = False) -> None:
        """Until cancelled, empty the buffers of the sensors that the sink passes, one by one.

        A `standing` sink does so every few minutes, since set-up takes long on a slow radio.
        """
        if is_literal(self._node):
            return
        settings = self._node.settings
        while standing:
            await asyncio.sleep(max(_STANDING_GAP_SECONDS, _STANDING_GAP_PERIODS * settings.period))
            await self.__empty_those_near(1)
        while True:
            due = self._node.now + settings.range * _PASSING_GAP_RANGES / settings.speed
            await self.__empty_those_near(_PASSING_MIN_READINGS)
            await sleep_until(self._node, due)

    async def release(self, sensors: Sequence[int]) -> None:
        """Tell these sensors that the sink will not come back."""
        for sensor in sensors:
            await self.__visits.release(sensor)

    async def anycast(
        self, *, anyone: bool = True, rounds: int = _ANYCAST_CALLS
    ) -> list[tuple[int, Point]]:
        """The sensors that answer from here, nearest first. Without `anyone`, the stranded ones."""
        node = self._node
        for _ in range(rounds):
            best = min((offer.rank for offer in self._offers.values()), default=None)
            await node.broadcast(Call(node.position, best) if anyone else Search())
            await asyncio.sleep(_CALL_WAIT_INTERVALS * base_interval(node))
        ranked = sorted(
            (offer.rank, math.dist(offer.position, node.position), sensor, offer.position)
            for sensor, offer in self._offers.items()
        )
        self._offers.clear()
        return [(sensor, position) for *_, sensor, position in ranked]

    async def __empty_those_near(self, least: int) -> None:
        node = self._node
        backlogs = node.receive(Backlog)
        backlogs.clear()
        await node.broadcast(Passing(node.position, least))
        await asyncio.sleep(_PASSING_WAIT_INTERVALS * base_interval(node))
        while answer := await backlogs.get(0):
            await self.visit(answer[0], lease=0)

    def __collect(self, sensor: int, stay: float) -> Awaitable[bool]:
        return self.__visits.collect(sensor, self.lease, stay, self.__due)

    def __due_elsewhere(self, stand_in: int, stop: Stop) -> bool:
        """A sensor follows one visit schedule: its own stop's, or the first that it serves."""
        if self.__due is None:
            return False
        served = [other for other in self.stops if stand_in in other.collectors]
        return min(served, key=lambda other: other.sensor != stand_in, default=stop) is not stop

    def __stay(self) -> float:
        """Under a deadline, the stops of a next tour must not wait while the sink stays."""
        if self._node.settings.timely_tour is not None:
            return self.__shortest_lap()
        return _LONE_STOP_STAY_ROUNDS * round_time(self._node)

    def __shortest_lap(self) -> float:
        settings, one_round = self._node.settings, round_time(self._node)
        metres = longest_tour(settings.tour_limit, settings.timely_tour, changing=True)
        allowed = max(_MIN_LAP_DELAY_BOUND_FRACTION * (metres / settings.speed), one_round)
        return min(settings.period, _MIN_LAP_ROUNDS * one_round, allowed)

    async def _drive(self, target: Point, until: float) -> None:
        node = self._node
        # A sink that has readings for the base always takes them there.
        homeward = node.base and target == node.start
        here = node.position
        arrives = node.now + math.dist(here, target) / node.settings.speed
        if arrives >= until and not homeward:
            raise EndLap
        if target != here:
            self.__visits.depart()
        await node.drive(target)
        if node.now > arrives + base_interval(node):
            self.__stalled += node.now - arrives

    async def __fill_vacancy(self, stop: Stop) -> None:
        """Call for a sensor to collect at a stop that has none, with exponential back-off."""
        now = self._node.now
        calls = self.__vacant.setdefault(stop.position, Backoff(now, _VACANCY_BACKOFF_FRACTION))
        if calls.due(now):
            await self.__recruit(stop, await self.anycast(rounds=_VACANCY_CALLS))
        if stop.collectors:
            del self.__vacant[stop.position]

    async def __recruit(self, stop: Stop, answers: list[tuple[int, Point]]) -> None:
        for sensor, _ in answers[:_MAX_CANDIDATES]:
            if sensor not in stop.collectors and await self.visit(sensor):
                if sensor == stop.sensor:
                    stop.silent = False
                else:
                    stop.stand_ins.append(sensor)
                return

    def _points(self) -> list[Point]:
        return [self._node.start] * self._depot + [stop.position for stop in self.stops]

    def _publish(self) -> None:
        stops = [
            sensor for stop in self.stops + [self._home] * self._depot for sensor in stop.collectors
        ]
        self._node.publish(stops=list(dict.fromkeys(stops)), tour=self._points())

    def _taken(self, sender: int, reading: Reading, note: Any) -> None:
        self._readings += 1
        self.__visits.hear(sender, note)
        self.__detector.hear(reading)
        if self.on_reading is not None:
            self.on_reading(sender, reading, note)
