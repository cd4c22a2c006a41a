"""From the rows of a trace to frames and events, with nodes by name and messages by field."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ....nodes.addresses import station_names
from ....nodes.clock import SECOND
from ....nodes.messages import READING_TAG, unpack
from .frames import ACK, OUTCOMES, READING, Event, Frame, Name
from .rows import LEVELS_PER_DB, Block, RawEvent, Row

_READING_FIELDS = ("origin", "number", "hops", "note", "rider")
_ONE_NODE = ("to", "origin", "parent", "cluster_head")
_SEVERAL_NODES = ("nodes", "parents", "stops")


class Decoder:
    def __init__(self, heading: dict[str, Any]) -> None:
        self.heading = heading
        self.names: dict[Any, Name] = {**station_names(heading.get("sinks", 1), heading["base"])}
        self.names.update(zip(heading["ids"], heading["names"], strict=True))
        self.types: list[tuple[str, Sequence[str]]] = [(READING, _READING_FIELDS)]
        """By tag, each message's name and those of its fields."""

    def learn(self, block: Block) -> Block:
        """Take in the message types that a block lists."""
        if len(block[0]) >= len(self.types):
            self.types[1:] = block[0]
        return block

    def name(self, node: Any) -> Any:
        """What is no node's id stays as it is."""
        return self.names.get(node, node)

    def find(self, name: Name) -> int | None:
        found = (node for node, known in reversed(self.names.items()) if str(known) == str(name))
        return next(found, None)

    def message(self, row: Row) -> str:
        return ACK if row.data is None else self.types[unpack(row.data)[0]][0]

    def frame(self, row: Row) -> Frame:
        names, heading, message, fields = self.names, self.heading, ACK, {}
        if row.data is not None:
            tag, *values = unpack(row.data)
            message, keys = self.types[tag]
            fields = dict(zip(keys, values, strict=False))
            if tag == READING_TAG:
                fields["origin"] = names.get(values[0], values[0])
        outcome, level = outcome_of(row), row.level
        return Frame(
            row.start / SECOND,
            row.airtime / SECOND,
            names[row.sender],
            names.get(row.receiver, row.receiver),
            message,
            fields,
            outcome,
            row.outcome if outcome == "lost" else None,
            tuple([names[listener] for listener in row.heard_by]),
            row.size,
            row.sequence,
            row.fragment + 1,
            row.fragments,
            None if row.gain is None else heading["tx_power"] + row.gain,
            None if level is None else round(heading["noise_floor"] + level / LEVELS_PER_DB, 2),
            tuple([{"node": names[node], "cause": cause} for node, cause in row.missed_by]),
            None if row.receiver is None else row.why,
        )

    def event(self, raw: RawEvent) -> Event:
        details = dict(raw.details)
        for key, value in raw.details.items():
            if key in _ONE_NODE:
                details[key] = self.name(value)
            elif key in _SEVERAL_NODES and value is not None:
                details[key] = [self.name(node) for node in value]
        return Event(raw.time / SECOND, self.name(raw.node), raw.kind, details)


def outcome_of(row: Row) -> str:
    return row.outcome if row.outcome in OUTCOMES else "lost"
