"""Streams a run's frames to disk as the bytes they were. Decoding is left to the reader."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...nodes.loop import SECOND
from ...nodes.messages import field_names
from ...nodes.packets import Transmission
from .blocks import BlockWriter

if TYPE_CHECKING:
    from ..network import Network

TRACE_FILE = "trace.bin"
TRACE_FORMAT = 1

_BLOCK_ROWS = 1024


class TraceWriter:
    """A block is the message types so far, its frames, and what happened to readings meanwhile.

    A frame is (start, airtime, sender, receiver, sequence, outcome), which is all there is to an
    ACK, and then (message, payload size, fragment, fragments, wants an ACK, heard by).
    """

    def __init__(self, network: Network, folder: Path) -> None:
        field = network.field
        heading = {
            "ids": field.ids,
            "names": field.names,
            "base": field.scenario.sink.base,
        }
        self._file = BlockWriter(folder / TRACE_FILE, "trace", TRACE_FORMAT, heading)
        self._loop = network.loop
        self._codec = network.codec
        self._frames: list[Transmission] = []
        self._readings: list[tuple[int, int, int, str]] = []
        network.medium.tracer = self._frame
        network.books.tracer = self._reading

    def flush(self) -> None:
        frames, readings = self._frames, self._readings
        if not frames and not readings:
            return
        self._frames, self._readings = [], []
        rows: list[tuple[Any, ...]] = []
        for start, end, sender, to, sequence, packet, fragment, outcome, heard_by in frames:
            if packet is None:
                rows.append((start, end - start, sender, to, sequence, outcome))
                continue
            pieces = packet.frames
            if packet.taken is False and outcome == "received" and fragment == len(pieces) - 1:
                outcome = "refused"
            rows.append((
                start, end - start, sender, to, sequence, outcome,
                packet.data, pieces[fragment].payload, fragment, len(pieces), packet.wants_ack,
                heard_by,
            ))  # fmt: skip
        times = [row[0] for row in rows] + [row[0] for row in readings]
        types = [(kind.__name__, field_names(kind)) for kind in self._codec.types[1:]]
        self._file.add(min(times) / SECOND, max(times) / SECOND, (types, rows, readings))

    def close(self) -> None:
        self._file.close()

    def _frame(self, transmission: Transmission) -> None:
        # The newest frame stays, as its receiver has yet to say whether it has room.
        if len(self._frames) >= _BLOCK_ROWS:
            self.flush()
        self._frames.append(transmission)

    def _reading(self, origin: int, number: int, event: str) -> None:
        # Other events come from within protocol code, which must not be blamed for a full disk.
        if event == "taken" and len(self._readings) >= _BLOCK_ROWS:
            self.flush()
        self._readings.append((self._loop.now, origin, number, event))
