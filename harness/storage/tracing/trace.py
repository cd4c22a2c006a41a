"""Reading a trace: a block at a time, and with none of the protocol's code."""

from __future__ import annotations

import copy
import json
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any

from ....nodes.clock import SECOND
from ...errors import InputError
from ...measuring.result import Result
from ...text.moments import moment
from .blocks import Block, BlockReader, BlocksInMemory
from .decoding import Decoder, outcome_of
from .dissector import write_dissector
from .frames import ACK, OUTCOMES, Event, Frame, Name, Story
from .passages import Passages
from .pcap import write_pcap
from .rows import (
    TRACE_FILE,
    TRACE_FORMAT,
    RawEvent,
    Row,
    Step,
    events_in,
    frames_in,
    in_order,
    lines_in,
    steps_in,
)

Blocks = BlockReader | BlocksInMemory

_TABLES = {
    "frames": tuple(Frame.__slots__),
    "events": ("time", "node", "kind"),
    "readings": ("origin", "number", "taken", "fate", "latency", "hops", "at", "cause"),
}
"""The columns that each always has."""


class Trace:
    """The frames of a traced run. Iterating gives each `Frame` in the order in which they began."""

    def __init__(self, run: Result | str | PathLike[str] | Blocks) -> None:
        """Open a run folder, whether its run ended, was killed or is still going."""
        self._file = file = run if isinstance(run, Blocks) else _opened(run)
        self._decoder = Decoder(file.heading)
        if file.blocks:
            self._decoder.learn(file.read(file.blocks[-1]))
        self._nodes: set[int] | None = None
        self._since, self._until = 0.0, math.inf
        self._tests: tuple[Callable[[Row], bool], ...] = ()

    def __iter__(self) -> Iterator[Frame]:
        return map(self._decoder.frame, self._rows())

    def filter(
        self,
        *,
        node: Name | Iterable[Name] | None = None,
        message: str | Iterable[str] | None = None,
        outcome: str | Iterable[str] | None = None,
        since: float | str | None = None,
        until: float | str | None = None,
    ) -> Trace:
        """The frames that pass every test given. A list allows any of its members.

        A `node` has the frames that it sent, that were addressed to it, and the broadcasts that
        it heard or missed. Times are seconds or strings such as "10m"; `until` is the first time
        left out. Nodes and times also narrow the log, the events and the readings.
        """
        chosen = copy.copy(self)
        if node is not None:
            ids = set(map(self._id, _several(node)))
            chosen._nodes = ids if self._nodes is None else ids & self._nodes
            chosen._tests += (lambda row: involves(row, ids),)
        if message is not None:
            sent = [name for name, _ in self._decoder.types] + [ACK]
            names = _among(_several(message), sent, "message")
            chosen._tests += (lambda row: self._decoder.message(row) in names,)
        if outcome is not None:
            outcomes = _among(_several(outcome), OUTCOMES, "outcome")
            chosen._tests += (lambda row: outcome_of(row) in outcomes,)
        if since is not None:
            chosen._since = max(self._since, moment(since, "since"))
        if until is not None:
            chosen._until = min(self._until, moment(until, "until"))
        return chosen

    def log(self) -> Iterator[tuple[float, Name, str]]:
        """Time, node and text of what `node.log` was given."""
        for block in map(self._file.read, self._blocks_in_time()):
            for time, node, text in lines_in(block):
                if self._chosen(time, [node]):
                    yield time / SECOND, self._decoder.names[node], text

    def events(self) -> Iterator[Event]:
        """Faults, boots, crashes, deaths, what nodes published, and what was given up or lost."""
        for block in map(self._file.read, self._blocks_in_time()):
            for event in events_in(block):
                if self._chosen(event.time, event.details.get("nodes", [event.node])):
                    yield self._decoder.event(event)

    def readings(self, *, late: bool = False, lost: bool = False) -> Iterator[dict[str, Any]]:
        """Each reading with its fate, by the node that took it and the time at which it did.

        `late` keeps those that were delivered after the deadline, `lost` those that were lost, and
        the two together keep either.
        """
        passages, deadline = Passages(self._decoder), self._deadline() if late else math.inf
        for passage in passages.follow(self._records()):
            if self._chosen(passage.taken, [passage.key[0]]):
                row = passages.row(passage)
                is_late = (row["latency"] or 0.0) > deadline
                if not (late or lost) or is_late or (lost and row["fate"] == "lost"):
                    yield row

    def to_pandas(self, table: str = "frames") -> Any:
        """A DataFrame of the "frames", the "events" or the "readings". It needs pandas."""
        if table not in _TABLES:
            raise InputError(f"a trace has no table {table!r}; choose from {', '.join(_TABLES)}")
        try:
            import pandas
        except ImportError:
            raise ImportError("Trace.to_pandas needs pandas: pip install pandas") from None
        records = self.events() if table == "events" else self
        rows = list(self.readings() if table == "readings" else (r.to_dict() for r in records))
        columns = dict.fromkeys([*_TABLES[table], *(key for row in rows for key in row)])
        # As objects, the ids of nodes stay whole numbers beside a missing one.
        frame = pandas.DataFrame(rows, columns=list(columns), dtype=object)
        figures = [key for key in columns if key not in ("node", "receiver", "to", "parent")]
        return frame.assign(**{key: frame[key].infer_objects() for key in figures})

    def follow(self, origin: Name, number: int) -> Story:
        """The `Story` of a sensor's reading, whatever the filter. Each numbers its own from 0."""
        sensor = self._id(origin)
        carriers = {(sensor, number)}
        rows: list[Row] = []
        steps: list[Step] = []
        taken = 0
        for block in map(self._file.read, self._file.blocks):
            for step in steps_in(block):
                taken += step.origin == sensor and step.what == "taken"
                if step[1:3] not in carriers:
                    continue
                if step.what.startswith("merged "):
                    carriers.add((int(step.what.split()[1]), int(step.what.split()[2])))
                else:
                    steps.append(step)
            if steps:
                frames = frames_in(block, self._file.version)
                rows += [row for row in frames if (row.reading or ())[:2] in carriers]
        name = self._decoder.names[sensor]
        if not steps:
            raise InputError(no_such_reading(name, taken), self._file.path)
        carried = tuple(map(self._decoder.frame, sorted(rows, key=attrgetter("start"))))
        ended_at, end = (steps[1].time / SECOND, steps[1].what) if steps[1:] else (None, "buffered")
        fate, cause = (end, None) if ended_at is None or end == "delivered" else ("lost", end)
        return Story(name, number, steps[0].time / SECOND, carried, fate, cause, ended_at)

    def save_pcap(self, file: str | PathLike[str]) -> int:
        """Write the frames as IEEE 802.15.4 for Wireshark, and return how many there were.

        The sink's address is 0xfffd and the base's 0xfffc. A payload is the msgpack array `[type,
        field, ...]` with the top bit of its first byte cleared. A fragment starts with 0x20, then
        its index and the number of fragments in 12 bits each. Lost frames appear as they were sent.
        """
        return write_pcap(self._rows(), Path(file))

    def save_dissector(self, file: str | PathLike[str]) -> None:
        """Write a Lua dissector, with which Wireshark can filter by message and field."""
        write_dissector(self._decoder.types, Trace(self._file), Path(file))

    def _records(self) -> Iterator[Row | RawEvent | Step]:
        for block in self._file.blocks:
            yield from in_order(self._file.read(block), self._file.version)

    def _deadline(self) -> float:
        if "deadline" in self._file.heading or self._file.path is None:
            return self._file.heading["deadline"] or math.inf
        summary = json.loads(self._file.path.with_name("summary.json").read_bytes())
        return summary["tour"].get("delay_bound") or math.inf

    def _blocks_in_time(self) -> list[Block]:
        return [b for b in self._file.blocks if b.last >= self._since and b.first < self._until]

    def _chosen(self, time: int, nodes: Iterable[Any] | None) -> bool:
        """No `nodes` stands for all."""
        if self._nodes is not None and nodes is not None and self._nodes.isdisjoint(nodes):
            return False
        return self._since <= time / SECOND < self._until

    def _rows(self) -> Iterator[Row]:
        """Frames are stored as they end, so each waits until no later block can come before it."""
        since, until, blocks = self._since, self._until, self._blocks_in_time()
        firsts = reversed([block.first for block in blocks])
        bounds = [*accumulate(firsts, min, initial=math.inf)][::-1][1:]
        waiting: list[Row] = []
        for block, bound in zip(blocks, bounds, strict=True):
            rows: Iterable[Row] = frames_in(self._file.read(block), self._file.version)
            if block.first < since or block.last >= until:
                rows = [row for row in rows if since <= row.start / SECOND < until]
            for test in self._tests:
                rows = filter(test, rows)
            waiting += rows
            waiting.sort(key=attrgetter("start"))
            ready = bisect_left(waiting, bound, key=lambda row: row.start / SECOND)
            yield from waiting[:ready]
            del waiting[:ready]

    def _id(self, node: Name) -> int:
        if (found := self._decoder.find(node)) is None:
            raise InputError(f"the field has no node {node!r}", self._file.path)
        return found


