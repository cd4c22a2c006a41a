"""Ties the links of a file to the nodes of a field."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...text.wording import some
from .cells import EVERY_CHANNEL, as_name, quote
from .deployment import MeasuredLinks, Name
from .link_table import LinkRows
from .timeline import build_timeline, means_over_time

_POOR_DELIVERY = 0.1
"""A delivery probability. If no link reaches it, the values are probably in another unit."""


def match_links(rows: LinkRows, names: Sequence[Name], channel: int | None = None) -> MeasuredLinks:
    origin, size = rows.table.origin, len(names)
    places = places_of(rows.names, names)
    senders, receivers = places[rows.senders], places[rows.receivers]
    known = (senders >= 0) & (receivers >= 0)
    if not known.all():
        unknown = _listed([rows.names[at] for at in np.flatnonzero(places < 0)])
        first = int(rows.numbers[known.argmin()])
        if not known.any():
            cause = f"no link joins two nodes of the field: the links name {unknown}"
            raise origin.error(f"{cause}, but the nodes are {_listed(names)}", first)
        count = np.count_nonzero(~known)
        if set(rows.names) == set(range(size)) and set(names) == set(range(1, size + 1)):
            unknown += ". If the links count from 0 and the positions from 1, renumber one file"
        origin.warn(f"skipped {count:,} row(s) naming ids with no position: {unknown}", first)
    loops = known & (senders == receivers)
    origin.warn_rows("skipped a link from a node to itself", rows.numbers[loops].tolist())
    keep = known & ~loops & _on_channel(rows, channel)

    pairs, first_rows, group, counts = np.unique(
        senders[keep] * size + receivers[keep],
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    measured = rows.values[keep]
    repeated = bool((counts > 1).any())
    if rows.table.repeats == "bursts":
        origin.warn("a burst with no row for a link counts as not heard")
    if rows.table.repeats == "bursts" and rows.unit == "probability":
        # A burst that was not heard leaves no row. The best receiver tells how many were sent.
        loose = np.bincount(group[rows.channels[keep] == rows.unknown_channel], None, len(pairs))
        bursts = np.zeros(size, dtype=np.intp)
        np.maximum.at(bursts, pairs // size, counts - loose)
        counts = loose + bursts[pairs // size] * (counts > loose)
    values = np.bincount(group, measured, len(pairs)) / counts
    if rows.means is not None:
        values = rows.means[keep][first_rows]
    mixed = channel is None and len(set(rows.channel_names) - {""}) > 1
    if rows.times is None and mixed:
        origin.warn("each link is its mean over all channels; field.channel picks one")
    if rows.times is None and rows.dated and repeated:
        origin.warn(
            "each link is the mean of its rows, however long each held; "
            "field.replay = true follows the times"
        )
    if not (rows.table.repeats or rows.dated or mixed):
        differs = rows.numbers[keep][measured != measured[first_rows][group]]
        origin.warn_rows(
            "a link is listed again with another value; the mean is used", differs.tolist()
        )
    listed = pairs
    if rows.both_ways:
        # np.unique keeps the first of two, so a listed direction wins over a mirrored one.
        pairs, chosen = np.unique(np.append(pairs, _reversed(pairs, size)), return_index=True)
        values, listed = np.tile(values, 2)[chosen], np.tile(listed, 2)[chosen]
    if rows.unit == "probability":
        pairs, listed, values = pairs[values > 0], listed[values > 0], values[values > 0]
    origin.limit_links(len(pairs))

    if not len(pairs):
        origin.warn("no link delivers anything, so no sensor can hear another")
    elif rows.unit == "probability" and values.max() < _POOR_DELIVERY:
        origin.warn(f"the best link delivers only {values.max():.2%} of its frames")
    if len(pairs):
        one_way = np.count_nonzero(~np.isin(_reversed(pairs, size), pairs, assume_unique=True))
        if 2 * one_way > len(pairs):
            origin.warn(
                f"{one_way:,} of {len(pairs):,} links are one-way and cannot carry an "
                "acknowledgement; a link that works both ways needs a row for each"
            )
    timeline = None
    if rows.times is not None:
        followed = (divmod(pair, size) for pair in listed.tolist())
        timeline = build_timeline(rows, keep, (senders, receivers), followed)
        if rows.means is None and rows.table.repeats != "bursts":
            values = means_over_time(timeline, values)
    return MeasuredLinks(pairs // size, pairs % size, values.astype(float), rows.unit, timeline)


def _on_channel(rows: LinkRows, channel: int | None) -> NDArray[np.bool_]:
    # A timeline that we saved holds only the channel that was chosen.
    if channel is None or rows.means is not None:
        return np.ones(len(rows.values), dtype=bool)
    if {channel, EVERY_CHANNEL}.isdisjoint(rows.channel_names):
        named = sorted((n for n in rows.channel_names if n != ""), key=lambda n: f"{n:>9}")
        has = f"its channels are {some(named)}" if named else "it names none; leave the key out"
        raise rows.table.origin.error(f"field.channel is {channel}, but {has}")
    cause = f"a link without a channel is taken to hold on channel {channel} too"
    rows.table.origin.warn_rows(cause, rows.numbers[rows.channels == rows.unknown_channel].tolist())
    wanted = np.array([name in (channel, EVERY_CHANNEL, "") for name in rows.channel_names])
    return wanted[rows.channels]


def _reversed(pairs: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    return pairs % size * size + pairs // size


def places_of(wanted: Sequence[Name], names: Sequence[Name]) -> NDArray[np.intp]:
    """The row of each wanted id, or -1."""
    exact = {as_name(str(name)): at for at, name in enumerate(names)}
    spellings = [_loosely(name) for name in names]
    counts = Counter(spellings)
    loose = {spelling: at for at, spelling in enumerate(spellings) if counts[spelling] == 1}
    return np.array([exact.get(n, loose.get(_loosely(n), -1)) for n in wanted], dtype=np.intp)


def _loosely(name: Name) -> str:
    """Tools differ in letter case, and in what they put between the bytes of an address."""
    text = unicodedata.normalize("NFC", str(name)).casefold()
    return re.sub("[:-]", "", text) if re.fullmatch(r"(\w\w[:-]){5,7}\w\w", text) else text


def _listed(names: Sequence[Name]) -> str:
    return some([name if isinstance(name, int) else quote(name) for name in names], 5)
