"""Fields from a networkx graph or from an array of positions or of links."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...text.limits import MAX_COLUMNS, MAX_LINKS, MAX_NODES, TOO_MANY_LINKS, TOO_MANY_NODES
from .cells import as_cell
from .layout import SAMPLE
from .matrix import as_matrix, from_array
from .records import edge_records, from_graph, from_records, node_record
from .table import Contents, Origin, Table


def read_graph(graph: Any, warnings: list[str], file: Path | str = "the graph") -> Contents:
    nodes, edges = Origin(file, warnings, "node"), Origin(file, warnings, "edge")
    directed = graph.is_directed()
    nodes.limit_nodes(len(graph))
    edges.limit_links(graph.number_of_edges() * (1 if directed else 2))
    sensors = (node_record(at, *node) for at, node in enumerate(graph.nodes(data=True), 1))
    links = (
        record
        for at, (*ends, attributes) in enumerate(graph.edges(data=True), 1)
        for record in edge_records(at, ends, attributes, directed)
    )
    return from_graph(from_records(nodes, sensors), from_records(edges, links))


def read_array(values: Any, origin: Origin, named: bool) -> Table:
    """`named` says that the user has named the columns."""
    array, header = _array(values, origin)
    if not (named or header) and array.ndim == 2 and 2 <= len(array) <= min(3, array.shape[1] - 2):
        origin.warn(f"read by rows: each of its {array.shape[1]:,} columns is a node")
        array, origin = array.T, Origin(origin.file, origin.warnings, "column")
    table = _table(array, header, origin, links=False)
    if named or header:
        return table
    if array.shape[1] not in (2, 3):
        raise origin.error(
            f"ambiguous: its shape is {array.shape}; give a row of x, y or x, y, z for each node, "
            "or name the columns in order with field.columns"
        )
    header = ["x", "y", "z"][: array.shape[1]]
    if len(header) == 3 and len(array) > 3 and array.dtype.kind in "iuf":
        counts_up = array[0, 0] in (0, 1) and (np.diff(array[:, 0]) == 1).all()
        if counts_up and (array[:, 2] != array[0, 2]).any():
            header = ["id", "x", "y"]
            origin.warn("the first column counts up, so it is ids; field.columns can say otherwise")
    return Table(origin, header, table.rows)


def read_link_array(values: Any, origin: Origin, named: bool, name: str = "") -> Contents:
    """A matrix, or rows as in a table of links. `name` may say what a matrix measures."""
    if hasattr(values, "tocoo"):
        if not is_square(values):
            raise origin.error(f"a matrix of links is square, but its shape is {values.shape}")
        return from_array(origin, values, name)
    array, header = _array(values, origin)
    matrix = is_square(array) and not (named or header) and array.dtype.kind in "biuf"
    if matrix and len(array) > 4:
        return from_array(origin, array, name)
    array = array.astype(int) if array.dtype.kind == "b" else array
    table = _table(array, header, origin, links=True)
    if matrix and as_matrix(Table(Origin("", []), None, table.sample, table.sample), True):
        return from_array(origin, array, name)
    return Contents(links=table)


def is_square(array: Any) -> bool:
    return len(array.shape) == 2 and bool(array.shape[0] == array.shape[1] > 1)


def _array(values: Any, origin: Origin) -> tuple[NDArray[Any], list[str] | None]:
    """Records and data frames bring a header."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise origin.error("its rows differ in length") from None
    names = list(array.dtype.names or getattr(values, "columns", []))
    return array, names if names and all(isinstance(name, str) for name in names) else None


def _table(array: NDArray[Any], header: list[str] | None, origin: Origin, *, links: bool) -> Table:
    wanted = "sender, receiver and quality for each link" if links else "x, y for each node"
    if array.ndim != (1 if array.dtype.names else 2) or array[:1].size > MAX_COLUMNS:
        raise origin.error(f"needs a row of {wanted}, but its shape is {array.shape}")
    if len(array) > (MAX_LINKS if links else MAX_NODES) or array.size > 4 * MAX_LINKS:
        raise origin.error(TOO_MANY_LINKS if links else TOO_MANY_NODES)
    rows = [(at, [as_cell(value) for value in row]) for at, row in enumerate(array.tolist(), 1)]
    return Table(origin, header, rows, sample=rows[:SAMPLE] if header is None else [])
