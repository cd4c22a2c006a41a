"""The sink's decisions: when to plan again, and how much of each plan to put into force."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...nodes import BASE, SINK
from ...sink import Phase, Plan, PlanError, Sink, Survey
from ...sink.planners.maxlife import replan
from ...sink.planners.parts.plan import lasts, load
from ...sink.planners.parts.survey import Floats
from ..parts.pacing import round_time
from ..planned.dissemination import Disseminator, Parcel
from ..planned.driver import first_death, lap_time, lease
from ..planned.tables import Table, changes, tables
from ..planned.timetable import Timetable
from .costs import better_standing_plan, cycle_fraction, first_plan, version_overhead
from .reports import check_interval
from .topology import TopologyDatabase

_MAX_DRAIN_FACTOR = 1.2
"""The most that a cycle may take of any battery, as a multiple of its fraction of the plan."""
_MIN_TURNS = 3
"""Near the end of the lifetime, cycles would otherwise shrink until they were all overhead."""
_MIN_TURN_LAPS = 2
_MAX_PHASE_SECONDS = 2.0**40
_SILENCE_LAPS, _SILENCE_LEASES, _SILENCE_READINGS = 4, 0.5, 8
"""A sensor is taken for dead after a silence as long as all three together."""
_LINK_REPLAN_PERIODS = 30
"""Between versions for failed links, which may flap for ever. A version costs each sensor several
readings' worth, and detours serve until it comes."""
_RETRY_ROUNDS = 60
_LOW_ENERGY_FRACTION = 0.5
"""A cycle is cut short if a sensor would end it with less than this much of what was planned."""
_MIN_ENERGY_FRACTION = 0.01
"""Of what a sensor last reported. The planner refuses an empty battery."""
_KEPT_VERSIONS = 4


@dataclass(frozen=True)
class PlanVersion:
    """One cycle through the phases of a plan."""

    timetable: Timetable
    survey: Survey
    phases: tuple[Phase, ...]
    powers: Floats
    """Watts by phase and sensor."""
    disseminator: Disseminator
    last: bool
    """Whether it is to run to the end, since another would cost more than it could gain."""

    @property
    def ends(self) -> int:
        return self.timetable.origin + sum(self.timetable.durations)

    def planned_use(self, sensors: list[int], since: Floats, until: float) -> Floats:
        """The joules that it should take from each of the sensors, each from a time of its own."""
        places = np.array([self.survey.index.get(sensor, -1) for sensor in sensors], dtype=int)
        joules = np.zeros(len(sensors))
        for phase, begins, ends in self.timetable.turns():
            if begins >= until:
                break
            seconds = np.maximum(min(ends, until) - np.maximum(since, begins), 0)
            joules += seconds * self.powers[phase, places]
        return np.where(places < 0, 0, joules)


