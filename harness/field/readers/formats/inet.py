"""INET's omnetpp.ini: `*.host[0].mobility.initialX = 10m`. Expressions are never evaluated.

A single sink or gateway, such as `loRaGW[0]`, is the sink. `.ned` files are not read.
"""

from __future__ import annotations

import re

from ....text.reading import Source
from ....text.wording import some
from ..cells import quote
from ..headings import METRES
from ..sinks import SINK
from ..table import Contents, Origin, Row, Table
from .omnetpp import NO_END, Setting, read_settings

PATTERN = r"(?m)^[ \t]*[^\s=#]+[.*]initial(?:[XY]|Latitude)[ \t]*="
_AXES = "initial([XYZ]|Latitude|Longitude|Altitude)"
_AMOUNT = re.compile(r"([+-]?[\d.]+(?:[eE][+-]?\d+)?)\s*(|deg|[kcm]?m)")
_WARNINGS = {
    r'(?i)mobility(?:Type|\.typename)\s*=\s*"(?!Stat)': "movements are not used: "
    "sensors stay where they start"
}
_GATEWAY = re.compile(r"\w*(?:gateway|gw|sink|base_?station)s?_?(?:node)?\d*", re.IGNORECASE)
_MOST_PATTERNS = 100

Node = tuple[str, int | None]
"""A module's name, and its index if it is one of a vector."""


def read_inet(origin: Origin, source: Source) -> Contents:
    settings, counts = read_settings(origin, source, _AXES, _WARNINGS)
    nodes: dict[Node, dict[str, tuple[int, str]]] = {}
    wide = [
        (at, s) for at, s in enumerate(settings) if not s.names_nodes or len(s.indices or ()) > 1
    ]
    if len(wide) > _MOST_PATTERNS:
        raise origin.error(f"has more than {_MOST_PATTERNS} settings for several nodes at once")
    for at, (line, _, name, indices, axis, value) in enumerate(settings):
        if indices is not None:
            size = counts.get(_stem(name), 0 if indices.stop == NO_END else NO_END)
            indices = range(indices.start, min(indices.stop, size))
        origin.limit_nodes(max(len(indices or ()), len(nodes)), line)
        if name.isidentifier():
            for index in [None] if indices is None else indices:
                nodes.setdefault((name, index), {}).setdefault(axis, (at, value))
    # The first setting that covers a node is the one that OMNeT++ uses.
    for at, setting in wide:
        for node, own in nodes.items():
            if at < own.get(setting.axis, (len(settings),))[0] and setting.covers(*node):
                own[setting.axis] = at, setting.value
    idle = [s.line for _, s in wide if not any(s.covers(*node) for node in nodes)]
    origin.warn_rows("the setting is for no node that the file names or counts", idle)
    for stem, count in counts.items():
        named = {index for name, index in nodes if _stem(name) == stem}
        named |= {s.indices[0] for s in settings if _stem(s.name) == stem and s.indices}
        if named and len(named) != count:
            cause = f"the file counts {count:,} of {quote(stem)}, but names {len(named):,}"
            origin.warn(cause + "; the rest are left out" * (len(named) > count))
    return Contents(_table(origin, nodes, settings))


def _stem(name: str) -> str:
    return name.lower().removesuffix("s")


def _table(
    origin: Origin, nodes: dict[Node, dict[str, tuple[int, str]]], settings: list[Setting]
) -> Table:
    degrees = any("latitude" in own for own in nodes.values())
    axes = ["latitude", "longitude", "altitude"] if degrees else ["x", "y", "z"]
    names = {name for name, _ in nodes}
    sinks = set(filter(SINK.fullmatch, names)) or set(filter(_GATEWAY.fullmatch, names))
    vectors = {name for name, index in nodes if index is not None}
    if sum(name in sinks for name, _ in nodes) == 1:
        vectors -= sinks
    rows: list[Row] = []
    unplaced = []
    for (name, index), own in sorted(nodes.items(), key=lambda node: (node[0][0], node[0][1] or 0)):
        label = name if index is None else f"{name}[{index}]"
        amounts = [
            _AMOUNT.fullmatch(own.get(axis, (0, "0" * (axis == axes[2])))[1]) for axis in axes
        ]
        if all(amounts):
            label = str(index) if vectors == {name} else label
            line = settings[min(at for at, _ in own.values())].line
            place = [_in_metres(*each.groups()) for each in amounts if each]
            rows.append((line, [label, "sink" if name in sinks else name, *place]))
        else:
            unplaced.append(quote(label))
    if not rows or (len(rows) == 1 and rows[0][1][1] == "sink"):
        cause = "no sensor has numbers for initialX and initialY: INET places them when it runs"
        raise origin.error(f"{cause}; use field.layout for a generated field")
    if unplaced:
        origin.warn(f"left out {some(unplaced, 5)}, which INET only places when it runs")
    return Table(origin, ["id", "kind", *axes], rows)


def _in_metres(digits: str, unit: str) -> str:
    try:
        return repr(float(digits) * METRES.get(unit, 1))
    except ValueError:
        return digits
