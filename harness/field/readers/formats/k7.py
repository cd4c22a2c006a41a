"""K7 connectivity traces: a line of JSON, then a row per link, time and channel.

Channel -1 stands for every channel. A row with an empty channel counts whichever is chosen.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from ....text.reading import Source
from ..cells import EVERY_CHANNEL, cell_at, channel_name
from ..deployment import Name
from ..headings import heading, names_links
from ..table import Contents, Origin, Row, Table
from .delimited import read_delimited

PATTERN = r"(?im)\A\s*\"?\{.*\n\s*(?=[^\n{\[]*\bsrc\b)(?=[^\n{\[]*\bdst\b)[^\n{\[:]*$"
_SAVED = re.compile(r'\{"timeline": (\d+), "end": ([\d.e+-]+)')
_CHANNELS = re.compile(r'channels"+\s*:\s*\[([\d, ]*)')
_KEY = ("time", "sender", "receiver")
_STOP = re.compile(r'stop_date"+\s*:\s*"+([^"]+)')


def read_k7(origin: Origin, source: Source) -> Contents:
    table = _table(origin, source)
    header = [cell.lower() for cell in table.header or []]
    if not names_links(header):
        raise origin.error("has no header with src and dst, so it is not a K7 trace")
    table.repeats = "reports"
    if stop := _STOP.search(source.head):
        table.stop = stop[1]
    if saved := _SAVED.match(source.head):
        if saved[1] != "1":
            raise origin.error("was saved by a later motefield; upgrade to read it")
        table.stop, table.mean_at = saved[2], len(header) - 1
    if "channel" in header:
        at = header.index("channel")
        if any(_channel(cells, at) != "" for _, cells in table.sample):
            table.repeats = "bursts"
            table.rows = _by_channel(source, table, iter(table.rows), at)
    return Contents(links=table)


def _table(origin: Origin, source: Source) -> Table:
    return read_delimited(origin, source, skip=int(source.head.lstrip('" \n').startswith("{")))


def _by_channel(source: Source, table: Table, rows: Iterator[Row], at: int) -> Iterator[Row]:
    """The rows, where those that name a channel outrank others of the same link and time.

    A row without a channel then only sums them up, and one for every channel fills in the rest.
    """
    channels: set[Name] = set()
    held_back: list[Row] = []
    for number, cells in rows:
        channels.add(channel := _channel(cells, at))
        if channel in ("", EVERY_CHANNEL):
            held_back.append((number, cells))
        else:
            yield number, cells
    if EVERY_CHANNEL in channels:
        table.repeats = "reports"  # in TSCH-Sim a value holds until the link's next row
    channels -= {"", EVERY_CHANNEL}
    if channels and (listed := _CHANNELS.search(source.head)):
        channels.update(map(int, re.findall(r"\d{1,9}", listed[1])))
    key = [place for place, cell in enumerate(table.header or []) if heading(cell).role in _KEY]
    named: dict[tuple[str, ...], set[Name]] = defaultdict(set)
    for _, cells in _table(table.origin, source).rows if held_back and channels else ():
        if (channel := _channel(cells, at)) in channels:
            named[_picked(cells, key)].add(channel)
    summaries = []
    for number, cells in held_back:
        own = named.get(_picked(cells, key), set())
        if channels and _channel(cells, at) == EVERY_CHANNEL:
            for other in sorted(map(str, channels - own)):
                yield number, [*cells[:at], other, *cells[at + 1 :]]
        elif own:
            summaries.append(number)
        else:
            yield number, cells
    cause = "skipped a row without a channel, as a summary of those with one"
    table.origin.warn_rows(cause, summaries)


def _picked(cells: list[str], places: list[int]) -> tuple[str, ...]:
    return tuple(cells[at] for at in places if at < len(cells))


def _channel(cells: list[str], at: int) -> Name:
    return channel_name(cell_at(cells, at))
