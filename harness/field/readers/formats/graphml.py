"""GraphML, as networkx, Gephi and yEd write it."""

from __future__ import annotations

from collections.abc import Iterator

from ....text.reading import Source
from ..records import Record, edge_records, from_graph, from_records, node_record
from ..table import Contents, Origin
from .markup import Element, parse_xml


def read_graphml(origin: Origin, source: Source) -> Contents:
    document = parse_xml(origin, source.text(), r"<node\s")
    graph = document.find("graph")
    if graph is None:
        raise origin.error("has no <graph>, so it is not GraphML")
    beside = [g.line for root in document.children for g in root.children if g.tag == "graph"]
    origin.warn_rows("skipped a graph after the first", beside[1:])
    origin.warn_rows("skipped a hyperedge", [edge.line for edge in graph.find_all("hyperedge")])
    keys = {key.attributes.get("id", ""): key for key in document.find_all("key")}
    names = {name: key.attributes.get("attr.name", name) for name, key in keys.items()}

    def described(tag: str) -> Iterator[tuple[Element, dict[str, str]]]:
        defaults = {
            names[name]: key.text_of("default")
            for name, key in keys.items()
            if key.attributes.get("for", "all") in (tag, "all") and key.find("default")
        }
        for element in graph.find_all(tag):
            data = ((c.attributes.get("key", ""), c.text) for c in element.children if c.text)
            yield element, defaults | {names.get(key, key): text for key, text in data}

    def nodes() -> Iterator[Record]:
        for node, attributes in described("node"):
            if "x" not in attributes and (drawn := node.find("Geometry")):
                attributes |= {axis: drawn.attributes.get(axis, "") for axis in "xy"}
            yield node_record(node.line, node.attributes.get("id"), attributes)

    def edges() -> Iterator[Record]:
        default = "true" if graph.attributes.get("edgedefault") == "directed" else "false"
        for edge, attributes in described("edge"):
            ends = [edge.attributes.get(end) for end in ("source", "target")]
            directed = edge.attributes.get("directed", default) in ("true", "1")
            yield from edge_records(edge.line, ends, attributes, directed)

    return from_graph(from_records(origin, nodes()), from_records(origin, edges()))
