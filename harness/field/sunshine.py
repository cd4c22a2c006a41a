"""Reads measured irradiance, from a plain table or from a format that pvlib knows."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..text.reading import Source
from ..text.wording import duration
from .readers.cells import cell_at, filled_width, lacks_value, quote
from .readers.decimals import read_numbers
from .readers.formats.delimited import read_delimited
from .readers.headings import SECONDS, heading, names_positions
from .readers.table import Origin, Table
from .readers.times import read_times

_MISSING, _TWILIGHT, _BRIGHTEST = -99, 5, 2000  # W/m²; codes such as -7999 lie below the first
_LONGEST_HOLD = 3  # hours, or rows if those are longer
_FORMATS = {  # Each pattern takes in the lines above the data.
    "MIDC": r"(?:DATE \(MM/DD/YYYY\)|[^,\n]*,Year,DOY),[A-Z]{3},.*\n",
    "PVGIS": r"Latitude \(decimal degrees\):(?:.*\n){1,20}time\(UTC\),.*\n",
    "TMY3": r".*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),ETR .*\n",
    "EPW": r"LOCATION,(?:.*\n){7}DATA PERIODS,.*\n",
}
_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "μ": 1e-6}
_WATTS = r"(?<![a-z])([kmuμ]?)w(?:atts?)?[\W_]*(?:per[\W_]*)?(c?)m[\W_]*[2²]"
_ANY_UNIT = r"(?i)(?<=[(\[])(?![hi]\))[^)\]]+|\w*/\w+|(?<![a-z])[km]?(?:lu?x|wh?|j)(?![a-z]).*"
_GLOBAL = r"(?i)^(?!.*(?:uv|clear|extra|accum|std|illum|infra)).*(?:ghi|glob|g\(h\))"
_SUN = rf"(?i)ghi|glob|g\(h\)|dni|dhi|radia|insol|solar|sun|{_WATTS}"
_DATE_OR_CLOCK = r"\d:\d\d|\d([-/. ])\w+\1\d"


@dataclass(frozen=True)
class Sunshine:
    times: NDArray[np.float64]  # s from 0: the edges of the rows, the last of which is the period
    irradiance: NDArray[np.float64]  # W/m², from times[i] to times[i + 1]
    warnings: list[str]


def read_sunshine(path: Path) -> Sunshine:
    source = Source(path, None, [])
    origin = Origin(path, source.warnings)
    table = _through_pvlib(origin, source) or read_delimited(origin, source)
    origin.warn_skipped(table.titles, "a title above the data")
    if len(rows := list(table.rows)) < 2:
        raise origin.error("needs at least two rows of time and irradiance")
    lines, cells = zip(*rows, strict=True)
    header = table.header or [""] * max(map(filled_width, cells[:2]))
    when = [at for at, cell in enumerate(cells[0]) if re.search(_DATE_OR_CLOCK, cell)][:2]
    when = when or [at for at, name in enumerate(header) if heading(name).role == "time"][:1] or [0]
    at, factor = _column(origin, header, when, (table.above or rows[:1])[-1][0])
    for line in (line for line, row in rows if any(row[len(header) :])):
        raise origin.error(f"the row has more than the table's {len(header)} columns", line)
    stamps = [" ".join(cell_at(row, column) for column in when) for row in cells]
    times = read_times(origin, stamps, lines, heading(cell_at(header, when[-1])).unit)
    written = ["" if lacks_value(cell_at(row, at)) else row[at] for row in cells]
    values = read_numbers(table, lines, {"irradiance": written})["irradiance"]
    values = np.where(values > _MISSING, factor * values.clip(0), np.nan)
    return _as_steps(origin, np.array(lines), times - times[0], values)


def _through_pvlib(origin: Origin, source: Source) -> Table | None:
    head = re.sub(r"(?m)^[\s,]*\n", "", source.head)
    found = {name: above[0] for name, form in _FORMATS.items() if (above := re.match(form, head))}
    if not (name := next(iter(found), None)):
        return None
    try:
        from pvlib import iotools
    except ImportError:
        raise origin.error(f'{name} files need pvlib: pip install "motefield[solar]"') from None
    numbers, lines = zip(*(row for row in source.lines() if row[1].strip(", ")), strict=True)
    text, start = io.StringIO("\n".join(lines)), found[name].count("\n")
    # pandas warns of text among numbers, which is reported later with its line.
    with origin.parsing(f"{name} file"), warnings.catch_warnings(action="ignore"):
        if name == "MIDC":
            frame = iotools.read_midc(text, raw_data=",DOY," in lines[0], index_col=False)
        elif name == "PVGIS":
            frame = iotools.read_pvgis_tmy(io.BytesIO(text.read().encode()), "csv")[0]
        else:
            frame = (iotools.read_epw if name == "EPW" else iotools.read_tmy3)(text)[0]
            frame["ghi"] = frame["ghi"].replace(9999, np.nan)
    at, frame = frame.index, frame.filter(regex=_SUN)
    if name == "MIDC":
        seconds = (at - at.min()).total_seconds()
    else:  # A typical year takes each month from another year, so only the calendar counts.
        leap = any((at.month == 2) & (at.day == 29))
        days = at.day_of_year + (at.month > 2) * (leap - at.is_leap_year.astype(int))
        days = np.unwrap(days, period=365 + leap)
        seconds = SECONDS["d"] * days + SECONDS["h"] * at.hour + SECONDS["m"] * at.minute
    cells = ([*map(str, row)] for row in frame.set_axis(seconds).itertuples())
    rows = zip(numbers[start:], cells, strict=False)
    return Table(origin, ["time (s)", *frame], rows, above=[(numbers[start - 1], [])])


def _column(origin: Origin, header: list[str], when: list[int], line: int) -> tuple[int, float]:
    """Which column holds the irradiance, and how many W/m² its unit is."""
    others = [at for at in range(filled_width(header) or len(header)) if at not in when]
    sunny = [at for at in others if re.search(_SUN, header[at])]
    if not sunny and (len(others) != 1 or names_positions(header)):
        cause = "holds positions" if names_positions(header) else "has no column of irradiance"
        raise origin.error(f"{cause}; sunshine is headed as in `time (s), GHI (W/m2)`", line)
    best = (at for sign in (_GLOBAL, "(?i)rad|w/m") for at in sunny if re.search(sign, header[at]))
    at = next(best, (sunny or others)[0])
    if header[at] and (len(sunny) != 1 or re.search("(?i)dni|dhi|direct|diffus", header[at])):
        origin.warn(f"the column {quote(header[at])} is taken as the irradiance", line)
    watts = re.search(_WATTS, header[at].casefold())
    if not watts and (units := re.findall(_ANY_UNIT, header[at])):
        raise origin.error(f"{quote(units[-1])} is not a unit of irradiance, such as W/m2", line)
    return at, _PREFIXES[watts[1]] / _PREFIXES[watts[2]] ** 2 if watts else 1.0


def _as_steps(
    origin: Origin, lines: NDArray[np.int_], times: NDArray[np.float64], values: NDArray[np.float64]
) -> Sunshine:
    steps, missing = np.diff(times), np.isnan(values)
    for line in lines[1:][steps <= 0]:
        raise origin.error("the time repeats or goes back; the rows have to be in order", line)
    for line in lines[values > _BRIGHTEST]:
        raise origin.error(f"sunshine is never over {_BRIGHTEST:,} W/m²; check the unit", line)
    if missing.mean() > 0.5:
        raise origin.error("the irradiance is missing here and in most rows", lines[missing][0])
    step, kept = np.quantile(steps, 0.5, method="lower"), ~missing | (times == 0)
    origin.warn_rows("no value, so the one before it holds, or 0 if none", [*lines[missing]])
    origin.warn_rows("a gap follows, so this value holds", [*lines[:-1][steps > 1.5 * step]])
    edges, values = np.append(times[kept], times[-1] + step), np.nan_to_num(values[kept])
    too_long = np.diff(edges) > _LONGEST_HOLD * max(SECONDS["h"], step)
    for line in lines[kept][too_long & (values > _TWILIGHT)]:
        raise origin.error("this sunshine would hold across a long gap; add rows to fill it", line)
    if values.max() < _TWILIGHT:
        origin.warn(f"the peak is only {values.max():.3g} W/m²; if it is in kW/m2, head it so")
    if (edges[-1] + step / 2) % SECONDS["d"] > step:
        origin.warn(f"repeats after {duration(edges[-1])}, which is not a whole number of days")
    return Sunshine(edges, values, origin.warnings)
