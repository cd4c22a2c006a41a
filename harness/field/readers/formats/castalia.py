"""Castalia's omnetpp.ini: `SN.node[i].xCoor` settings."""

from __future__ import annotations

from ....text.limits import SPARE_LINES
from ....text.reading import Source
from ..table import Contents, Origin, Row, Table
from .omnetpp import NO_END, Setting, read_settings

PATTERN = r"(?im)^[ \t]*(?:[^\s=#]+[.*][xyz]Coor|SN\.numNodes(?!(?s:.*)\.initialX))[ \t]*="
_WARNINGS = {
    r"\.(?:isSink\s*=\s*true|nextRecipient\s*=)": "a node that collects is read as a sensor; "
    "sink.start places the sink"
}


def read_castalia(origin: Origin, source: Source) -> Contents:
    found, counts = read_settings(origin, source, "([xyz]Coor|deployment)", _WARNINGS)
    deployment = next((each.line for each in found if each.axis == "deployment"), None)
    settings = [each for each in found if each.axis != "deployment"]
    count, highest = counts.get("node", 0), 0
    exact: dict[tuple[str, int, str], int] = {}
    for line, section, _, nodes, axis, _ in settings:
        if nodes and nodes.stop != NO_END:
            highest = max(highest, nodes.stop)
        if nodes and len(nodes) == 1:
            first = exact.setdefault((section, nodes[0], axis), line)
            if first != line:
                cause = f"duplicate {axis[0]}Coor for node {nodes[0]}, first on line {first}"
                raise origin.error(cause, line)
    origin.limit_nodes(max(count, highest))
    if len(settings) > len(exact) + SPARE_LINES:
        raise origin.error(f"has more than {SPARE_LINES:,} ranges of nodes")
    if 0 < count < highest:
        origin.warn(f"numNodes is {count}, so the nodes from {count} on are left out")
    return Contents(_table(origin, settings, count or highest, deployment))


def _table(origin: Origin, settings: list[Setting], count: int, deployment: int | None) -> Table:
    axes = [[""] * count for _ in "xyz"]
    lines = [0] * count
    # Backwards, because the first setting that covers a node is the one OMNeT++ uses.
    for setting in reversed(settings):
        nodes = range(NO_END) if setting.indices is None else setting.indices
        if not setting.covers("node", nodes.start):
            origin.warn("the setting is for no node[i], and is not used", setting.line)
            continue
        part = slice(nodes.start, nodes.stop)
        size = len(lines[part])
        axes["xyz".index(setting.axis[0])][part] = [setting.value.strip('"')] * size
        lines[part] = [setting.line] * size
    unset = [node for node in range(count) if not (axes[0][node] and axes[1][node])]
    if unset and (deployment or not settings):
        raise origin.error(
            f"node {unset[0]} has no xCoor and yCoor: Castalia places it when it runs; "
            "use field.layout for a generated field",
            deployment,
        )
    if unset:
        cause = f"{len(unset):,} node(s), the first being {unset[0]}, lack xCoor or yCoor"
        origin.warn(f"{cause}, which is then 0, as in Castalia")
    rows: list[Row] = [
        (lines[node], [str(node), *(axis[node] or "0" for axis in axes)]) for node in range(count)
    ]
    return Table(origin, ["id", "x", "y", "z"], rows)
