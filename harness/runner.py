"""A whole run: stepped in slices of real time, saved as it goes, and stopped cleanly."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import metadata
from os import PathLike
from pathlib import Path

from ..protocols import Protocol
from .emulation import Emulation, Invariant
from .folder import RunFolder, claim
from .loading import Source
from .result import ProtocolError, Result

_SLICE = 0.02
"""Real seconds between looks at the outside world."""
_SAVE_EVERY = 2.0


def run(
    scenario: Source,
    protocol: Protocol | type[Protocol] | str | None = None,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    invariants: Iterable[Invariant] = (),
    progress: Callable[[Emulation], None] | None = None,
) -> Result:
    """Run a scenario, with its own protocol or the one given, and save it in `out` if asked.

    `progress` is called many times a second. On Ctrl-C or SIGTERM the folder is completed and
    marked as interrupted, and KeyboardInterrupt is raised.
    """
    path = None if out is None else Path(out)
    if path is not None:
        claim(path, overwrite)
    with ExitStack() as stack:
        emulation = stack.enter_context(Emulation(scenario, protocol, invariants=invariants))
        stop = stack.enter_context(_stop_signals())
        keeper = _Keeper(emulation, path)
        step = 0.0
        try:
            while not emulation.over and not stop:
                began = time.monotonic()
                emulation.advance(step)
                keeper.save_if_due()
                step = _next_step(step, time.monotonic() - began, emulation)
                if progress is not None:
                    progress(emulation)
        except ProtocolError as error:
            error.result = keeper.save()
            raise
        emulation.close()
        result = keeper.save()
    if result.summary["status"] == "interrupted":
        raise Interrupted(result, stop[0] if stop else signal.SIGINT)
    return result


class Interrupted(KeyboardInterrupt):
    def __init__(self, result: Result, signal_number: int) -> None:
        super().__init__()
        self.result = result
        self.signal_number = signal_number


class _Keeper:
    """Saves a run now and then, taking at most a twentieth of its time."""

    def __init__(self, emulation: Emulation, path: Path | None) -> None:
        self._emulation = emulation
        self._folder = None if path is None else RunFolder(path, emulation._watch.field)
        self._began = self._due = time.monotonic()
        self._cpu_before = time.process_time()

    def save_if_due(self) -> None:
        began = time.monotonic()
        if self._folder is not None and began >= self._due:
            self.save()
            self._due = began + max(_SAVE_EVERY, 20 * (time.monotonic() - began))

    def save(self) -> Result:
        result = self._emulation.result()
        if self._folder is None:
            return result
        clock = {
            "motefield": version(),
            "wall_seconds": time.monotonic() - self._began,
            "cpu_seconds": time.process_time() - self._cpu_before,
        }
        latencies = self._emulation._watch.network.books.latencies.histogram()
        self._folder.save_scenario(self._emulation.scenario)
        self._folder.save(result, latencies, clock)
        return replace(result, folder=self._folder.path)


def version() -> str:
    try:
        return metadata.version("motefield")
    except metadata.PackageNotFoundError:
        return "unknown"


def _next_step(step: float, took: float, emulation: Emulation) -> float:
    """Emulated seconds likely to take one slice. The cap bounds the wait when a lull ends."""
    step = max(1e-3, step * min(2.0, _SLICE / max(took, 1e-9)))
    return min(step, emulation._scenario.duration / 200)


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Collect SIGINT and SIGTERM. A second one interrupts at once, for a protocol that hangs."""
    received: list[int] = []

    def note(number: int, _frame: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
