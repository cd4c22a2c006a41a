"""Getting tables to the sensors: bundles that split on their way down a tree, hop by hop."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, replace

import msgpack
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order, dijkstra

from ...nodes import Sensor, message
from ...sink import Sink, Survey
from ..pacing import insist, slot
from .tables import Changes
from .timetable import Timetable

_PARCEL_BYTES = 160
"""With a timetable and a path this makes three frames. Longer messages founder on poor links."""
_ADDRESS_BYTES = 6
_PAUSES = (0, 2, 10, 40, 160)
"""Slots before each series of tries, so that a bundle outlasts a passing fault."""
_OTHER_ENTRIES = 3


@message
class Parcel:
    sensor: int
    changes: Changes | None
    """None for a sensor that only passes the bundle on."""
    whole: bool
    """Whether the changes are to an empty table, rather than to the edition before."""
    below: list[Parcel]


@message
class Bundle:
    timetable: Timetable
    parcel: Parcel


class Relay:
    """A sensor's part: it keeps its own parcel and hands each neighbour those beyond it."""

    def __init__(self, node: Sensor, on_parcel: Callable[[Timetable, Parcel], None]) -> None:
        self._node = node
        self._on_parcel = on_parcel
        self._edition = 0
        self._latest: tuple[Bundle | None, float] = None, 0.0
        self._queues: dict[int, asyncio.Lock] = defaultdict(asyncio.Lock)
        node.on(Bundle, self._open)

    def _open(self, _: int, bundle: Bundle) -> None:
        node, (latest, until) = self._node, self._latest
        # A repeat, after lost ACKs, would otherwise be doubled all the way down.
        if bundle == latest and node.now < until:
            return
        self._latest = bundle, node.now + 4 * slot(node)
        self._edition = max(self._edition, bundle.timetable.edition)
        if bundle.parcel.changes is not None:
            self._on_parcel(bundle.timetable, bundle.parcel)
        for parcel in bundle.parcel.below:
            node.spawn(self._pass_on(replace(bundle, parcel=parcel)))

    async def _pass_on(self, bundle: Bundle) -> None:
        node, child = self._node, bundle.parcel.sensor
        for pause in _PAUSES:
            await asyncio.sleep(pause * slot(node))
            async with self._queues[child]:
                if bundle.timetable.edition < self._edition or await insist(node, child, bundle, 6):
                    return


class Courier:
    """The sink's part: it hands the parcels for each connected part of the field to one sensor."""

    def __init__(self, node: Sink, survey: Survey, parcels: Mapping[int, Parcel]) -> None:
        self._node, self._survey, self._parcels = node, survey, parcels
        parts = connected_components(survey.etx, directed=False)[1].tolist()
        self._part: dict[int, int] = dict(zip(survey.ids, parts, strict=True))
        self._waiting = {self._part[sensor] for sensor in parcels}

    @property
    def done(self) -> bool:
        return not self._waiting

    @property
    def seconds(self) -> float:
        """About how long the parcels take to arrive once they are handed over."""
        bundles = sum(map(_size, self._parcels.values())) / _PARCEL_BYTES
        return 2 * slot(self._node) + 30 * bundles * self._node.settings.broadcast_time

    def part(self, sensor: int) -> int | None:
        """The sensor's part of the field, if that still awaits its parcels."""
        part = self._part.get(sensor)
        return part if part in self._waiting else None

    async def hand_over(self, timetable: Timetable, sensor: int) -> None:
        """Give a sensor within earshot the parcels for its part; failing that, its neighbour."""
        if (part := self.part(sensor)) is None:
            return
        survey = self._survey
        links = survey.etx[[survey.index[sensor]]]
        away = np.hypot(*(survey.positions[links.indices] - self._node.position).T)
        others = links.indices[away.argsort(kind="stable")[:_OTHER_ENTRIES]].tolist()
        silent: list[int] = []
        for entry in (survey.index[sensor], *others):
            for parcel in self._packed(timetable, entry, silent):
                if not await insist(self._node, parcel.sensor, Bundle(timetable, parcel), 12):
                    silent.append(entry)
                    break
            else:
                self._waiting.discard(part)
                return

    def _packed(self, timetable: Timetable, entry: int, silent: list[int]) -> Iterator[Parcel]:
        """Sensors that follow each other depth first share most of their path, and so a bundle."""
        ids = self._survey.ids
        order, above = self._tree(entry, silent)
        room = max(_PARCEL_BYTES, 2 * len(msgpack.packb(astuple(timetable))))
        packed: dict[int, Parcel] = {}
        filled = 0
        for place in order:
            if (parcel := self._parcels.get(ids[place])) is None:
                continue
            if packed and filled + _size(parcel) > room:
                yield packed[entry]
                packed, filled = {}, 0
            filled += _size(parcel)
            packed[place] = replace(parcel, below=[])
            while place != entry:
                below, place = packed[place], above[place]
                known = place in packed
                packed.setdefault(place, Parcel(ids[place], None, False, [])).below.append(below)
                if known:
                    break
        if packed:
            yield packed[entry]

    def _tree(self, entry: int, silent: list[int]) -> tuple[list[int], list[int]]:
        """Over good links and full batteries: the sensors depth first, and each one's parent."""
        survey = self._survey
        links = survey.etx.tocoo()
        toll = survey.energy.max() / np.maximum(survey.energy, 1e-3 * survey.energy.max())
        toll[silent] = 1e9
        # A bundle is several frames that must all arrive, so a poor link is worse than its ETX.
        costs = csr_array((links.data**3 * toll[links.row], (links.row, links.col)), links.shape)
        above = dijkstra(costs, indices=entry, return_predecessors=True)[1]
        reached = np.flatnonzero(above >= 0)
        tree = csr_array((np.ones(len(reached)), (above[reached], reached)), links.shape)
        return depth_first_order(tree, entry)[0].tolist(), above.tolist()


def _size(parcel: Parcel) -> int:
    return _ADDRESS_BYTES + len(msgpack.packb(parcel.changes))
