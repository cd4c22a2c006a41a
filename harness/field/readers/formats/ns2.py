"""ns-2 setdest scenarios: where the nodes start. The Tcl is matched, never run."""

from __future__ import annotations

import re

from ....text.reading import Source
from ..table import Contents, Origin, Table

PATTERN = r"(?m)^[ \t]*(?:\$\w+\(\d+\)[ \t]+set[ \t]+[XYZ]_|\$ns_? at |\$god_ )"
_SETTING = re.compile(r"\$\w+?\(?(\d{1,18})\)?\s+set\s+([XYZ])_\s+(.*)")


def read_ns2(origin: Origin, source: Source) -> Contents:
    nodes: dict[int, tuple[int, list[str]]] = {}
    moves = None
    for number, line in source.lines():
        for command in line.partition("#")[0].split(";"):
            if setting := _SETTING.match(command.strip()):
                first, cells = nodes.setdefault(int(setting[1]), (number, [setting[1], "", "", ""]))
                at = 1 + "XYZ".index(setting[2])
                if cells[at]:
                    cause = f"duplicate {setting[2]}_ for node {setting[1]}, first on line {first}"
                    raise origin.error(cause, number)
                cells[at] = setting[3]
                origin.limit_nodes(len(nodes))
            elif "setdest" in command:
                moves = moves or number
            elif re.match(r"\s*\$\S+\s+set\s+[XYZ]_", command):
                raise origin.error("the node is not a plain number, and Tcl is never run", number)
    if moves:
        origin.warn("movements are not used: sensors stay where they start", moves)
    return Contents(Table(origin, ["id", "x", "y", "z"], [nodes[name] for name in sorted(nodes)]))
