"""Recognises a file by its content and hands it to its reader."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from ....errors import InputError
from ....text.limits import MAX_LINKS, MAX_NODES
from ....text.reading import Source
from ..cells import quote
from ..headings import names_links, names_positions
from ..matrix import as_matrix
from ..sideways import turned
from ..table import Contents, Origin, Table
from ..unnamed import looks_like_links
from . import castalia, graph_files, inet, k7, ns2, tossim, tsplib, waypoints, yaml_entries
from .arrays import read_arrays
from .cooja import read_cooja
from .delimited import read_delimited
from .documents import read_document
from .graphml import read_graphml
from .json_entries import parse_json
from .workbook import read_workbook

_PLAIN: dict[str, Callable[[Origin, Source], Contents]] = {
    "table": lambda origin, source: Contents(read_delimited(origin, source)),
    "graphml": read_graphml,
    "cooja": read_cooja,
    "k7": k7.read_k7,
    "tsplib": tsplib.read_tsplib,
    "ns2": ns2.read_ns2,
    "castalia": castalia.read_castalia,
    "inet": inet.read_inet,
    "gpx": waypoints.read_gpx,
    "kml": waypoints.read_kml,
}
_TWO_KINDS = {"xlsx": read_workbook, "tossim": tossim.read_tossim}
_DOCUMENTS = {"json": parse_json, "yaml": yaml_entries.parse_yaml}
_ARRAYS = ("numpy", "matlab", "matrixmarket")
_GRAPHS = ("gml", "gexf", "pajek", "adjlist", "dictlist")
_SHAPES = ("links", "matrix", "rows")
"""Say how a table is laid out, and leave its format to the content."""
_FORMATS = (*_PLAIN, *_TWO_KINDS, *_DOCUMENTS, *_ARRAYS, *_GRAPHS[:-1], *_SHAPES)

_ALIASES = dict.fromkeys(["csv", "tsv", "txt", "text", "intel"], "table")
_ALIASES |= dict.fromkeys(["geojson", "jsonl", "netjson", "meshviewer", "tschsim"], "json")
_ALIASES |= {"excel": "xlsx", "csc": "cooja", "tsp": "tsplib", "setdest": "ns2", "tcl": "ns2"}
_ALIASES |= {"edgelist": "links", "yml": "yaml", "otns": "yaml", "kmz": "kml", "mat": "matlab"}
_ALIASES |= {"npy": "numpy", "npz": "numpy", "mtx": "matrixmarket"}
_MAGIC = {
    "numpy": rb"\x93NUMPY|PK\x03\x04(?s:.{26})[^\0]{1,200}?\.npy",
    "matlab": rb"MATLAB [57]\.\d MAT-file",
    "kml": rb"PK\x03\x04(?s:.{26})[^\0]{1,200}?\.kml",
    "xlsx": rb"PK\x03\x04",
}
_PATTERNS = {
    "cooja": r"\A\s*<(?s:.*?)(?:(?<=<)simconf|<simulation)\b",
    **{
        name: rf"\A\s*(?=<)(?s:.*?)<(?:\w+:)?{name}\b" for name in ("graphml", "gexf", "gpx", "kml")
    },
    "k7": k7.PATTERN,
    # Not `[General]`, nor rows of `[x, y]` with nothing round them.
    "json": r"\A\s*(?:(?://|```).*\n\s*|/\*(?:[^*]|\*(?!/))*\*/\s*){0,20}(?:\{|\[\s*(?:[\[{\]]|\Z))",
    "matrixmarket": r"\A%%MatrixMarket",
    "tsplib": tsplib.PATTERN,
    "ns2": ns2.PATTERN,
    "castalia": castalia.PATTERN,
    "inet": inet.PATTERN,
    "tossim": tossim.PATTERN,
    **graph_files.PATTERNS,
    "yaml": yaml_entries.PATTERN,
}
_REFUSED = {
    r"(?i)\A\s*<(?:\?xml|!doctype|!--|html)": "is XML or HTML, but neither a Cooja simulation nor "
    "GraphML, GEXF, GPX or KML",
    r"\Aversion https://git-lfs": "is a Git LFS pointer; `git lfs pull` fetches the data",
    r"(?m)^\[(?:General|Config \w+)\]|^[\w*]+\.numNodes *=": "is an OMNeT++ file that places no "
    "nodes: it sets no initialX or xCoor, and positions in its .ned file are not read",
    r"(?m)^# name: (?s:.*)^# name: ": "holds several Octave variables; save it with -v7",
    r"\A\s*(?:strict )?(?:di)?graph\b[^\n]*\{": "is Graphviz DOT; save the graph as GraphML or GML",
}


def format_name(given: str | None, key: str) -> str | None:
    """The format that a setting names; None leaves it to the content."""
    name = re.sub(r"[\W_]", "", given or "auto").lower()
    name = _ALIASES.get(name, name)
    if name not in (*_FORMATS, "ini", "auto"):
        raise InputError(f"{key} is {quote(given or '')}; the formats are {', '.join(_FORMATS)}")
    return None if name == "auto" else name


def read_file(source: Source, format: str | None, wants_links: bool, named: bool) -> Contents:
    """`named` says that the user has named the columns, so their values are not second-guessed."""
    wants_links |= format in ("links", "matrix")
    name = _recognise(source) if format is None or format in _SHAPES else format
    if name == "ini":
        name = "castalia" if source.matches(_PATTERNS["castalia"]) else "inet"
    if name in _ARRAYS:
        return read_arrays(source, name, wants_links, named)
    origin = Origin(source.path, source.warnings)
    if name in _DOCUMENTS:
        contents = read_document(origin, _DOCUMENTS[name](origin, source, wants_links))
    elif name in _GRAPHS:
        contents = graph_files.read_graph_file(origin, source, name)
    elif name in _TWO_KINDS:
        contents = _TWO_KINDS[name](origin, source, wants_links)
    else:
        contents = _PLAIN[name](origin, source)
    if name in ("table", "tossim", "k7") and (stream := contents.links or contents.nodes):
        # These are read as they are used, which would take long to reach the limit.
        above = stream.sample[0][0] - 1 if stream.sample else 0
        if source.has_more_lines_than(MAX_LINKS + above):
            cause = f"has more than {MAX_LINKS:,} rows; the limits are {MAX_NODES:,} nodes"
            raise origin.error(f"{cause} and {MAX_LINKS:,} links")
    if contents.nodes and not contents.links and name in ("table", *_TWO_KINDS, *_DOCUMENTS):
        contents = _lone_table(contents.nodes, format, wants_links, named)
    elif name in _DOCUMENTS and contents.links and (matrix := as_matrix(contents.links, True)):
        contents = replace(contents, links=matrix.links) if contents.nodes else matrix
    for table in filter(None, (contents.nodes, contents.links)):
        table.origin.warn_skipped(table.titles, "a title or count above the data")
    return contents


def _lone_table(table: Table, format: str | None, wants_links: bool, named: bool) -> Contents:
    """It may hold links or positions, either way up."""
    stated = format in ("matrix", "rows")
    if format != "rows" and (stated or not named):
        if matrix := as_matrix(table, wants_links, stated):
            return matrix
        if stated:
            raise table.origin.error("is no matrix: it needs a row and a column for each node")
    header = table.header or []
    by_header = names_links(header) and not names_positions(header)
    if wants_links or (not named and (by_header or (not format and looks_like_links(table)))):
        return Contents(links=table)
    upright = turned(table, stated) if stated or not named else None
    if stated and not upright:
        raise table.origin.error('has too many rows for field.format = "rows"')
    return Contents(upright or table)


def _recognise(source: Source) -> str:
    for name, magic in _MAGIC.items():
        if re.match(magic, source.start):
            return name
    for name, pattern in _PATTERNS.items():
        if source.matches(pattern):
            return name
    for pattern, cause in _REFUSED.items():
        if source.matches(pattern):
            raise InputError(cause, source.path)
    return "table"
