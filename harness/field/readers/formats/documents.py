"""JSON and YAML: lists of nodes or links, maps from id to position, and node-link graphs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from ..cells import as_cell, as_name, is_number, quote
from ..headings import METRES, WHEN, heading, names_links, names_positions
from ..layout import lay_out
from ..records import POINTS, Record, edge_records, from_graph, from_records, node_record
from ..sinks import SINK
from ..table import Contents, Origin, Table
from . import mesh_maps, otns, tsch_sim
from .geojson import read_features
from .outline import LINK_KEYS, NODE_KEYS, Entries, Entry, outline, plain

_MORE_NODES = ("nodes", "motes", "sensors", "relays", "routers", "repeaters", "devices", "anchors")
_MORE_LINKS = ("connections", "connectivity", "arcs", "adjacency", "adjacency_matrix")
_MOST_WRAPPERS = 3

Members = dict[str, Entry]
"""By their key in lower case. Each reader takes out those that it uses."""


def read_document(origin: Origin, top: Entries, wrappers: int = 0) -> Contents:
    members = {entry.key.lower(): entry for entry in top if entry.key is not None}
    contents = _read(origin, top, members, wrappers)
    for key, (line, name, value) in members.items():
        is_unit = key.endswith(("unit", "units", "scale"))
        if is_unit and METRES.get(heading(f"x ({value})").unit) != 1:
            origin.warn(f"{quote(str(name))} is {quote(str(plain(value)))}, and is not used", line)
        elif value and (key in (*_MORE_NODES, *LINK_KEYS) or _is_sink(key) or _notable(value)):
            origin.warn(f"{quote(str(name))} is left out: is it nodes, links or a sink?", line)
    return contents


def _read(origin: Origin, top: Entries, members: Members, wrappers: int) -> Contents:
    lists = {key: entry.value for key, entry in members.items() if isinstance(entry.value, Entries)}
    settings = {key: entry.value for key, entry in members.items() if key not in lists}

    def take(*keys: str) -> Entries | None:
        return next((members.pop(key).value for key in keys if key in lists), None)

    if (features := take("features")) is not None:
        return Contents(read_features(origin, features, settings.get("crs")))
    if members.keys() & tsch_sim.KEYS:
        return tsch_sim.read_tsch_sim(origin, members)
    if names_positions(list(lists)) or names_links(list(lists)):
        return Contents(_with_sink(_from_columns(origin, lists, members), members))
    bare = lists.keys().isdisjoint({*NODE_KEYS, *LINK_KEYS} - {"data", "items"})
    if bare and wrappers < _MOST_WRAPPERS and (inner := _unwrap(origin, members)):
        return read_document(*inner, wrappers + 1)
    nodes = take(*NODE_KEYS)
    edges = take(*LINK_KEYS, *(key for key in _MORE_LINKS if _lists_links(lists.get(key))))
    if nodes is None and edges is None:
        nested = [key for key, each in lists.items() if each and not isinstance(each[0].value, str)]
        nested = [key for key in nested if not SINK.fullmatch(key)] or nested
        nodes = take(*(nested if len(nested) == 1 else [k for k in nested if k in _MORE_NODES]))
        if nodes is None:
            members.clear()
            return Contents(_table(origin, top))
    if nodes:
        nodes = _joined(origin, nodes, members)
        otns.point_out_scale(origin, nodes, settings)
    table = _with_sink(_table(origin, nodes), members) if nodes else None
    if edges is None:
        return Contents(table or _table(origin, Entries()))
    links = _links(origin, edges, nodes or Entries(), settings)
    return from_graph(table, links) if table else Contents(links=links)


def _unwrap(origin: Origin, members: Members) -> tuple[Origin, Entries] | None:
    """The first graph that lies a level down, as in a NetJSON collection or Cytoscape's JSON."""
    for key, entry in members.items():
        graphs = plain(entry.value)
        graphs = graphs if isinstance(graphs, list) else [graphs]
        if graphs and isinstance(graph := graphs[0], dict):
            keys = [name.lower() for name in graph]
            if names_positions(keys) or POINTS.intersection(keys):
                return None  # a node, whatever it lists
            held = {name.lower() for name, value in graph.items() if isinstance(value, list | dict)}
            if held & {*_MORE_NODES, *LINK_KEYS, "collection"}:
                if len(graphs) > 1:
                    origin.warn(f"only the first of {len(graphs):,} graphs is read", entry.line)
                del members[key]
                if "directed" in members:
                    graph = {"directed": members["directed"].value} | graph
                file = f"{origin.file}, {quote(str(entry.key))}"
                return replace(origin, file=file, counts="entry"), outline(graph)
    return None


def _joined(origin: Origin, nodes: Entries, members: Members) -> Entries:
    """With the lists of other kinds of node, where they are written alike and share no id."""
    for key in _MORE_NODES:
        more = members[key].value if key in members else None
        if not (isinstance(more, Entries) and more):
            continue
        if _form(more[0]) == _form(nodes[0]) and _ids(nodes).isdisjoint(_ids(more)):
            origin.warn(f"the {key} are read as sensors too", members.pop(key).line)
            nodes = Entries([*nodes, *more])
    return nodes


def _form(entry: Entry) -> object:
    if isinstance(entry.value, dict):
        roles = {heading(key).role: key for key in entry.value}
        return entry.key is None, [roles.get(role) for role in ("id", "x", "y")]
    return entry.key is None, isinstance(entry.value, list) and len(entry.value)


