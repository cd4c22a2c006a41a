"""Text tables: cells between commas, semicolons, tabs, bars or spaces.

Cheap tests of a line's characters guard the patterns here. Each saves 4 to 10% on a link table.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice

from ....errors import InputError
from ....text.limits import MAX_COLUMNS
from ....text.reading import Source
from ..cells import FORMULA_SIGNS, is_missing, is_number
from ..headings import names_links, names_positions
from ..layout import COMMENT, SAMPLE, QuotedId, lay_out
from ..table import Origin, Row, Table
from .alignment import cells_under, column_starts

_DELIMITERS = "\t;|, "
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_REMARK = re.compile(r"\s(?:#|//)")
_TUPLE = re.compile(r"\s*[(\[]+([^()\[\]]*\d\s*)[)\]]+[,;]?\s*")
_BARE_NUMBER = re.compile(r'"[,;\t ]-?\d')
_RULE = re.compile(r"(?=.*[-=_─━═]{3})[-=_+|:\s\u2500-\u257f]+")
_BORDER = re.compile(r"(?<!\S)\||\|(?!\S)")
_SPACED_CORNER = re.compile(r"^\s*[A-Za-z]+(?: [(\[][A-Za-z%]+[)\]]| [\\/] [A-Za-z]+)")
_LINES_IN_A_CELL = 50
_CELLS_TRIED = 30

Line = tuple[int, str]


def read_delimited(origin: Origin, source: Source, skip: int = 0) -> Table:
    """The table that starts after `skip` lines."""
    lines = _without_rules(islice(source.lines(), skip, None))
    first = list(islice(lines, 5 * SAMPLE))
    if first and (hint := _EXCEL_HINT.fullmatch(first[0][1])) and hint[1] in _DELIMITERS:
        delimiter, first = hint[1], first[1:]
    else:
        delimiter = _choose_delimiter(origin, first)
    starts = []
    if delimiter == " ":
        starts = column_starts([_spaced(line) for _, line in first if not COMMENT.match(line)])
    return lay_out(origin, _split(origin, chain(first, lines), delimiter, starts), delimiter)


def _without_rules(lines: Iterable[Line]) -> Iterator[Line]:
    for number, line in lines:
        if line[0].isalnum() or not _RULE.fullmatch(line):
            yield number, line.replace("│", "|")


def _spaced(line: str) -> str:
    """The cells alone, each in its place, and a corner such as `RSSI (dBm)` as one word."""
    if "|" in line:
        line = _BORDER.sub(" ", line)
    if not line[:1].isdigit():
        line = _SPACED_CORNER.sub(lambda found: found[0].replace(" ", "").ljust(found.end()), line)
    return _without_remark(line.rstrip()).rstrip(";")


def _split(
    origin: Origin, lines: Iterable[Line], delimiter: str, starts: Sequence[int] = ()
) -> Iterator[Row]:
    """`starts` are those of the columns, if they are lined up."""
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
            cells = (line := _spaced(line)).split() or [""]
            if len(cells) < len(starts) and any(
                (placed := cells_under(line, starts))[len(cells) :]
            ):
                cells = placed
        else:
            cells = [cell.strip() for cell in line.split(delimiter)]
            cells[-1] = _without_remark(cells[-1]).rstrip(";")  # MATLAB ends rows so
        if "'" in line:
            cells = [_without_apostrophes(cell) if cell[:1] == "'" else cell for cell in cells]
        if line[:1] == '"' and _BARE_NUMBER.search(line):
            cells[0] = QuotedId(cells[0])
        if len(cells) > MAX_COLUMNS:
            raise origin.error(f"the row has more than {MAX_COLUMNS:,} columns", number)
        yield number, cells


def _without_apostrophes(cell: str) -> str:
    """Python and MATLAB put text between two; spreadsheets put one before a formula's sign."""
    escaped = cell[1:].startswith(FORMULA_SIGNS) and not is_number(cell.strip("'"))
    if cell.endswith("'") and not escaped:
        return cell[1:-1]
    return cell[1:] if escaped or is_number(cell[1:]) else cell


def _without_remark(text: str) -> str:
    return _REMARK.split(text, 1)[0].rstrip()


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
    # Two stray marks would otherwise hide the rows between them, with no warning.
    if reader.line_num > 1 and any(sum(map(is_number, c.split(delimiter))) > 1 for c in cells):
        raise origin.error("a quotation mark opens here and runs over other rows", number)
    return cells


def _choose_delimiter(origin: Origin, lines: list[Line]) -> str:
    """The delimiter that yields the most numbers, and leaves the fewest cells with several."""
    lines = [line for line in lines if not COMMENT.match(line[1])][:SAMPLE]
    trials = {delimiter: _try(origin, lines, delimiter) for delimiter in _DELIMITERS}

    def merit(delimiter: str) -> tuple[int, int]:
        trial = trials[delimiter]
        return trial.found - trial.stuck, len(trial.widths)

    for delimiter in _DELIMITERS.strip(" \t"):
        trial = trials[delimiter]
        if trial.header_width and 2 * trial.widths.count(trial.header_width) > len(lines):
            return delimiter
    best = max(_DELIMITERS.strip(" "), key=merit)
    marked, spaced = trials[best], trials[" "]
    # Runs of tabs that only line columns up are spacing, not empty cells.
    aligned = len(set(marked.widths)) > 1 or len(spaced.widths) > len(marked.widths)
    if best == "\t" and aligned and len(set(spaced.widths)) == 1 and spaced.found == marked.found:
        return " "
    # Spaces would also find the number in "Node 1", so they only get the files left unsplit.
    if marked.found and not marked.stuck and 2 * len(marked.widths) > len(spaced.widths):
        return best
    return max([best, " "], key=merit)


@dataclass
class _Trial:
    found: int = 0
    stuck: int = 0
    header_width: int = 0
    widths: list[int] = field(default_factory=list)


def _try(origin: Origin, lines: list[Line], delimiter: str) -> _Trial:
    trial = _Trial()
    with suppress(InputError):
        for _, cells in _split(origin, lines, delimiter):
            if len(cells) > 1:
                trial.widths.append(len(cells))
                if len(trial.widths) == 1 and (names_positions(cells) or names_links(cells)):
                    trial.header_width = len(cells)
            for cell in cells[:_CELLS_TRIED]:
                # A cut at the commas of "215,5 230,5" leaves "5 230", which is not 5230.
                if len(cells) > 1 and is_number(cell) and not (delimiter == "," and " " in cell):
                    trial.found += 1
                elif len(pieces := re.split(r"[,;|\s]", cell[:200])) > 1:
                    numbers = sum(map(is_number, pieces))
                    absent = (
                        sum(map(is_missing, pieces)) if delimiter in "|\t" else pieces.count("")
                    )
                    if numbers + absent == len(pieces) or (
                        numbers > 1 and not re.search(r"\s", cell)
                    ):
                        trial.stuck += numbers
    return trial
