"""Rows of text with their place in a file: what every format is first turned into."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from .cells import as_cell, quote
from .limits import MAX_COLUMNS

Row = tuple[int, list[str]]
"""A line number, or an entry's number where there are no lines, and the cells."""


@dataclass
class Origin:
    """Where rows come from, for messages."""

    file: Path | str
    warnings: list[str]
    counts: str = "line"
    """What a row's number counts: "line", "row", "entry"."""
    locate: Callable[[int], int] | None = None
    """Finds an entry's line, where that is too dear to do before a message needs it."""

    def place(self, number: int) -> str:
        return f"line {self.locate(number)}" if self.locate else f"{self.counts} {number}"

    def error(self, cause: str, number: int | None = None) -> InputError:
        place = self.file if number is None else f"{self.file}, {self.place(number)}"
        return InputError(cause, place)

    def warn(self, cause: str, number: int | None = None) -> None:
        self.warnings.append(str(self.error(cause, number)))

    def warn_rows(self, cause: str, numbers: Sequence[int]) -> None:
        """One warning for any number of rows with the same flaw."""
        if len(numbers) > 1:
            others = ", ".join(self.place(number) for number in numbers[1:4])
            more = f" and {len(numbers) - 4:,} more" if len(numbers) > 4 else ""
            cause += f" (also {others}{more})"
        if len(numbers):
            self.warn(cause, numbers[0])

    def warn_skipped(self, rows: Sequence[Row], reason: str) -> None:
        if rows:
            text = quote(" ".join(rows[0][1]).strip())
            self.warn_rows(f"skipped {text}: {reason}", [number for number, _ in rows])


@dataclass
class Table:
    origin: Origin
    header: list[str] | None
    rows: Iterable[Row]
    """May be a stream that can be read once."""
    sample: list[Row] = field(default_factory=list)
    """The first rows of a table that a person laid out; empty for other formats."""
    delimiter: str = ""
    both_ways: bool = False
    """Each row is a link in both directions."""
    repeats: bool = False
    """A link is expected to be measured many times."""


@dataclass
class Contents:
    """What one file holds."""

    nodes: Table | None = None
    links: Table | None = None


def from_records(origin: Origin, records: Iterable[tuple[int, Mapping[str, object]]]) -> Table:
    """A table with a column for every key."""
    columns: dict[str, int] = {}
    rows = []
    for number, record in records:
        for key in record:
            columns.setdefault(key, len(columns))
        if len(columns) > MAX_COLUMNS:
            raise origin.error(f"has more than {MAX_COLUMNS:,} different attributes", number)
        rows.append((number, [as_cell(record.get(key)) for key in columns]))
    return Table(origin, list(columns), rows)
