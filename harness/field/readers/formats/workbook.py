"""Excel workbooks (.xlsx). A formula gives the value Excel saved with it; none is evaluated."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ....text.limits import MAX_COLUMNS, MAX_NODES, SPARE_LINES, TOO_MANY_NODES
from ....text.reading import Source
from ..cells import as_cell, is_number, quote
from ..headings import names_links, names_positions
from ..layout import SAMPLE, lay_out
from ..table import Contents, Origin, Row
from .archives import open_archive

_LAST_ROW = 2**20


def read_workbook(origin: Origin, source: Source, wants_links: bool) -> Contents:
    # openpyxl warns about styles and drawings.
    with origin.parsing(".xlsx workbook"), warnings.catch_warnings(action="ignore"):
        title, rows = _read_sheet(origin, source, wants_links)
    origin = Origin(f"{source.path}, sheet {quote(title)}", source.warnings, "row")
    return Contents(lay_out(origin, iter(rows)))


def _read_sheet(origin: Origin, source: Source, wants_links: bool) -> tuple[str, list[Row]]:
    from openpyxl import load_workbook

    archive = open_archive(source)
    if "[Content_Types].xml" not in archive.namelist():
        raise origin.error("is a zip file but not an .xlsx workbook; unpack it, or save it as CSV")
    if not wants_links and _fewest_rows(archive) > MAX_NODES + SPARE_LINES:
        raise origin.error(f"{TOO_MANY_NODES}; if the rows are links, give it as field.links")
    packed = io.BytesIO(source.whole())
    book = load_workbook(packed, read_only=True, data_only=True, keep_links=False)
    heads = [(sheet, list(islice(_rows(sheet), SAMPLE))) for sheet in book.worksheets]
    filled = [(s, head) for s, head in heads if any(map(is_number, _cells(head)))]
    if not filled:
        raise origin.error("no sheet has any numbers; if they are formulas, save it from Excel")

    def merit(candidate: tuple[Any, list[Row]]) -> tuple[bool, bool, bool]:
        sheet, head = candidate
        wanted = names_links if wants_links else names_positions
        tabular = sum(sum(map(is_number, cells)) > 1 for _, cells in head) > 1
        return any(wanted(cells) for _, cells in head), sheet.sheet_state == "visible", tabular

    sheet, _ = max(filled, key=merit)
    if others := [quote(other.title) for other, _ in filled if other is not sheet]:
        origin.warn(f"read the sheet {quote(sheet.title)}, not {', '.join(others[:5])}")
    return sheet.title, list(_rows(sheet))


def _fewest_rows(archive: zipfile.ZipFile) -> int:
    """Of any sheet with data. Counting in the raw XML refuses a large workbook ten times sooner."""
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    return min(filter(None, (archive.read(s).count(b"</c></row>") for s in sheets)), default=0)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a size that cuts rows off
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), _LAST_ROW), 1):
        cells = [as_cell(value) for value in values[:MAX_COLUMNS]]
        if any(cells):
            yield number, cells


def _cells(rows: list[Row]) -> Iterator[str]:
    return (cell for _, cells in rows for cell in cells)
