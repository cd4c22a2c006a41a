"""How long the routes take to converge after each disturbance, and whether they loop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...nodes.clock import SECOND, nanoseconds
from ..world.network import Network
from .routes import Routes


@dataclass(eq=False)
class Episode:
    """One disturbance. Times are nanoseconds, and frame counts are totals since the start."""

    cause: str
    at: int
    frames_before: int
    details: dict[str, Any] = field(default_factory=dict)
    stable: tuple[int, int] | None = None
    """Since when the routes have been converged, and the control frames by then."""
    first: tuple[int, int] | None = None
    """When they first converged, and the control frames by then."""
    broken: int = 0
    """For how long they have been broken again since, but for a break that has not ended."""
    broke_at: int | None = None
    until: int | None = None
    """The first entry after they first converged, which ends the time that counts for a share."""
    restored: Episode | None = None
    """The second disturbance of a fault that ends."""
    dropped: bool = False

    def judged(self, converged: bool, first_change: int, last_change: tuple[int, int]) -> None:
        if converged and self.stable is None:
            self.stable = last_change
            self.first = self.first or last_change
            if self.broke_at is not None and self.until is None:
                self.broken, self.broke_at = self.broken + last_change[0] - self.broke_at, None
        elif not converged and self.stable is not None:
            self.stable = None
            if self.until is None:
                self.broke_at = first_change

    def summary(self, now: int, frames_now: int) -> dict[str, Any]:
        time, frames = self.stable or (None, frames_now)
        first, frames_then = self.first or (None, frames_now)
        entry = {
            "cause": self.cause,
            "at": self.at / SECOND,
            "first_whole": None if first is None else (first - self.at) / SECOND,
            "first_whole_frames": frames_then - self.frames_before,
            "whole_share": None if first is None else self._share(first, now),
            "seconds": None if time is None else (time - self.at) / SECOND,
            "control_frames": frames - self.frames_before,
            **self.details,
        }
        if self.restored is not None:
            entry["restored"] = self.restored.summary(now, frames_now)
        return entry

    def _share(self, first: int, now: int) -> float:
        end = now if self.until is None else self.until
        broken = self.broken + (0 if self.broke_at is None else end - self.broke_at)
        return 1 - broken / (end - first) if end > first else 1.0


class Convergence:
    """An episode's time is final if the routes are converged when the next disturbance comes.

    Routes are judged a moment after they change rather than on every change, which keeps the cost
    per frame independent of the field's size. A break shorter than that moment can go unseen.
    """

    def __init__(self, network: Network, routes: Routes, violate: Callable[[str, str], None]):
        self.episodes: list[Episode] = []
        self.converged = False
        """Whether every sensor that could have a route had one when last judged."""
        self.serving = False
        """Converged, and not merely because no sensor could have a route."""
        self.broken_since = 0
        """When they stopped being converged, if they are not."""
        self._network = network
        self._loop = network.loop
        self._routes = routes
        self._violate = violate
        self._open: list[Episode] = []
        self._moment = nanoseconds(max(0.1, len(network.sensors) / 1000))
        self._lasting = nanoseconds(max(300.0, 10 * network.field.scenario.traffic.period))
        self._last_change: tuple[int, int] | None = None
        self._first_change = 0
        self._looping_since: dict[int, int] = {}
        if network.field.links.changing:
            self._links_moved()

    def begin(self, cause: str, after: Episode | None = None) -> Episode:
        """Call this just before the disturbance; `after` is the fault that it ends, if any."""
        now = self._loop.now
        if not self._open or self._open[-1].at < now:
            self.judge()
        for earlier in self._open:
            if earlier.first and earlier.until is None and earlier.at < now:
                earlier.until = now
        self._open = [e for e in self._open if e.at == now or not (e.stable or e.dropped)]
        episode = Episode(cause, now, self._network.medium.control_frames)
        if after is None:
            self.episodes.append(episode)
        else:
            after.restored, episode.dropped = episode, after.dropped
        self._open.append(episode)
        self.changed()
        return episode

    def drop(self, episode: Episode) -> None:
        """Leave it out of the results, and stop waiting for it to heal."""
        self.episodes.remove(episode)
        episode.dropped = True
        if episode.restored is not None:
            episode.restored.dropped = True

    def links_changed(self) -> None:
        self._routes.links_changed()

    def links_in_use(self) -> list[tuple[int, int]]:
        return self._routes.links_in_use()

    def changed(self) -> None:
        if self._last_change is None:
            self._first_change = self._loop.now
            self._loop.at(self._loop.now + self._moment, self.judge)
        self._last_change = self._loop.now, self._network.medium.control_frames

    def judge(self, _: None = None) -> None:
        if self._last_change is None:
            return
        since, self._last_change = self._last_change, None
        routes = self._routes
        routed = routes.routed()
        sensors = self._network.sensors.values()
        astray = [device.id for device in sensors if device.up and device.id not in routed]
        if self.converged:
            self.broken_since = self._first_change
        self.converged = not astray or not routes.any_connectable(astray)
        # With every station down nobody can be connected, which is no reason to call it converged.
        self.converged &= any(station.down_since is None for station in self._network.stations)
        self.serving = self.converged and bool(routed)
        for episode in self._open:
            converged = self.serving if episode.cause in ("start", "rebuild") else self.converged
            if converged and episode.cause == "rebuild":
                converged = not any(self._behind(node, episode.details["epoch"]) for node in routed)
            episode.judged(converged, self._first_change, since)
        self._follow_loops(routes.looping(astray))

    def close(self) -> None:
        """Judge what is pending, and make every episode's time final."""
        self.judge()
        self._open = []

    def summary(self) -> list[dict[str, Any]]:
        frames = self._network.medium.control_frames
        return [episode.summary(self._loop.now, frames) for episode in self.episodes]

    def _links_moved(self, _: None = None) -> None:
        """Links that change by themselves are looked at no more often than traffic would tell."""
        field, now = self._network.field, self._loop.now
        pause = nanoseconds(3 * field.scenario.traffic.period)
        if now:
            self.changed()
        self._loop.at(max(field.links.next_change(now), now + pause * bool(now)), self._links_moved)

    def _behind(self, node: int, epoch: int) -> bool:
        """Whether a sensor still follows routes from before a rebuild."""
        own = self._routes.states[node].get("epoch")
        return own is not None and own < epoch

    def _follow_loops(self, looping: set[int]) -> None:
        now = self._loop.now
        if not looping.issubset(self._looping_since):
            self._loop.at(now + self._lasting, self._check_loops)
        self._looping_since = {node: self._looping_since.get(node, now) for node in looping}

    def _check_loops(self, _: None) -> None:
        began = self._loop.now - self._lasting
        if stuck := sorted(node for node, since in self._looping_since.items() if since <= began):
            names = ", ".join(str(self._network.field.name(node)) for node in stuck[:12])
            self._violate(
                "no-lasting-loop", f"routes have looped through {names} since {began / SECOND:g} s"
            )
