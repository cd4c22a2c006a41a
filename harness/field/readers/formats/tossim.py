"""TOSSIM: `gain sender receiver dB` lines, bare triples of the same, or a topology."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....text.reading import Source
from ..cells import quote
from ..layout import COMMENT
from ..table import Contents, Origin, Row, Table
from ..unnamed import looks_like_links
from .delimited import read_delimited

PATTERN = r"(?im)^[ \t]*gain[ \t]+\d+[ \t]+\d+[ \t]|^[ \t]*noise[ \t]+\d+[ \t]+-\d"
_HEADER = ["sender", "receiver", "gain"]


def read_tossim(origin: Origin, source: Source, wants_links: bool) -> Contents:
    if source.matches(PATTERN):
        return Contents(links=Table(origin, _HEADER, _gains(origin, source)))
    table = read_delimited(origin, source)
    if table.header or not (wants_links or looks_like_links(table)):
        return Contents(table)
    return Contents(links=replace(table, header=_HEADER))


def _gains(origin: Origin, source: Source) -> Iterator[Row]:
    noise = None
    skipped: list[Row] = []
    for number, line in source.lines():
        if COMMENT.match(line):
            continue
        word, *cells = line.partition("#")[0].split() or [""]
        if word.lower() == "noise":
            noise = noise or number
        elif word.lower() != "gain":
            skipped.append((number, [] if skipped else [line]))
        elif len(cells) == 3:
            yield number, cells
        else:
            raise origin.error(f"expected `gain sender receiver dB`, not {quote(line)}", number)
    origin.warn_skipped(skipped, "neither a gain nor a noise line")
    if noise:
        origin.warn("noise lines are not used; radio.noise_floor holds for every node", noise)
