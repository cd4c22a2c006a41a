"""The one place that gives out ids, and so the one that may tell a node's kind from its id.

Sensors have the ids from 0 up, and the stations those below. Like an address range in a real
network, that is part of every node's configuration.
"""

SINK = -1
"""The first mobile sink's id: -1 in protocol code. Scenario files and results call it "sink"."""
BASE = -2
"""The base station's id."""


def is_sensor(address: int) -> bool:
    return address >= 0


def sink_id(index: int) -> int:
    """The further sinks come after the base: -3, -4 and so on."""
    return BASE - index if index else SINK


def sink_index(address: int) -> int:
    """The base counts as the first sink, at whose start it stands."""
    return max(BASE - address, 0)


def station_names(sinks: int, base: bool) -> dict[int, str]:
    """By id: "sink", "sink2" and so on, and last any "base"."""
    names = {sink_id(index): f"sink{index + 1}" if index else "sink" for index in range(sinks)}
    return names | {BASE: "base"} if base else names