def involves(row: Row, nodes: set[int]) -> bool:
    if row.sender in nodes or row.receiver in nodes:
        return True
    return row.receiver is None and not nodes.isdisjoint((*row.heard_by, *(row.why or ())[::2]))


def no_such_reading(name: Name, taken: int) -> str:
    return f"node {name} took " + (f"only readings 0 to {taken - 1}" if taken else "no readings")


def _opened(run: Result | str | PathLike[str]) -> BlockReader:
    folder = run.folder if isinstance(run, Result) else Path(run)
    if folder is None:
        raise InputError("this run kept no folder: run it with `out` and `trace=True`")
    if not folder.is_dir():
        raise InputError("is not a run folder", folder)
    if not (folder / TRACE_FILE).exists():
        raise InputError("has no trace: run the scenario with --trace", folder)
    return BlockReader(folder / TRACE_FILE, "trace", TRACE_FORMAT)


def _several(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


def _among(asked: list[str], known: Iterable[str], subject: str) -> set[str]:
    """The known names that were asked for. Letter case matters only where two differ by it."""
    known, found = list(known), set()
    for name in asked:
        alike = [name] if name in known else [k for k in known if k.lower() == str(name).lower()]
        if not alike:
            raise InputError(f"the trace has no {subject} {name!r}; choose from {', '.join(known)}")
        found.update(alike)
    return found
