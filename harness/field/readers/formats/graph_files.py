"""The text formats that networkx writes and parses: GML, GEXF, Pajek, edge and adjacency lists."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

from ....errors import InputError
from ....text.limits import MAX_NODES
from ....text.reading import Source
from ..cells import quote
from ..objects import read_graph
from ..table import Contents, Origin
from .markup import parse_xml

PATTERNS = {
    "gml": r"(?m)^[ \t]*graph\s*\[\s*[A-Za-z#\]]",
    "pajek": r"(?im)^\*vertices[ \t]+\d",
    "dictlist": r"\A(?:[ \t]*(?:#.*)?\n)*[^\s{#]+[ \t]+[^\s{:]+[ \t]+\{(?:\}|['\"])",
    # The comment with which networkx starts one.
    "adjlist": r"\A#.*\n+# GMT \w{3} \w{3} ",
}
_NUMPY = re.compile(r"(?i)\bnp\.(?:float|int)\d+\(([^()]*)\)")


def read_graph_file(origin: Origin, source: Source, kind: str) -> Contents:
    import networkx as nx

    text = _NUMPY.sub(r"\1", source.text())
    try:
        with warnings.catch_warnings(action="ignore"):
            parse = {"gml": _gml, "gexf": _gexf, "pajek": _pajek}.get(kind)
            graph = parse(nx, origin, text) if parse else _list(nx, origin, text, kind)
    except InputError:
        raise
    except RecursionError:
        raise origin.error("is nested too deeply") from None
    # A damaged file surfaces from these parsers as almost anything.
    except Exception as error:
        place = re.search(r"at \((\d+), \d+\)$", str(error))
        cause = f"is not valid {kind.upper()}: {quote(str(error) or 'it ends too soon')}"
        raise origin.error(cause, int(place[1]) if place else None) from None
    return read_graph(graph, source.warnings, source.path)


def _gml(nx: Any, origin: Origin, text: str) -> Any:
    origin.limit_nodes(sum(1 for _ in re.finditer(r"\bnode\s*\[", text)))
    origin.limit_links(sum(1 for _ in re.finditer(r"\bedge\s*\[", text)))
    if "multigraph" not in text:
        # Other tools repeat an edge without saying that they will.
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text, label=None)
    labels = dict(graph.nodes(data="label"))
    # networkx keeps a node's name in its label, and numbers the ids afresh.
    named = None not in labels.values() and len(set(map(str, labels.values()))) == len(graph)
    _point_out_drawing(origin, graph, "graphics")
    return nx.relabel_nodes(graph, {k: str(v) for k, v in labels.items()}) if named else graph


def _gexf(nx: Any, origin: Origin, text: str) -> Any:
    parse_xml(origin, text, r"<node\s")  # for its limits, and to refuse entities
    # networkx knows only some versions, which differ in nothing that is read here.
    text = re.sub(
        r"http://(?:www\.)?gexf\.net/1\.\d(?:draft)?", "http://www.gexf.net/1.2draft", text
    )
    graph = nx.read_gexf(io.StringIO(text.lstrip()))
    for *_, attributes in graph.edges(data=True):
        attributes.pop("id", None)
    _point_out_drawing(origin, graph, "viz")
    return graph


def _pajek(nx: Any, origin: Origin, text: str) -> Any:
    origin.limit_nodes(max(map(int, re.findall(r"(?i)\*vertices\s+(\d{1,18})", text)), default=0))
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("%")]
    origin.limit_links((len(lines) - MAX_NODES) * (2 if re.search(r"(?im)^\*edges", text) else 1))
    # networkx stops at the end of one section of edges, and knows no lists of them.
    if (
        len(parts := re.findall(r"(?im)^\*(?:edges|arcs|matrix)\w*", text)) > 1
        or "list" in "".join(parts).lower()
    ):
        raise origin.error(f"has {' and '.join(parts[:3])}; save it with only *Edges or *Arcs")
    graph = nx.parse_pajek(lines)
    drawn = any(node.get("x") or node.get("y") for node in graph.nodes.values())
    for node in graph.nodes.values():
        for key in ("shape",) if drawn else ("shape", "x", "y"):
            node.pop(key, None)
    return graph


def _point_out_drawing(origin: Origin, graph: Any, key: str) -> None:
    nodes = (node for node in graph.nodes.values() if isinstance(node.get(key), dict))
    if any("x" not in node and node[key].keys() & {"x", "position"} for node in nodes):
        origin.warn("the coordinates of the drawing are read as metres")


def _list(nx: Any, origin: Origin, text: str, kind: str) -> Any:
    origin.limit_links(text.count(" " if kind == "adjlist" else "}"))
    graph, number = nx.DiGraph(), 0

    def lines() -> Iterator[str]:
        nonlocal number
        for line in text.split("\n"):
            number += 1
            origin.limit_nodes(len(graph))
            if line.strip() and not line.lstrip().startswith("#"):
                if kind == "dictlist" and not line.rstrip().endswith("}"):
                    raise SyntaxError
                yield line.strip()

    parse = nx.parse_multiline_adjlist if "{" in text else nx.parse_adjlist
    try:
        # What follows a # inside a line may be a colour.
        (nx.parse_edgelist if kind == "dictlist" else parse)(lines(), "\0", create_using=graph)
    except InputError:
        raise
    except (TypeError, ValueError, SyntaxError, MemoryError, RecursionError):
        cause = "expected nodes, and then plain attributes such as {'weight': 0.8}"
        raise origin.error(cause, number) from None
    if any(a != b and graph.has_edge(b, a) for a, b in graph.edges):
        return graph
    origin.warn("no link is listed in both directions, so each holds both ways")
    return graph.to_undirected()
