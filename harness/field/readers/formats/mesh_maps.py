"""The links in maps of mesh networks: NetJSON, and Freifunk's meshviewer.json and graph.json."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from ..cells import as_cell, as_name
from ..records import Record
from ..table import Origin
from .outline import Entries


def etx_links(edges: Iterable[Record]) -> Iterator[Record]:
    """Each once: an ETX holds both ways unless the other way has its own."""
    for line, edge in edges:
        cost = edge.get("cost", edge.get("weight"))
        yield line, {"sender": edge.get("source"), "receiver": edge.get("target"), "etx": cost}


def has_qualities(edges: Entries) -> bool:
    """Those of batman-adv, which Freifunk's maps give."""
    keys = (edge.value.keys() for edge in edges if isinstance(edge.value, dict))
    return any("source_tq" in each or each >= {"tq", "bidirect"} for each in keys)


def quality_links(origin: Origin, edges: Iterable[Record], nodes: Any) -> Iterator[Record]:
    tunnels = []
    for line, edge in edges:
        if "vpn" in as_cell(edge.get("type")) or edge.get("vpn") is True:
            tunnels.append(line)
            continue
        source, target = edge.get("source"), edge.get("target")
        forth, back = edge.get("source_tq"), edge.get("target_tq")
        if "bidirect" in edge:
            # graph.json counts nodes by their place, and gives the inverse of the quality.
            source, target = (_node(origin, line, nodes, end) for end in (source, target))
            forth = back = _inverse(edge.get("tq"))
        yield line, {"sender": source, "receiver": target, "probability": forth}
        yield line, {"sender": target, "receiver": source, "probability": back}
    origin.warn_rows("skipped a VPN tunnel, which is no radio link", tunnels)


def _node(origin: Origin, line: int, nodes: Any, end: object) -> object:
    place = as_name(as_cell(end))
    if isinstance(place, str):
        return end
    if not (isinstance(nodes, list) and 0 <= place < len(nodes) and isinstance(nodes[place], dict)):
        raise origin.error(f"the link names node number {place}, and there is none", line)
    return nodes[place].get("id")


def _inverse(value: object) -> object:
    try:
        return 1 / float(as_cell(value))
    except (ValueError, ZeroDivisionError):
        return value
