"""What each of a survey's edges costs on the emulated radio."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.sparse import csr_array, vstack

from ...nodes.radio import phy
from ...nodes.radio.costs import Leg, link_energy
from ...nodes.radio.links import USABLE_ETX, delivery
from ...nodes.radio.paths import Link, Path
from ...sink import Survey
from ...sink.planners.parts.edges import NO_EDGE, Edges, Floats, Indices, To
from .field import Field

_NO_LINK: Link = (0.0, 0.0, 0.0)


class LinkCosts:
    """A survey's `link_costs`. They are worked out only when needed, as many runs never ask."""

    def __init__(self, field: Field, plain: Survey, size: int) -> None:
        self._plain, self._size = plain, size
        self._links, self._hardware, self._radio = field.links, field.hardware, field.scenario.radio

    def __call__(self, edges: Edges) -> Edges:
        """A survey may be an edited copy. Its edges' costs are then scaled in proportion."""
        plain, exact = self._plain.ways, self._exact
        place = np.array([self._plain.index.get(sensor, -1) for sensor in edges.ids], dtype=np.intp)
        rows = plain.find(edges.to, place[edges.sender], place[edges.peer])
        known = (rows != NO_EDGE) & (place[edges.sender] >= 0) & (place[edges.peer] >= 0)

        def scaled(own: Floats, asked: Floats, usual: Floats) -> Floats:
            own, usual = own[rows], usual[rows]
            in_proportion = own * (asked / np.where(usual > 0, usual, 1))
            return np.where(known, np.where(usual > 0, in_proportion, own + asked), asked)

        edges = replace(
            edges,
            send=scaled(exact.send, edges.send, plain.send),
            receive=scaled(exact.receive, edges.receive, plain.receive),
            out_of_range=known & exact.out_of_range[rows],
        )
        if exact.coverage is None:
            return edges
        return replace(
            edges,
            overhear=known * scaled(exact.overhear, edges.etx, plain.etx),
            coverage_row=exact.coverage_row[rows],
            coverage=csr_array(exact.coverage[:, place] * (place >= 0)),
        )

    @cached_property  # Saves about 13% of `plan` when maxlife tries a dozen tour limits.
    def _exact(self) -> Edges:
        plain, links = self._plain.ways, self._links
        out, back, away = self._both_directions(plain)
        plain = replace(plain, out_of_range=(plain.to == To.STANDING_SINK) & np.isnan(away))
        # The sink may be out of the reach even of a sensor that it stands at.
        linked = (out[:, 1] > 0) & (back[:, 1] > 0)
        level = np.zeros(len(plain), dtype=np.intp)
        if len(links.powers) > 1:
            level = np.searchsorted(links.powers, [links.least_power(snr) for snr in back[:, 0]])
        joules = np.array([plain.send, plain.receive, plain.overhear])
        for place, to_station in product(range(len(links.powers)), (False, True)):
            rows = np.flatnonzero(
                linked & (level == place) & ((plain.to != To.SENSOR) == to_station)
            )
            joules[:, rows] = link_energy(
                self._hardware,
                self._size,
                Leg(out[rows], back[rows]),
                self._at_lower_power(plain.only(rows), back[rows], away[rows], links.powers[place]),
                to_station=to_station,
                retries=self._radio.retries,
                contends=self._radio.mac != "ideal",
            )
        send, receive, overhear = joules
        if not overhear.any():
            return replace(plain, send=send, receive=receive)
        return replace(
            plain,
            send=send,
            # The receiver is also charged for overhearing, and must not pay twice.
            receive=np.where(plain.to == To.SENSOR, receive - overhear, 0).clip(min=0),
            overhear=overhear,
            coverage_row=level * len(plain.ids) + plain.sender,
            coverage=csr_array(vstack([self._coverage(power) for power in links.powers])),
        )

    def _coverage(self, power: float) -> csr_array:
        links, count = self._links, len(self._plain)
        heard = np.ones(len(links))
        if gain := power - self._hardware.tx_power:
            pairs = zip(links.senders.tolist(), links.receivers.tolist(), strict=True)
            heard *= [_mean(links.paths_from(a).get(b), gain) != _NO_LINK for a, b in pairs]
        coverage = csr_array((heard, (links.senders, links.receivers)), shape=(count, count))
        coverage.eliminate_zeros()
        return coverage

    def _at_lower_power(self, edges: Edges, back: Floats, away: Floats, power: float) -> Leg | None:
        """The edges' links at the `power` that power control chose; None at the default power."""
        if not (gain := power - self._hardware.tx_power):
            return None
        links, out = self._links, np.zeros((len(edges), 3))
        ends = zip(edges.sender.tolist(), edges.peer.tolist(), away.tolist(), strict=True)
        for edge, (row, peer, metres) in enumerate(ends):
            if math.isnan(metres):
                out[edge] = _mean(links.paths_from(row)[peer], gain)
            else:
                out[edge] = _mean(links.path_with_station(row, metres, up=True), gain)
        return Leg(out, back, power)

    def _both_directions(self, edges: Edges) -> tuple[Floats, Floats, Floats]:
        """Each edge's `Link`, its ACK's, and the metres to the sink or base (NaN for a sensor).

        The survey assumes that a standing sink hears its stop's neighbours. Where the link to the
        sink is unusable, the link to the stop is used in its place.
        """
        links, count, points = self._links, len(edges.ids), self._plain.positions
        table = np.array([link for row in range(count) for link in links.from_sensor(row)[1]])
        keys = links.senders * count + links.receivers

        def between(senders: Indices, receivers: Indices) -> Floats:
            return table.reshape(-1, 3)[np.searchsorted(keys, senders * count + receivers)]

        out, back = np.zeros((2, len(edges), 3))
        apart = edges.sender != edges.peer
        out[apart] = between(edges.sender[apart], edges.peer[apart])
        back[apart] = between(edges.peer[apart], edges.sender[apart])
        stations = np.where((edges.to == To.BASE)[:, None], self._plain.start, points[edges.peer])
        away = np.hypot(*(stations - points[edges.sender]).T)
        away[edges.to == To.SENSOR] = np.nan
        for edge in np.flatnonzero(edges.to != To.SENSOR).tolist():
            row, metres = int(edges.sender[edge]), float(away[edge])
            up, down = (links.stations.link(row, metres, up=up) for up in (True, False))
            probability = delivery(up, links.reading_bits) * delivery(down, phy.ACK_BITS)
            if apart[edge] and probability * USABLE_ETX < 1:
                away[edge] = np.nan
            else:
                out[edge], back[edge] = up or _NO_LINK, down or _NO_LINK
        return out, back, away


def _mean(path: Path | None, gain: float) -> Link:
    """The link at `gain` dB over the usual power, with nothing that changes in time."""
    if path is None:
        return _NO_LINK
    steady = Path(path.receiver, path.level, path.cutoff, path.kept, path.probability, path.bits)
    return steady.link(gain, 0) or _NO_LINK
