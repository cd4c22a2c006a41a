"""Text tables: cells between commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from ..errors import InputError
from .cells import is_number
from .layout import COMMENT, SAMPLE, lay_out
from .limits import MAX_COLUMNS
from .table import Origin, Row, Table
from .text import Source

_DELIMITERS = "\t;|, "
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_REMARK = re.compile(r"\s(?:#|//)")
_TUPLE = re.compile(r"\s*[(\[]+([^()\[\]]*\d\s*)[)\]]+[,;]?\s*")
_LINES_IN_A_CELL = 50

Line = tuple[int, str]


def read_delimited(source: Source, skip: int = 0) -> Table:
    """The table that starts after `skip` lines."""
    origin = Origin(source.path, source.warnings)
    lines = islice(source.lines(), skip, None)
    first = list(islice(lines, 5 * SAMPLE))
    if first and (hint := _EXCEL_HINT.fullmatch(first[0][1])) and hint[1] in _DELIMITERS:
        delimiter, first = hint[1], first[1:]
    else:
        delimiter = _choose_delimiter(origin, first)
    return lay_out(origin, split(origin, chain(first, lines), delimiter), delimiter)


def split(origin: Origin, lines: Iterable[Line], delimiter: str) -> Iterator[Row]:
    lines = iter(lines)
    for number, line in lines:
        if not line[0].isalnum():
            if COMMENT.match(line):
                line = line.replace('"', "").lstrip().replace(";", "#", line.lstrip()[0] == ";")
            elif bracketed := _TUPLE.fullmatch(line):
                line = bracketed[1]
        if '"' in line:
            cells = _split_quoted(origin, number, line, lines, delimiter)
        elif delimiter == " ":
            cells = _without_remark(line.strip()).split()
        else:
            cells = [cell.strip() for cell in line.split(delimiter)]
            cells[-1] = _without_remark(cells[-1])
        if "'" in line:
            cells = [cell[1:-1] if cell[:1] == "'" == cell[1:][-1:] else cell for cell in cells]
        if len(cells) > MAX_COLUMNS:
            raise origin.error(f"the row has more than {MAX_COLUMNS:,} columns", number)
        yield number, cells


def _without_remark(text: str) -> str:
    return _REMARK.split(text, 1)[0].rstrip() if "#" in text or "//" in text else text


def _split_quoted(
    origin: Origin, number: int, line: str, rest: Iterator[Line], delimiter: str
) -> list[str]:
    def continued() -> Iterator[str]:
        yield line.replace("\t", " ").strip() if delimiter == " " else line
        for _, more in islice(rest, _LINES_IN_A_CELL):
            yield " " + more
        raise origin.error("a quotation mark opens here and never closes", number)

    reader = csv.reader(continued(), delimiter=delimiter, skipinitialspace=True)
    try:
        cells = [cell.strip() for cell in next(reader)]
    except csv.Error as error:
        raise origin.error(f"the row cannot be split into cells ({error})", number) from None
    # Two stray marks would otherwise swallow the rows between them without a word.
    if reader.line_num > 1 and any(sum(map(is_number, c.split(delimiter))) > 1 for c in cells):
        raise origin.error("a quotation mark opens here and runs over other rows", number)
    return cells


def _choose_delimiter(origin: Origin, lines: list[Line]) -> str:
    """The one that uncovers the most numbers."""
    lines = [line for line in lines if not COMMENT.match(line[1])][:SAMPLE]
    trials: dict[str, list[list[str]]] = {}
    for delimiter in _DELIMITERS:
        trials[delimiter] = []
        with suppress(InputError):
            for _, cells in split(origin, lines, delimiter):
                trials[delimiter].append(cells)

    def merit(delimiter: str) -> tuple[int, int, int, int]:
        rows = [cells for cells in trials[delimiter] if len(cells) > 1]
        numbers = [sum(map(is_number, cells)) for cells in rows]
        # "5;3" is what a cut at the decimal commas of "2,5;3,5" leaves behind.
        torn = sum(bool(re.fullmatch(r"\d+[;\t| ]+-?\d+", cell)) for row in rows for cell in row)
        return sum(map(bool, numbers)), sum(numbers) - torn, len(rows), -torn

    best = max(_DELIMITERS, key=merit)

    def widths(delimiter: str) -> int:
        return len({len(cells) for cells in trials[delimiter] if len(cells) > 1})

    # Runs of tabs that only line columns up are spacing, not empty cells.
    if best == "\t" and widths(" ") == 1 and merit(" ")[:2] == merit("\t")[:2]:
        headed_by_spaces = merit(" ")[2] > merit("\t")[2]
        return " " if widths("\t") > 1 or headed_by_spaces else best
    return best
