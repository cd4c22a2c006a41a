"""TSPLIB instances: the points of NODE_COORD_SECTION."""

from __future__ import annotations

import math

from ....text.reading import Source
from ..cells import as_name, quote
from ..layout import COMMENT
from ..table import Contents, Origin, Row, Table

PATTERN = r"(?im)^[ \t]*(?:NODE_COORD_SECTION|EDGE_WEIGHT_TYPE)\b"
_SECTIONS = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")


def read_tsplib(origin: Origin, source: Source) -> Contents:
    settings: dict[str, tuple[int, str]] = {}
    rows: list[Row] = []
    in_points = False
    for number, line in source.lines():
        if COMMENT.match(line):
            continue
        if line.lstrip()[0].isalpha():
            key, _, value = line.upper().partition(":")
            if key.strip() in ("DIMENSION", "EDGE_WEIGHT_TYPE"):
                settings[key.strip()] = number, value.strip()
            if key.strip() == "DEPOT_SECTION":
                origin.warn(
                    "the depot is read as a sensor. If it is the sink, set sink.start", number
                )
            elif key.strip() in ("DEMAND_SECTION", "EDGE_WEIGHT_SECTION", "EDGE_DATA_SECTION"):
                origin.warn(f"{key.strip()} is not used", number)
            in_points = key.strip() in _SECTIONS and not rows
        elif in_points:
            rows.append((number, line.split()))
            if len(rows[-1][1]) not in (3, 4):
                raise origin.error(f"expected an id, x and y, not {quote(line)}", number)
            origin.limit_nodes(len(rows))
    if not rows:
        raise origin.error("has no points in a NODE_COORD_SECTION, so it gives no positions")
    number, stated = settings.get("DIMENSION", (0, str(len(rows))))
    if as_name(stated) != len(rows):
        raise origin.error(f"DIMENSION is {quote(stated)} but {len(rows)} points follow", number)
    if settings.get("EDGE_WEIGHT_TYPE", (0, ""))[1] != "GEO":
        return Contents(Table(origin, ["id", "x", "y", "z"], rows))
    rows = [(number, [cells[0], *map(_degrees, cells[1:3])]) for number, cells in rows]
    return Contents(Table(origin, ["id", "latitude", "longitude"], rows))


def _degrees(cell: str) -> str:
    """GEO instances write 38°24' as 38.24."""
    try:
        minutes, degrees = math.modf(float(cell))
    except ValueError:
        return cell
    return repr(degrees + minutes * 100 / 60)