def _ids(entries: Entries) -> set[object]:
    found: list[object] = [entry.key for entry in entries if entry.key is not None]
    for _, key, value in entries:
        if isinstance(value, dict):
            found += [cell for name, cell in value.items() if heading(name).role == "id"][:1]
        elif key is None and isinstance(value, list) and len(value) > 2:
            found.append(value[0])
    return {as_name(as_cell(name)) for name in found}


def _with_sink(table: Table, members: Members) -> Table:
    for key in filter(SINK.fullmatch, list(members)):
        line, _, value = members[key]
        point = plain(value)
        if isinstance(point, list) and len(point) == 1:
            point = point[0]
        if isinstance(point, list) and len(point) in (2, 3):
            point = {"position": point}
        if isinstance(point, dict):
            table.sink = from_records(table.origin, [(line, point)])
            del members[key]
            break
    return table


def _is_sink(key: str) -> bool:
    return "sink" in key or SINK.fullmatch(key) is not None


def _notable(value: Any, depth: int = 4) -> bool:
    """Holds positions, links or rows of numbers."""
    if isinstance(value, Entries):
        value = plain(Entries(value[:20]))
    if isinstance(value, dict):
        if names_positions(list(value)) or names_links(list(value)):
            return True
        value = list(islice(value.values(), 20))
    if not isinstance(value, list) or not depth:
        return False
    rows = (row[:2] for row in value[:20] if isinstance(row, list) and len(row) > 1)
    numbers = any(all(isinstance(cell, str) and is_number(cell) for cell in row) for row in rows)
    return numbers or any(_notable(each, depth - 1) for each in value[:20])


def _lists_links(entries: Entries | None) -> bool:
    first = entries[0].value if entries else None
    return isinstance(first, list) or (isinstance(first, dict) and names_links(list(first)))


def _links(origin: Origin, edges: Entries, nodes: Entries, settings: dict[str, Any]) -> Table:
    cells = [cell for edge in edges if isinstance(edge.value, list) for cell in edge.value[:1]]
    if cells and isinstance(cells[0], dict) and len(edges) == len(nodes):
        # networkx's adjacency_data lists each node's neighbours, in both directions.
        return from_records(origin, _adjacency(origin, nodes, edges))
    records = (_record(origin, edge) for edge in edges)
    first = _record(origin, edges[0])[1] if edges and isinstance(edges[0].value, dict) else {}
    if "target" not in first:
        return _table(origin, edges)
    if mesh_maps.has_qualities(edges):
        return from_records(origin, mesh_maps.quality_links(origin, records, plain(nodes)))
    # NetJSON's `metric` says what a link's `cost` is. OLSR's are etx_ff, etx_float and so on.
    if str(settings.get("metric")).lower().startswith("etx"):
        return from_records(origin, mesh_maps.etx_links(records))
    # networkx and d3 write "source" and "target", and mean both ways unless they say otherwise.
    directed = bool(settings.get("directed"))
    links = (edge_records(n, [e.get("source"), e.get("target")], e, directed) for n, e in records)
    return from_records(origin, chain.from_iterable(links))


def _adjacency(origin: Origin, nodes: Entries, edges: Entries) -> Iterator[Record]:
    for node, (line, _, neighbours) in zip(nodes, edges, strict=True):
        for each in neighbours:
            _, neighbour = _record(origin, Entry(line, None, each))
            ends = [_record(origin, node)[1].get("id"), neighbour.get("id")]
            yield from edge_records(line, ends, _without(neighbour, "id"), directed=True)


def _without(record: Any, key: str) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name != key}


def _table(origin: Origin, entries: Entries) -> Table:
    if entries and all(e.key is None and isinstance(e.value, list) for e in entries):
        rows = ((e.line, [_scalar(origin, e, value) for value in e.value]) for e in entries)
        table = lay_out(origin, rows)
        return replace(table, rows=list(table.rows))
    return from_records(origin, (_record(origin, entry) for entry in entries))


def _scalar(origin: Origin, entry: Entry, value: Any) -> str:
    if isinstance(value, list | dict):
        raise origin.error("expected a number or a name, but found a list or an object", entry.line)
    return as_cell(value)


def _record(origin: Origin, entry: Entry) -> Record:
    value = plain(entry.value)
    if entry.key is not None and isinstance(value, list):
        value = {"position": [_scalar(origin, entry, each) for each in value]}
    if not isinstance(value, dict):
        what = "the entry" if entry.key is None else quote(entry.key)
        example = '{"id": 1, "x": 0, "y": 0}'
        raise origin.error(f"{what} is not a node or a link; a node is like {example}", entry.line)
    if isinstance(value.get("data"), dict) and value.keys() <= {"data", "position"}:
        value = value["data"] | _without(value, "data")  # Cytoscape
    if entry.key is None or any(
        heading(key).role == "id" and not heading(key).rank for key in value
    ):
        return entry.line, value
    return node_record(entry.line, entry.key, value)


def _from_columns(origin: Origin, lists: dict[str, Entries], members: Members) -> Table:
    known = {key: each for key, each in lists.items() if heading(key).role not in ("", *WHEN)}
    if len(sizes := {len(column) for column in known.values()}) > 1:
        raise origin.error(f"the lists {', '.join(map(quote, known))} differ in length")
    for key, each in lists.items():
        flat = not any(isinstance(entry.value, list | dict) for entry in each)
        if flat and len(each) in sizes and not SINK.fullmatch(key):
            known[key] = each
    rows = [
        (row[0].line, [_scalar(origin, entry, entry.value) for entry in row])
        for row in zip(*(members.pop(key).value for key in known), strict=True)
    ]
    return Table(origin, list(known), rows)