class Replanner:
    def __init__(self, node: Sink, topology: TopologyDatabase, phases: int, effort: int) -> None:
        self.standing = False
        """Whether the sink stays at its start. The first plan settles that."""
        self._node, self._topology = node, topology
        self._max_phases, self._effort = phases, effort
        self._versions: deque[PlanVersion] = deque(maxlen=_KEPT_VERSIONS)
        self._held: dict[int, Table] = {}
        """The table that each sensor has been sent."""
        self._sent_whole: dict[int, int] = {}
        """The latest version in which that was a whole table rather than changes."""
        self._laps: deque[float] = deque([0.0], maxlen=_SILENCE_LAPS)
        self._not_before = self._backoff = self._links_due = 0.0
        self._reports_checked = self._statuses_checked = 0
        """How many had come when this version was last found sound. Most checks bring no more."""
        self._last_error = ""

    def begin_lap(self) -> None:
        self._laps.append(self._node.now)

    def next_version(self, lap: float) -> PlanVersion | None:
        """A new version, if the cycle ends within `lap` seconds or reports call for one."""
        now = self._node.now
        if now < self._not_before:
            return None
        latest = self._versions[-1] if self._versions else None
        if latest is None or (
            now + lap + latest.disseminator.seconds >= latest.ends and not latest.last
        ):
            self._backoff, earliest = 0.0, latest.ends if latest else now
        elif self._needs_replanning(latest):
            # Back off, or a fault that no plan can repair would flood the field with versions.
            self._backoff, earliest = max(2 * self._backoff, latest.timetable.lease), now
            self._links_due = now + _LINK_REPLAN_PERIODS * self._node.settings.period
        else:
            self._not_before = now + check_interval(self._node)
            return None
        try:
            version = self._make_version(latest, earliest, lap)
        except PlanError as error:
            if self._last_error != str(error):
                self._last_error = str(error)
                self._node.warn(f"no plan for the field as reported: {error}")
            self._not_before = now + _RETRY_ROUNDS * round_time(self._node)
            return None
        self._versions.append(version)
        self._reports_checked = self._statuses_checked = 0
        deadline = math.inf if version.last else version.ends - lap - version.disseminator.seconds
        self._not_before = max(version.timetable.begins, min(now + self._backoff, deadline))
        return version

    def _alive(self) -> list[int]:
        """Silence counts only while the sink drives laps, and after stops' leases have run out."""
        if not self._versions:
            return sorted(self._topology.sensors)
        waited = self._versions[-1].timetable.lease
        since = min(self._laps[0], self._node.now - waited) - waited * _SILENCE_LEASES
        return self._topology.alive(since, _SILENCE_READINGS)

    def _needs_replanning(self, latest: PlanVersion) -> bool:
        topology, alive = self._topology, self._alive()
        if tuple(alive) != latest.survey.ids:
            return True
        if topology.reports != self._reports_checked and self._node.now >= self._links_due:
            if self._uses_failed_link(latest):
                return True
            self._reports_checked = topology.reports
        if topology.statuses != self._statuses_checked:
            planned = latest.survey.energy - np.array(latest.timetable.durations) @ latest.powers
            low = self._energy(alive, latest.ends) < _LOW_ENERGY_FRACTION * planned
            if self._outdated() or (low.any() and not latest.last):
                return True
            self._statuses_checked = topology.statuses
        return False

    def _uses_failed_link(self, latest: PlanVersion) -> bool:
        """A phase with no turn keeps its old hops, so no new version would mend a link in it."""
        used, relays = np.flatnonzero(latest.timetable.durations).tolist(), latest.survey.index
        hops = {(s, table.get(phase, s)) for s, table in self._held.items() for phase in used}
        return any(s != hop and not self._topology.usable(s, hop, relays) for s, hop in hops)

    def _outdated(self) -> list[int]:
        """The sensors that reported an older table after a newer one had come into force."""
        known = self._topology.sensors
        return [
            sensor
            for sensor in self._held
            if any(
                known[sensor].time > timetable.begins
                and timetable.version > known[sensor].version
                and timetable.version >= self._sent_whole[sensor]
                for timetable in (version.timetable for version in self._versions)
            )
        ]

    def _energy(self, sensors: list[int], at: float) -> Floats:
        """Each sensor's latest report, less what the plans should take from it until `at`."""
        known = [self._topology.sensors[sensor] for sensor in sensors]
        reported = np.array([each.energy for each in known])
        since = np.array([each.time for each in known], dtype=float)
        left = reported.copy()
        for version in reversed(self._versions):
            left -= version.planned_use(sensors, since, at)
            at = min(at, version.timetable.begins)
        energy: Floats = np.maximum(left, np.maximum(_MIN_ENERGY_FRACTION * reported, 1e-9))
        return energy

    def _make_version(self, latest: PlanVersion | None, earliest: float, lap: float) -> PlanVersion:
        node, alive = self._node, self._alive()
        energy, seed = self._energy(alive, earliest), node.random.getrandbits(32)

        def surveyed(standing: bool) -> Survey:
            reported = self._topology.survey(alive, standing=standing)
            return replace(reported, energy=energy, seed=seed)

        survey = surveyed(self.standing)
        if latest is None:
            options = node.settings, self._max_phases, self._effort
            first = first_plan(survey, *options)
            at_start = not node.base and node.position == node.start
            if at_start and (better := better_standing_plan(first, surveyed(True), *options)):
                self.standing, first = True, better
                node.warn("it stands at its start, which outlasts the best tours that it found")
            survey, plan, self._max_phases = first.survey, first.plan, first.max_phases
            node.publish(predicted_lifetime=first_death(node, survey, plan))
        else:
            plan = replan(survey, Plan(phases=latest.phases), phases=self._max_phases)
            for sensor in self._outdated():
                del self._held[sensor]
        lap = max(lap, lap_time(node, survey, plan.phases))
        powers = np.array([load(survey, phase).power for phase in plan.phases])
        fraction = cycle_fraction(version_overhead(survey, plan, node.settings))
        durations = _cycle_durations(plan, fraction, powers / survey.energy, _MIN_TURN_LAPS * lap)
        number = latest.timetable.version + 1 if latest else 1
        updates = self._updates(survey, plan, durations)
        self._sent_whole |= {sensor: number for sensor, update in updates.items() if update.whole}
        disseminator = Disseminator(node, survey, updates)
        begins = math.ceil(max(earliest, node.now + disseminator.seconds))
        timetable = Timetable(
            edition=number,
            begins=begins,
            origin=max(begins, math.floor(node.settings.traffic_start)),
            durations=durations,
            rounds=1,
            lease=lease(node, lap),
            stands={},
        )
        return PlanVersion(timetable, survey, plan.phases, powers, disseminator, last=fraction == 1)

    def _updates(self, survey: Survey, plan: Plan, durations: tuple[int, ...]) -> dict[int, Parcel]:
        """Changes to a phase that has no turn in this cycle can wait."""
        held, self._held = self._held, {}
        updates = {}
        for sensor, table in tables(survey, plan.phases).items():
            old = held.get(sensor, {})
            if self.standing:
                table = {phase: SINK if hop == BASE else hop for phase, hop in table.items()}
            new = old | {phase: hop for phase, hop in table.items() if durations[phase]}
            self._held[sensor] = new
            updates[sensor] = Parcel(sensor, changes(old, new), sensor not in held, [])
        return updates


def _cycle_durations(
    plan: Plan, fraction: float, drain: Floats, shortest: float
) -> tuple[int, ...]:
    """A fraction of each phase's time. One that cannot have a turn of `shortest` gets none.

    `drain` is the fraction of each battery that a second of each phase takes.
    """
    planned = [min(phase.duration, _MAX_PHASE_SECONDS) for phase in plan.phases]
    longest_first = sorted(np.flatnonzero(planned).tolist(), key=planned.__getitem__, reverse=True)
    durations = np.zeros(len(planned))
    for rank, phase in enumerate(longest_first):
        affordable = lasts(min(_MAX_DRAIN_FACTOR * fraction, 1) - durations @ drain, drain[phase])
        seconds = min(max(fraction * planned[phase], shortest), affordable)
        if min(seconds, 2 * planned[phase]) >= shortest or rank < _MIN_TURNS:
            durations[phase] = max(seconds, shortest)
    return tuple(math.ceil(seconds) for seconds in durations)
