"""Who hears each radio. It is worked out when the radio sends, and kept while it holds."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ..clock import NEVER, Clock, nanoseconds
from .channel import Channel, End, headroom_for
from .paths import Link, Path
from .signals import MOBILE, Reach, Zone
from .transceiver import Radio

_Paths = tuple[dict[Radio, Path | None], tuple[Zone, ...]]
"""Who might hear a radio, and the zones that they are in."""
_Audience = tuple[dict[Radio, Link], tuple[Zone, ...]]

_STEP_METRES = 0.1
"""How far a station may move before the links from it are worked out again."""
_MOST_MOBILE_LINKS = 10_000
_MOST_PLACES = 256


@dataclass(slots=True)
class _Known:
    """What has been worked out for one sender. Paths are by headroom, for changing links."""

    tabled: dict[Radio, Link] | None = None
    """Its links to the devices in the table of links, which hold until a fault changes them."""
    audiences: dict[object, _Audience] = field(default_factory=dict)
    """By its place and the stations near it. A tour comes back to the same points."""
    complete_since: int = NEVER
    """Since when its audience has had every moving station in it."""
    tabled_paths: dict[float, _Paths] = field(default_factory=dict)
    paths: dict[float, tuple[_Paths, int]] = field(default_factory=dict)
    """With those to stations, and the time until which they hold."""


class AudienceCache:
    """Signals in the air keep the audience that they began with: it is replaced, never changed."""

    def __init__(self, loop: Clock, channel: Channel, radios: dict[int, Any]) -> None:
        self.stations: list[int] = []
        """The devices that are not in the table of links."""
        self._loop, self._channel, self._radios = loop, channel, radios
        self._links = channel.links
        self._horizon = channel.links.horizon()
        self._known: dict[int, _Known] = defaultdict(_Known)
        self._speeds: dict[int, float] = {}
        """Of the stations that have ever moved."""
        self._to_mobiles: dict[tuple[int, int, float], Link | None] = {}
        self._to_mobiles_until = 0

    def forget(self, senders: Iterable[int] | None = None) -> None:
        """An obstacle now answers differently, for these senders or for any."""
        self._to_mobiles.clear()
        for sender in self._radios if senders is None else senders:
            self._known.pop(sender, None)
            self._radios[sender].forget_audience()

    def station_moved(self) -> None:
        """A station has set off or come to rest."""
        self._to_mobiles.clear()
        stale: Iterable[int] = self.stations
        for address in self.stations:
            speed = self._channel.mobility[address].current_speed
            if speed > self._speeds.get(address, 0.0):
                self._speeds[address], stale = speed, self._radios
        for address in stale:
            self._known[address].paths.clear()
            self._radios[address].forget_audience()

    def link_to_mobile(self, sender: int, receiver: int, gain: float) -> Link | None:
        channel, key = self._channel, (sender, receiver, gain)
        if self._links.changing and self._loop.now >= self._to_mobiles_until:
            self._to_mobiles.clear()
            self._to_mobiles_until = self._links.next_change(self._loop.now)
        if key in self._to_mobiles:
            return self._to_mobiles[key]
        here, there = channel.end(sender), channel.end(receiver)
        link = channel.obstructed(here, there, channel.link(here, there, gain))
        moving = channel.mobility[receiver].current_speed or sender in self._speeds
        if not moving and len(self._to_mobiles) < _MOST_MOBILE_LINKS:
            self._to_mobiles[key] = link
        return link

    def renew(self, address: int) -> None:
        if self._links.changing:
            return self.renew_at(address, 0.0)
        channel, radio, known = self._channel, self._radios[address], self._known[address]
        here = channel.end(address)
        parked, mobile, radio.audience_expires = self._stations_near(here, self._horizon)
        if address in channel.rows and len(mobile) == len(self._speeds):
            # Nobody else can come, so look again only after as long as they have all been near.
            known.complete_since = min(known.complete_since, self._loop.now)
            radio.audience_expires += self._loop.now - known.complete_since
        else:
            known.complete_since = NEVER
        key = here, *parked, *mobile
        if (found := known.audiences.get(key)) is None:
            audience = self._sensors_reached(here, known)
            if parked or mobile:
                audience = audience | self._reached(here, parked) | dict.fromkeys(mobile, MOBILE)
            found = audience, _zones(radio, audience)
            if len(known.audiences) == _MOST_PLACES:
                known.audiences.clear()
            if not channel.mobility[address].current_speed:
                known.audiences[key] = found
        radio.audience, radio.zones = found

    def renew_at(self, address: int, gain: float) -> None:
        radio, known = self._radios[address], self._known[address].paths
        headroom = headroom_for(gain)
        if headroom not in known or known[headroom][1] <= self._loop.now:
            known[headroom] = self._might_hear(radio, headroom)
        (paths, zones), expires = known[headroom]
        if gain:
            radio.paths, radio.path_zones, radio.headroom = paths, zones, headroom
            radio.paths_expire = expires
        else:
            radio.audience, radio.zones = Reach(paths, 0.0, self._loop), zones
            radio.audience_expires = expires

    def _ends(self, rows: Iterable[int]) -> list[End]:
        channel = self._channel
        return [channel.end(channel.ids[row]) for row in rows]

    def _stations_near(self, here: End, horizon: float) -> tuple[list[End], list[Radio], int]:
        """The stations that might hear a node, parked and mobile, and until when that holds."""
        parked: list[End] = []
        mobile: list[Radio] = []
        holds = math.inf
        for address in self.stations:
            mobility = self._channel.mobility[address]
            position = mobility.position
            beyond = math.dist(here[1], position) - horizon
            if address == here[0]:
                if mobility.current_speed:
                    holds = min(holds, _STEP_METRES / mobility.current_speed)
            elif address in self._speeds:
                # Listing one too early costs little, and spares a look at every step of its way.
                if beyond <= horizon:
                    mobile.append(self._radios[address])
                holds = min(holds, max(beyond, horizon, _STEP_METRES) / self._speeds[address])
            elif beyond <= 0:
                parked.append((address, position))
        return parked, mobile, min(NEVER, self._loop.now + nanoseconds(holds))

    def _might_hear(self, radio: Radio, headroom: float) -> tuple[_Paths, int]:
        here, known = self._channel.end(radio.id), self._known[radio.id].tabled_paths
        if (row := self._channel.rows.get(radio.id)) is None:
            near = self._links.near(here[1], headroom)
            known[headroom] = self._paths_to(radio, here, self._ends(near), headroom)
        elif headroom not in known:
            ends = self._ends(self._links.paths_from(row, headroom))
            known[headroom] = self._paths_to(radio, here, ends, headroom)
        paths, zones = known[headroom]
        parked, mobile, expires = self._stations_near(here, self._links.horizon(headroom))
        if parked or mobile:
            more = self._paths_to(radio, here, parked, headroom)[0] | dict.fromkeys(mobile)
            paths = paths | more
            zones += tuple([station.zone for station in more if radio.contends])
        return (paths, zones), expires

    def _paths_to(self, radio: Radio, sender: End, ends: list[End], headroom: float) -> _Paths:
        channel = self._channel
        paths: dict[Radio, Path | None] = {}
        for end in ends:
            path, passes = channel.path(sender, end, headroom), channel.passes(sender, end)
            if path is not None and passes:
                paths[self._radios[end[0]]] = path if passes == 1 else path.obstructed(passes)
        return paths, _zones(radio, paths)

    def _sensors_reached(self, sender: End, known: _Known) -> dict[Radio, Link]:
        channel = self._channel
        if sender[0] not in channel.rows:
            return self._reached(sender, self._ends(self._links.near(sender[1])))
        if known.tabled is None:
            rows, links = self._links.from_sensor(channel.rows[sender[0]])
            known.tabled = {
                self._radios[end[0]]: link
                for end, mean in zip(self._ends(rows), links, strict=True)
                if (link := channel.obstructed(sender, end, mean))
            }
        return known.tabled

    def _reached(self, sender: End, ends: Iterable[End]) -> dict[Radio, Link]:
        channel = self._channel
        reached = {}
        for end in ends:
            if link := channel.obstructed(sender, end, channel.mean_link(sender, end)):
                reached[self._radios[end[0]]] = link
        return reached


def _zones(sender: Radio, audience: Iterable[Radio]) -> tuple[Zone, ...]:
    return tuple({listener.zone for listener in audience}) if sender.contends else ()
