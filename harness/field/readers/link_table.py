"""From a table to directed links, in whatever unit it gives them."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...text.limits import MAX_LINKS, TOO_MANY_LINKS
from .cells import cell_at, channel_name, is_number, lacks_value, quote, split_unit
from .columns import Column, Columns, check_width, from_header, from_setting, too_wide, unused
from .deployment import LinkUnit, Name
from .headings import LINK_WORDS, QUALITIES, WHEN, heading, names_positions
from .layout import SAMPLE, QuotedId, is_summary
from .qualities import IN_DECIBELS, RANGES, Qualities, Unit, settle
from .table import Origin, Row, Table
from .times import moment, read_times

_KEY = "field.links_columns"
_PICKS = {2: ("sender", "receiver"), 3: ("sender", "receiver", "value")}
_WHICH = (
    f"{_KEY} names the columns in order: sender, receiver, one of probability, percent, loss, "
    'etx, gain, pathloss or snr, and "-" to skip one'
)


@dataclass
class LinkRows:
    """Links as a file lists them: not yet matched to nodes, with repeats and zeros."""

    table: Table
    names: list[Name]
    senders: NDArray[np.intp]
    receivers: NDArray[np.intp]
    """Both index `names`."""
    numbers: NDArray[np.intp]
    values: NDArray[np.float64]
    unit: LinkUnit
    both_ways: bool
    """A link that is listed in one direction only also holds in the other."""
    channels: NDArray[np.intp]
    """Indexes `channel_names`."""
    channel_names: list[Name]
    dated: bool
    """The table has a time column."""
    times: NDArray[np.float64] | None = None
    """Seconds from the first, if asked for."""
    stop: float | None = None
    """On the same clock, the end that the file states."""
    means: NDArray[np.float64] | None = None
    """By row, where the file states them."""

    @property
    def unknown_channel(self) -> int:
        """Its index in `channel_names`, or -1 if every row has a channel."""
        return self.channel_names.index("") if "" in self.channel_names else -1


class _Labels:
    """A dictionary-encoded column: each distinct cell is stored once."""

    def __init__(self, *columns: Column | None) -> None:
        self.places = [column.at for column in columns if column]
        self.codes = array("q")
        self.cells: dict[str, int] = {}

    def add(self, cells: list[str]) -> None:
        cell = " ".join([cells[at] for at in self.places if at < len(cells)]).strip()
        self.codes.append(self.cells.setdefault(cell, len(self.cells)))


def read_links(
    table: Table, names: Sequence[str] | None, unit: Unit | None, timed: bool = False
) -> LinkRows:
    origin = table.origin
    columns = _choose_columns(table, names)
    when = _take_when(table, columns)
    clock = when.get("time") or when.get("date")
    if timed and not clock:
        raise origin.error(
            "has no column of times, which field.replay needs; head it `time`, "
            f'or name it "time" in {_KEY}'
        )
    # A stated unit also chooses between several columns of values.
    role = next((role for role in (unit, *QUALITIES) if role in columns), None)
    value = columns[role] if role else None
    if names is None and table.header:
        used = [columns["sender"], columns["receiver"], *when.values()]
        value = _settle_header(table, [column.at for column in used], role, value, unit)
    if table.matrix:
        in_db = unit in ("gain", "pathloss", "etx") or (value is not None and value.unit == "db")
        losses = "loss" in (unit, role) and not in_db
        zero = "a link with no loss" if losses else None
        if (unit or role) == "snr" and not table.zero_diagonal:
            zero = "a link at 0 dB"
        origin.warn(f"{table.matrix}, and 0 is {zero or 'no link'}")
        if zero:
            table.rows = table.with_zeros()
    channels, times = _Labels(when.get("channel")), _Labels(when.get("date"), when.get("time"))
    means = _Labels(None if table.mean_at is None else Column(table.mean_at))
    labels = [each for each in [channels, means, *[times] * timed] if each.places]
    ids, ends, numbers, values, written = _gather(table, columns, value, labels, names is None)
    if value is None:
        if len(values):
            origin.warn("the links have no quality, so each delivers every frame")
        unit = "probability"
    else:
        unit, values = settle(Qualities(origin, numbers, values, written or value.unit), role, unit)
    both_ways = unit == "etx" or (value is None and bool(table.sample))
    kind = IN_DECIBELS.get(unit, "probability")
    spelled = [channel_name(cell) for cell in channels.cells] or [""]
    known = {name: at for at, name in enumerate(dict.fromkeys(spelled))}
    codes = np.asarray(channels.codes) if channels.places else np.zeros(len(values), np.intp)
    rows = LinkRows(
        *(table, ids, ends[0::2], ends[1::2], numbers, values, kind, both_ways),
        channels=np.array([known[name] for name in spelled])[codes],
        channel_names=list(known),
        dated=clock is not None,
    )
    if timed and clock:
        _set_times(rows, times, clock.unit)
    if means.cells:
        stated = np.array([_odd_number(origin, 1, cell)[0] for cell in means.cells])
        rows.means = stated.clip(*RANGES[kind][:2])[np.asarray(means.codes)]
    return rows


def _settle_header(
    table: Table, used: list[int], role: str | None, value: Column | None, unit: Unit | None
) -> Column | None:
    """The column of values. It warns of every column and unit that is not used."""
    origin, header = table.origin, table.header or []
    spare = [at for at, cell in enumerate(header) if cell and at not in used]
    if value is None and unit and len(spare) == 1:
        return Column(spare[0], heading(header[spare[0]]).unit)
    others = ", ".join(unused(table, [*used, value.at if value else -1])[:12])
    if value is None and table.sample and spare:
        raise origin.error(f"which of {others} is a link's quality, and in what unit? {_WHICH}")
    if others and not table.repeats:
        advice = "" if value else f". Is one of them the links' quality? {_WHICH}"
        origin.warn(f"columns of the links not used: {others}{advice}")
    if value and unit is None:
        if role == "value" and header[value.at] != "value":
            origin.warn(f"{quote(header[value.at])} is taken as the links' quality")
        if value.unit not in ("", "%", "db", "dbm", "01"):
            origin.warn(f"the unit in {quote(header[value.at])} is not understood, and not used")
    return value


def _take_when(table: Table, columns: Columns) -> Columns:
    """Moves the time and channel out of `columns`. The header gives those that are not named."""
    when = {role: columns.pop(role) for role in WHEN if role in columns}
    taken = {column.at for column in (*columns.values(), *when.values())}
    headed = from_header(table, {w: h for w, h in LINK_WORDS.items() if h.role in WHEN}, _KEY)
    return {role: column for role, column in headed.items() if column.at not in taken} | when


def _set_times(rows: LinkRows, times: _Labels, unit: str) -> None:
    if not times.cells:
        raise rows.table.origin.error("has no links for field.replay to follow")
    codes = np.asarray(times.codes)
    lines = rows.numbers[np.unique(codes, return_index=True)[1]].tolist()
    seconds = read_times(rows.table.origin, list(times.cells), lines, unit)
    # Microseconds, because a float that counts from 1970 holds no more.
    rows.times = np.round(seconds - seconds.min(), 6)[codes]
    if (stop := moment(rows.table.stop)) and moment(next(iter(times.cells))):
        rows.stop = round(stop - float(seconds.min()), 6)
    if rows.table.mean_at is not None:
        rows.stop = _odd_number(rows.table.origin, 1, rows.table.stop)[0]


def _choose_columns(table: Table, names: Sequence[str] | None) -> Columns:
    ends = {"sender", "receiver"}
    if names is not None:
        columns = from_setting(table, names, LINK_WORDS, _KEY, _PICKS)
        if not columns.keys() >= ends:
            raise table.origin.error(f"{_KEY} needs a sender and a receiver")
        return columns
    columns = from_header(table, LINK_WORDS, _KEY)
    if columns.keys() >= ends:
        return columns
    columns = {role: column for role, column in columns.items() if role not in WHEN}
    if names_positions(table.header or []):
        raise table.origin.error("holds positions, not links; give it as field.positions")
    rows = table.peek(SAMPLE)
    if not rows:
        return {"sender": Column(0), "receiver": Column(1)}
    shapes = sorted(([at for at, cell in enumerate(cells) if cell] for _, cells in rows), key=len)
    filled = shapes[len(shapes) // 2]
    roles = _PICKS.get(len(filled), ())
    inferred = {role: Column(at) for role, at in zip(roles, filled, strict=False)}
    value = next((role for role in QUALITIES if role in columns), None)
    if value and inferred.get("value") == Column(columns[value].at):
        del inferred["value"]
        inferred[value] = columns[value]
    elif table.header and len(filled) == 3:
        inferred = {}  # the third column could as well be a distance or a loss rate
    if not inferred or any(inferred.get(role) != column for role, column in columns.items()):
        raise table.origin.error(
            f"ambiguous: {len(filled)} columns, and no header that says what they hold. Is each "
            f"row one link? Then {_WHICH}. Is each row a sender, with a column for each receiver? "
            'Then set field.links_format = "matrix"',
            rows[0][0],
        )
    return inferred


def _gather(
    table: Table, columns: Columns, value: Column | None, labels: list[_Labels], check: bool
) -> tuple[list[Name], NDArray[np.intp], NDArray[np.intp], NDArray[np.float64], str]:
    """Ids, alternating senders and receivers, row numbers, values and the unit in the cells.

    Rows stream into arrays, so that a link costs 32 bytes here rather than 300.
    """
    origin = table.origin
    sender, receiver = columns["sender"].at, columns["receiver"].at
    width = max(sender, receiver, value.at if value else 0) + 1
    usual = len(table.header or []) or width
    indices: dict[str, int] = {}
    ids: dict[Name, int] = {}
    ends, numbers, values = array("q"), array("q"), array("d")
    empty: list[int] = []
    skipped: list[Row] = []
    units: dict[str, int] = {}
    numbered = _numbered_columns(table, {0, sender, receiver})
    for number, cells in table.rows:
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        pair = cells[sender], cells[receiver]
        # A row between known, numbered nodes is no total. Not checking those saves 24%.
        if not (pair[0] in indices and pair[1] in indices and cells[0][:1].isdigit()):
            if any(is_summary(cells[at], each) for at, each in numbered.items()):
                skipped.append((number, cells if not skipped else []))
                continue
            if any(numbered.get(at) and lacks_value(cells[at]) for at in (sender, receiver)):
                pair = "", ""
        text = cells[value.at] if value else "1"
        unit = ""
        try:
            quality = float(text)
        except ValueError:
            if table.sample and _is_prose(table, cells, pair):
                skipped.append((number, cells if not skipped else []))
                continue
            quality, unit = (
                (math.nan, "") if lacks_value(text) else _odd_number(origin, number, text)
            )
        if math.isinf(quality) or "_" in text:
            raise origin.error(f"{quote(text)} is not a finite number", number)
        if math.isnan(quality) or not all(pair):
            empty.append(number)
            continue
        if check and len(cells) > usual and any(cells[usual:]):
            check_width(table, number, cells, _KEY)
            raise too_wide(table, number, cells, usual, _KEY)
        for cell in pair:
            if cell not in indices:
                indices[cell] = ids.setdefault(origin.name(cell, number), len(ids))
                origin.limit_nodes(len(ids))
            ends.append(indices[cell])
        if quality:
            units.setdefault(unit, number)
        numbers.append(number)
        values.append(quality)
        for column in labels:
            column.add(cells)
        if len(values) > MAX_LINKS:
            raise origin.error(TOO_MANY_LINKS)
    if len(units) > 1:
        raise origin.error("the value is not in the unit of those above", max(units.values()))
    if not values and (empty or skipped):
        cause = f"no row has a sender, a receiver and a value; {_KEY} can say where they are"
        raise origin.error(cause, (empty or skipped[0])[0])
    origin.warn_skipped(skipped, "not a link")
    origin.warn_rows("skipped a link with an empty cell", empty)
    return [*ids], np.asarray(ends), np.asarray(numbers), np.asarray(values), "".join(units)


def _numbered_columns(table: Table, places: set[int]) -> dict[int, bool]:
    """Where a person's table may label a total, and whether that column holds numbers."""
    rows = [cells for _, cells in table.sample]
    # A program quotes every id, and writes no totals.
    if table.mean_at is not None or all(isinstance(cells[0], QuotedId) for cells in rows):
        return {}
    digits = {at: sum(cell_at(cells, at)[:1].isdigit() for cells in rows) for at in places}
    return {at: 2 * count >= len(rows) for at, count in digits.items()}


def _is_prose(table: Table, cells: list[str], pair: tuple[str, str]) -> bool:
    numbered = is_number(table.sample[len(table.sample) // 2][1][0])
    words = not any(map(is_number, cells))
    return cells == table.header or (words and (numbered or not all(pair)))


def _odd_number(origin: Origin, number: int, text: str) -> tuple[float, str]:
    digits, unit = split_unit(text)
    marks = digits.count(",") + digits.count(".")
    if not is_number(text) or marks > 1 or unit not in ("", "%", "db", "dbm"):
        raise origin.error(f"{quote(text)} is not a number", number)
    return float(digits.replace(",", ".")), unit
