"""What a central planner is told about the field."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from .edges import Edges, To
from .edges import Floats as Floats
from .edges import Indices as Indices

Point = tuple[float, float]

GOOD_ETX_FACTOR = 2
"""A link is good if its ETX is at most this many times the best possible."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """Positions, batteries, links and costs. Arrays are indexed like `ids`.

    Moving one reading over a link takes ETX transmissions; each costs the sender `send_cost` and
    the receiver `receive_cost`. `link_costs` may refine these plain costs link by link, and `ways`
    holds the result, which is what plans are charged.
    """

    ids: tuple[int, ...]
    """The sensors' ids."""
    positions: Floats
    """Shape (n, 2), metres."""
    energy: Floats
    """Joules."""
    rate: Floats
    """Readings per period."""
    etx: csr_array
    """Symmetric, shape (n, n), with an entry for each usable link."""
    start: Point
    """The (x, y) at which the sink starts."""
    start_etx: Floats
    """ETX from each sensor to a station at `start`; infinite where there is no usable link."""
    tour_limit: float
    """The longest tour allowed, in metres."""
    send_cost: float
    """Joules that one transmission of a reading costs its sender."""
    receive_cost: float
    """Joules that it costs its receiver."""
    period: float = 10.0
    """Seconds between readings at a rate of one."""
    speed: float = 1.0
    """The sink's speed in metres per second."""
    base: bool = False
    """Whether a base station stands at `start`. Every tour must then pass through it."""
    upload_etx: float = 1.0
    """ETX from a sensor to the sink standing beside it."""
    idle_power: float = 0.0
    """Watts that every sensor draws whatever it does."""
    seed: int = 1
    """For planners that draw at random."""
    upload_cost: float | None = None
    """Joules for one transmission to the sink or base, where that is not `send_cost`."""
    link_costs: Callable[[Edges], Edges] | None = None
    """A function that takes the `Edges` at their plain costs, and returns them with exact ones."""
    buffer: float = math.inf
    """The most readings that a sensor can hold."""
    timely_tour: float | None = None
    """As in `Settings`. A planner need not read it, since `tour_limit` is no more than this."""
    starts: tuple[Point, ...] = ()
    """Where there are several sinks, the start of each, with `start` first. Otherwise empty."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "etx", with_int32_indices(self.etx))

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[int, int]:
        """Each id's index in the arrays."""
        return {sensor: place for place, sensor in enumerate(self.ids)}

    @cached_property
    def ways(self) -> Edges:
        """The edges of the routing graph with their costs: a "way" is a directed edge."""
        links, everyone = self.etx.tocoo(), np.arange(len(self))
        real = (links.data > 0) & np.isfinite(links.data)
        linked = links.row[real], links.col[real], links.data[real]
        heard = np.flatnonzero(self.base & np.isfinite(self.start_etx))
        groups = {
            To.SENSOR: linked,
            To.STANDING_SINK: linked,
            To.VISITING_SINK: (everyone, everyone, np.full(len(self), float(self.upload_etx))),
            To.BASE: (heard, heard, self.start_etx[heard]),
        }
        to = np.repeat(list(groups), [len(group[0]) for group in groups.values()])
        sender, peer, etx = map(np.concatenate, zip(*groups.values(), strict=True))
        upload_cost = self.send_cost if self.upload_cost is None else self.upload_cost
        plain = Edges(
            ids=self.ids,
            to=to,
            sender=sender,
            peer=peer,
            etx=etx,
            send=etx * np.where(to == To.SENSOR, self.send_cost, upload_cost),
            receive=etx * np.where(to == To.SENSOR, self.receive_cost, 0),
            overhear=np.zeros(len(to)),
            coverage_row=sender,
            out_of_range=np.zeros(len(to), dtype=bool),
        )
        return plain if self.link_costs is None else self.link_costs(plain)

    @cached_property
    def good_etx(self) -> csr_array:
        """The links for planners that count hops or metres and so cannot see quality.

        These are the links within twice the best possible ETX, and the least poor ones needed to
        keep connected what `etx` connects.
        """
        good = self.etx.copy()
        good.data[good.data > GOOD_ETX_FACTOR * self.upload_etx] = 0
        bridges = csr_array(minimum_spanning_tree(self.etx))
        good = csr_array(good.maximum(bridges).maximum(bridges.T))
        good.eliminate_zeros()
        return good


def starts_of(survey: Survey) -> tuple[Point, ...]:
    """The start of each sink, whether there is one or several."""
    return survey.starts or (survey.start,)


def with_int32_indices(links: csr_array) -> csr_array:
    """A copy with 32-bit indices, which the matrices derived from it inherit.

    The graph routines of scipy before 1.17.1 crash on the 64-bit ones that numpy's integers give.
    """
    links = csr_array(links, dtype=float)
    parts = links.data, links.indices.astype(np.int32), links.indptr.astype(np.int32)
    return csr_array(parts, shape=links.shape, copy=True)
