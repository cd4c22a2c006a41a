"""From a table to sensors: ids, positions in metres, energy and rate."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...text.limits import MAX_COORDINATE, MAX_NODES, SPARE_LINES, TOO_MANY_NODES
from .cells import as_name, cell_at, is_missing, is_number, quote
from .columns import Column, Columns, check_width, from_header, from_setting, too_wide, unused
from .decimals import read_numbers
from .deployment import Deployment, Name
from .geography import MAX_REACH, Plane, project
from .headings import JOULES, METRES, NODE_WORDS, WHEN, heading
from .layout import is_summary
from .sinks import find_sink
from .table import Origin, Row, Table
from .unnamed import infer_node_columns

_KEY = "field.columns"
_PICKS = {2: ("x", "y"), 3: ("id", "x", "y"), 4: ("id", "x", "y", "z")}
_AXES = {"x", "y", "latitude", "longitude"}
_READINGS = re.compile(r"(?:(?:reading|packet|pkt|sample|message|msg)s?)?(?:per)?(?:period|round)?")
_NOT_READINGS = "is not in readings per traffic.period"

Values = dict[str, NDArray[np.float64]]
Placed = tuple[NDArray[np.float64], Plane | None]


class Nodes(NamedTuple):
    field: Deployment
    """With the sink, and with NaN for the positions that a table with gaps lacks."""
    has_ids: bool
    sink: int | None


def read_nodes(table: Table, names: Sequence[str] | None) -> Nodes:
    origin = table.origin
    rows = list(islice(table.rows, MAX_NODES + SPARE_LINES))
    if len(rows) == MAX_NODES + SPARE_LINES:
        raise origin.error(TOO_MANY_NODES)
    if not rows:
        raise origin.error("has no nodes")
    columns, inferred = _choose_columns(table, rows, names)
    if table.sample:
        rows = _data_rows(table, rows, columns, check=names is None)
    if not 0 < len(rows) <= MAX_NODES:
        raise origin.error(TOO_MANY_NODES if rows else "has no nodes")
    numbers = [number for number, _ in rows]
    cells = {role: [cell_at(row, at) for _, row in rows] for role, (at, _) in columns.items()}
    used = [column.at for column in columns.values()]
    used += [at for at, cell in enumerate(table.header or []) if cell == "kind"]
    name = columns["id"].at if "id" in columns else None
    sink = _add_sink(table.sink, numbers, cells) if table.sink else None
    if sink is None and (mark := find_sink(table, rows, name)):
        sink, used = mark[0], [*used, mark[1]]
        for role in cells.keys() & {"energy", "rate"}:
            cells[role][sink] = "" if "inf" in cells[role][sink].lower() else cells[role][sink]
    if names is None and (spare := unused(table, used)) and not inferred:
        origin.warn(f"columns not used: {', '.join(spare[:12])}")
    ids = cells.pop("id", None)
    sensors = list(range(1, len(numbers) + 1)) if ids is None else _names(origin, numbers, ids)
    values = read_numbers(table, numbers, cells)
    for role, column in values.items():
        if role in _AXES:
            _refuse(origin, numbers, np.isnan(column) & (not table.gaps), f"the row has no {role}")
        elif role != "z":
            _refuse(origin, numbers, column < 0, f"{role} is negative")
        _convert(origin, numbers, role, column, columns[role].unit)
    if "x" in values:
        _question_degrees(origin, numbers[0], np.array([values["x"], values["y"]]), inferred)
    if "period" in values:
        origin.warn("the period column is not used; give rate, in readings per traffic.period")
    absent = np.full(len(numbers), np.nan)
    energy, rate = values.get("energy", absent), values.get("rate", absent.copy())
    positions, plane = _positions(table, numbers, values)
    field = Deployment([*sensors], positions, energy, rate, plane=plane)
    return Nodes(field, ids is not None, sink)


def _add_sink(sink: Table, numbers: list[int], cells: dict[str, list[str]]) -> int | None:
    """Makes it the last row, so that it is converted and projected like the sensors."""
    ((number, own),) = sink.rows
    given = {role: own[at] for role, (at, _) in from_header(sink, NODE_WORDS, _KEY).items()}
    if not given.keys() >= cells.keys() & _AXES:
        sink.origin.warn("the sink is not placed like the nodes, so it is not used", number)
        return None
    name = given.get("id") or "sink"
    if name in cells.get("id", ()):
        return cells["id"].index(name)
    numbers.append(number)
    for role, column in cells.items():
        column.append(name if role == "id" else given.get(role, "") * (role in {*_AXES, "z"}))
    if "z" in cells and not cells["z"][-1] and any(cells["z"]):
        cells["z"][-1] = "0" if "x" in cells else cells["z"][0]
    return len(numbers) - 1


def _positions(table: Table, numbers: list[int], values: Values) -> Placed:
    axes = ("x", "y") if "x" in values else ("latitude", "longitude")
    first, second = (values[axis] for axis in axes)
    known = ~np.isnan(first + second)
    if table.gaps and "x" not in values and known.any():
        # Owners of mesh nodes type their own places, and some are on another continent.
        known[known] = project(first[known], second[known])[1] <= MAX_REACH
    positions, plane = np.full((len(numbers), 3), np.nan), None
    if known.any():
        place = _from_metres if "x" in values else _from_degrees
        placed = {role: column[known] for role, column in values.items()}
        positions[known], plane = place(table.origin, np.array(numbers)[known].tolist(), placed)
    return positions, plane


def _choose_columns(
    table: Table, rows: list[Row], names: Sequence[str] | None
) -> tuple[Columns, bool]:
    """The columns, and whether their roles had to be inferred from their values."""
    origin = table.origin
    if names is not None:
        columns = from_setting(table, names, NODE_WORDS, _KEY, _PICKS)
        number, cells = rows[len(rows) // 2]
        if not table.header and any(cells[len(names) :]):
            origin.warn(f"{_KEY} names only the first {len(names)} of {len(cells)} columns", number)
    else:
        columns = from_header(table, NODE_WORDS, _KEY)
        nameless = columns in ({}, {"id": Column(0)})
        if nameless and (table.sample or not table.header):
            return infer_node_columns(table, rows), True
    flat, round_ = {"x", "y"}, {"latitude", "longitude"}
    if not (columns.keys() >= flat or columns.keys() >= round_):
        given = ", ".join(map(quote, (names or table.header or [])[:12]))
        raise origin.error(
            f"{_KEY} needs x and y, or latitude and longitude, but has {given or 'nothing'}"
            if names is not None
            else f"found no x and y, or latitude and longitude, among the columns {given}; "
            f"name the columns in order with {_KEY}"
        )
    for role in round_ if columns.keys() >= flat else flat:
        columns.pop(role, None)
    if names is None:
        _settle_header(table, rows, columns)
    return columns, False


def _settle_header(table: Table, rows: list[Row], columns: Columns) -> None:
    header = table.header or []
    if "energy" in columns and columns["energy"].unit not in JOULES:
        del columns["energy"]  # a charge level or a voltage
    if rate := columns.get("rate"):
        cell = quote(header[rate.at])
        if not _READINGS.fullmatch(rate.unit):
            del columns["rate"]
            table.origin.warn(f"{cell} {_NOT_READINGS}, so every sensor has traffic.rate")
        elif not rate.unit and not re.match("(?i).(?:rate|reading)", cell):
            table.origin.warn(f"{cell} is taken as readings per traffic.period")
    if "id" in columns:
        _prefer_complete_ids(table, rows, columns)
    elif table.sample and heading(header[0]).role in ("", *WHEN):
        first = [cells[0] for _, cells in rows]
        plausible = all(c and (isinstance(as_name(c), int) or not is_number(c)) for c in first)
        if plausible and len(set(first)) == len(first):
            columns["id"] = Column(0)
            table.origin.warn(f"ids are taken from the first column; {_KEY} can say otherwise")
    width = max(len(cells) for _, cells in rows)
    if table.delimiter == " " and width < len(header):
        table.origin.warn(
            f"the header has {len(header)} names but the rows have {width} cells; "
            "the names are matched from the left"
        )


def _prefer_complete_ids(table: Table, rows: list[Row], columns: Columns) -> None:
    """Testbed inventories list several names for a node, and leave some of them blank."""
    header = table.header or []
    rows = [row for row in rows if sum(map(bool, row[1])) > 2]
    choices = [(heading(cell), at) for at, cell in enumerate(header)]
    for _, at in sorted((choice.rank, at) for choice, at in choices if choice.role == "id"):
        if all(at < len(cells) and cells[at] for _, cells in rows):
            if at != columns["id"].at:
                table.origin.warn(
                    f"ids are taken from {quote(header[at])}, "
                    f"because some rows have no {quote(header[columns['id'].at])}"
                )
            columns["id"] = Column(at)
            return


def _data_rows(table: Table, rows: list[Row], columns: Columns, check: bool) -> list[Row]:
    """Leaves out what is plainly not a node. A damaged node stays, to be reported."""
    axes = [columns[role].at for role in ("x", "y", "latitude", "longitude") if role in columns]
    name = columns["id"].at if "id" in columns else 0
    numbered = is_number(cell_at(rows[len(rows) // 2][1], name))
    width = sorted(len(cells) for _, cells in rows)[len(rows) // 2]
    kept: list[Row] = []
    skipped: list[Row] = []
    for row in rows:
        number, cells = row
        label = cell_at(cells, name)
        placed = sum(at < len(cells) and is_number(cells[at]) for at in axes)
        skip = is_summary(label, numbered)
        if placed < 2:
            words = not is_number(label) and not all(map(is_missing, cells))
            prose = words and (numbered or (not placed and not any(cells[max(axes) :])))
            count = not kept and not table.header and len(cells) <= max(axes) < width
            damaged = placed and "id" not in columns
            skip = skip or (prose and not damaged) or count or cells == table.header
        if skip:
            skipped.append(row)
            continue
        if check and len(cells) != len(table.header or cells[:width]):
            check_width(table, number, cells, _KEY)
        if check and not table.header and any(map(is_number, cells[width:])):
            raise too_wide(table, number, cells, width, _KEY)
        kept.append(row)
    table.origin.warn_skipped(skipped, "not a node")
    if table.delimiter == " ":
        short = [number for number, cells in kept if len(cells) < width]
        table.origin.warn_rows("the row is short; its cells are matched from the left", short)
    return kept


def _names(origin: Origin, numbers: list[int], cells: list[str]) -> list[Name]:
    names = [origin.name(cell, number) for number, cell in zip(numbers, cells, strict=True)]
    seen: dict[Name, int] = {}
    for number, name in zip(numbers, names, strict=True):
        if name == "":
            raise origin.error("the row has no id", number)
        if name in seen:
            raise origin.error(
                f"duplicate id {name if isinstance(name, int) else quote(name)}, first on "
                f"{origin.place(seen[name])}; if that column is not ids, say so with {_KEY}",
                number,
            )
        seen[name] = number
    return names if all(isinstance(name, int) for name in names) else [*cells]


def _convert(
    origin: Origin, numbers: list[int], role: str, column: NDArray[np.float64], unit: str
) -> None:
    factors = {"x": METRES, "y": METRES, "z": METRES, "energy": JOULES}.get(role)
    if role == "rate" and not _READINGS.fullmatch(unit):
        raise origin.error(f"the rate in {quote(unit)} {_NOT_READINGS}; convert it, or skip it")
    if role in ("latitude", "longitude") and unit not in ("", "deg", "n", "e"):
        origin.warn(f"{role} is read as degrees north and east, though it is in {quote(unit)}")
    if factors is None:
        return
    if unit not in factors:
        known = ", ".join(filter(None, factors))
        raise origin.error(
            f"{role} is in {quote(unit)}; the units understood are {known}"
            f'. {_KEY} can state one, as in "x (m)", or name latitude and longitude'
        )
    limit = MAX_COORDINATE if factors is METRES else 1e300
    cause = f"{role} is beyond {limit:g} {'m' if factors is METRES else 'J'}"
    _refuse(origin, numbers, np.abs(column) > limit / factors[unit], cause)
    column *= factors[unit]


def _question_degrees(origin: Origin, line: int, xy: NDArray[np.float64], inferred: bool) -> None:
    """A field under a metre across that lies far from the origin is more likely in degrees."""
    placed = xy[:, ~np.isnan(xy).any(axis=0)]
    span = np.ptp(placed, axis=1).max() if placed.size else 0
    if not (0 < span < 1 and 2 < np.abs(placed).max() <= 180):
        return
    cause = (
        f"as metres, the field is only {span:.2g} m across; if these are degrees, name latitude "
        f"and longitude in {_KEY}, in the file's order"
    )
    if inferred and (placed.round(2) != placed).any():  # nobody surveys a field to the millimetre
        raise origin.error(f"ambiguous: {cause}; if they are metres, name x and y", line)
    origin.warn(cause)


def _from_metres(origin: Origin, numbers: list[int], values: Values) -> Placed:
    x, y = values["x"], values["y"]
    z = values.get("z", np.zeros(len(x)))
    if not np.isnan(z).all():
        origin.warn_rows("no z, so it is 0", np.array(numbers)[np.isnan(z)].tolist())
    return np.column_stack([x, y, np.nan_to_num(z)]), None


def _from_degrees(origin: Origin, numbers: list[int], values: Values) -> Placed:
    latitude, longitude = values["latitude"], values["longitude"]
    advice = f"; if the columns are swapped or in metres, say so with {_KEY}"
    _refuse(origin, numbers, np.abs(latitude) > 90, "latitude is beyond 90 degrees" + advice)
    _refuse(origin, numbers, np.abs(longitude) > 360, "longitude is beyond 360 degrees" + advice)
    flat, reach, plane = project(latitude, longitude)
    cause = f"the node is more than {MAX_REACH / 1000:,.0f} km from the middle of the field"
    _refuse(origin, numbers, reach > MAX_REACH, cause + advice)
    origin.warn("latitude and longitude are projected to metres from the south-west corner")
    altitude = values.get("z", np.zeros(len(flat)))
    gaps = np.isnan(altitude)
    if gaps.any() and not gaps.all():
        cause = "no altitude, so the whole field is taken as flat"
        origin.warn_rows(cause, np.array(numbers)[gaps].tolist())
    # Heights above the sea would put the whole field out of the sink's reach.
    z = np.zeros(len(flat)) if gaps.any() else altitude - altitude.min()
    return np.column_stack([flat, z]), plane


def _refuse(origin: Origin, numbers: list[int], wrong: NDArray[np.bool_], cause: str) -> None:
    if wrong.any():
        raise origin.error(cause, numbers[int(wrong.argmax())])
