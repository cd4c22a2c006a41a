"""Finds the header and the data among the titles, counts and comments of a person's table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from .cells import filled_width, is_missing, is_number, quote
from .headings import SECONDS, WHEN, heading, names_links, names_positions
from .table import Origin, Row, Table

SAMPLE = 200
"""Rows from which a table's layout is inferred."""
_TOTAL = re.compile(r"(?:(?:grand.?|sub.?)?totals?|average|overall) ?(?::.*)?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(?:(?:grand.?|sub.?)?totals?|sum|summe|gesamt|all|overall|mean|average|avg|median|count"
    r"|min(?:imum)?|max(?:imum)?|std|stdev|σ)(?:\.| ?:.*| \D+)?",
    re.IGNORECASE,
)
COMMENT = re.compile(r"\s*(?:#(?!N/A)|//|%|!|/\*|--\s|;\s*[^\W\d][^;]*$)")
_NOTABLE = re.compile(
    r"(?i)\b(?:(?:sink|base.?station|bs)\b.*\d|snr\b|(?:[kcm]m|ft|feet|px|pixels?|miles?|kilomet\w+)\b)"
)
_RATE = re.compile(r"(?i)\w*(?:bps|hz|/\w+)")
_SUNSHINE = re.compile(r"(?i)\bghi|irradia")
_LABEL = re.compile(r"^[#/%!*;\s-]*(?:\w+:(?:\s+|$))?")


class QuotedId(str):
    """Text that a program wrote before unquoted numbers: an id, even if it is "#1" or "Total"."""


def is_summary(label: str, numbered: bool = True) -> bool:
    """Labels a total or a statistic. Unless nodes are `numbered`, one could be called Max."""
    pattern = _STATISTIC if numbered else _TOTAL
    return not isinstance(label, QuotedId) and pattern.fullmatch(label) is not None


def lay_out(origin: Origin, rows: Iterator[Row], delimiter: str = "") -> Table:
    comments: list[Row] = []
    rows = _without_comments(origin, rows, comments)
    sample = list(islice(rows, SAMPLE))
    if not sample:
        raise origin.error("has no rows of data")
    # Reversed, so that a tie goes to the lower rows: titles are at the top.
    shapes = Counter(_shape(cells) for _, cells in reversed(sample))
    width, numbers, words = next((s for s, _ in shapes.most_common() if s[1]), max(shapes))

    def is_title(cells: list[str]) -> bool:
        its_width, its_numbers, its_words = _shape(cells)
        if its_width == 1 or (its_words > words and its_width != width):
            return True
        return its_numbers < min(2, numbers) and its_words > words

    def as_header(cells: list[str]) -> list[str]:
        return _join_words(cells, width) if delimiter == " " else cells

    start = next((at for at, row in enumerate(sample) if not is_title(row[1])), len(sample))
    # Counts and sizes above a header look like data, but a header amid the data is a repeat.
    usual = (at for at, (_, cells) in enumerate(sample) if _shape(cells) == (width, numbers, words))
    reach = max(start, next(usual)) + 3
    named = [at for at, (_, cells) in enumerate(sample[:reach]) if _is_header(cells)]
    header = None
    titles = sample[:start]
    if named:
        at = max((at for at in named if at < start), default=named[0])
        header = as_header(sample[at][1])
        titles, start = sample[:at], at + 1
        if start < len(sample) and (with_units := _with_units(header, sample[start][1])):
            header, start = with_units, start + 1
    elif titles and _shape(titles[-1][1])[:2] == (width, 0):
        header = titles.pop()[1]
    elif start < len(sample):
        for number, cells in comments:
            cells = [_LABEL.sub("", cells[0]), *cells[1:]]
            if delimiter == " ":
                cells = [cell for cell in cells if cell and not cell.endswith(":")]
            cells = as_header(cells)
            if number < sample[start][0] and _is_header(cells) and _shape(cells)[0] == width:
                header = cells
    for number, cells in comments:
        if _NOTABLE.search(text := " ".join(cells)) and not (header and _is_header(cells)):
            origin.warn(f"the comment {quote(text)} is not used", number)
    table = Table(origin, header, chain(sample[start:], rows), sample[start:], delimiter)
    table.above, table.titles = sample[:start], titles
    return table


def _without_comments(origin: Origin, rows: Iterator[Row], comments: list[Row]) -> Iterator[Row]:
    disabled = []
    for row in rows:
        number, cells = row
        first = cells[0] if cells else ""
        if COMMENT.match(first) and not isinstance(first, QuotedId):
            if len(comments) < SAMPLE:
                comments.append(row)
            if sum(map(is_number, cells[1:4])) >= 2:
                disabled.append(number)
        elif any(cells):
            yield row
    origin.warn_rows("skipped a row of numbers that is marked as a comment", disabled)


def _shape(cells: list[str]) -> tuple[int, int, int]:
    """Width without empty cells at the end, and how many cells are numbers and words."""
    numbers = sum(map(is_number, cells))
    return filled_width(cells), numbers, sum(not is_missing(cell) for cell in cells) - numbers


def _is_header(cells: list[str]) -> bool:
    sun = _SUNSHINE.search(" ".join(cells)) and any(heading(cell).role in WHEN for cell in cells)
    known = names_positions(cells) or names_links(cells) or bool(sun)
    return known and not any(map(is_number, cells[:3]))


def _join_words(cells: list[str], width: int) -> list[str]:
    """Puts `Node ID` and `x (m)` together again after a split at spaces."""
    joined: list[str] = []
    for at, cell in enumerate(cells):
        too_wide = len(joined) + len(cells) - at > width
        unfinished = joined and too_wide and not joined[-1].endswith((")", "]"))
        role = heading(f"{joined[-1]} {cell}").role if unfinished else ""
        # `Node X Y` is three columns, although "node x" alone would name one.
        phrase = role == "id" or (role and heading(joined[-1]).role != "id")
        if phrase or (joined and cell.startswith(("(", "["))):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _with_units(header: list[str], cells: list[str]) -> list[str] | None:
    """The header with the row below it worked in, if that row gives units."""
    units = ["" if is_missing(cell) else cell.strip("()[]") for cell in cells]
    if len(units) > len(header):
        return None
    if not all(u in SECONDS or _RATE.fullmatch(u) or heading(f"x {u}").role == "x" for u in units):
        return None
    units += [""] * (len(header) - len(units))
    return [f"{name} ({unit})" if unit else name for name, unit in zip(header, units, strict=True)]
