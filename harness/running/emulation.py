"""One run, to be stepped, disturbed and read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Self

import numpy as np

from ...nodes.clock import SECOND, Spinning, nanoseconds
from ...nodes.loop import rare_collections
from ...protocols import Protocol
from ..errors import InputError
from ..field.field import Field
from ..measuring import summary as measures
from ..measuring.findings import findings
from ..measuring.monitor import Monitor
from ..measuring.result import ProtocolError, Result
from ..scenario.keys import Fault, ProtocolTable, Scenario
from ..scenario.keys import seconds as parse_seconds
from ..scenario.lint import mistakes_in
from ..scenario.loading import Source, load_scenario, load_with_protocol
from ..scenario.origin import Key
from ..scenario.protocol_choice import describe, plan_only_parameters
from ..scenario.user_code import is_user_code, load_object, raised_at
from ..storage.tracing import Trace
from ..storage.tracing.blocks import BlocksInMemory
from ..storage.tracing.frames import Event, Frame
from ..storage.tracing.rows import TRACE_FORMAT
from ..storage.tracing.writer import TraceWriter, heading_of
from ..world.network import Network
from .waiting import Breakpoint, Test
from .watchdog import Watchdog

Invariant = Callable[[Result], str | bool | None]
"""Looks at the run so far, and returns what is wrong, or None."""

_SAMPLES = 200


class Emulation:
    """A run that goes only as far as it is told. How it is stepped never changes its result."""

    def __init__(
        self,
        scenario: Source,
        protocol: Protocol | type[Protocol] | str | None = None,
        *,
        invariants: Iterable[Invariant] = (),
        trace: bool = False,
    ) -> None:
        """Takes a scenario and a protocol as `run` does. Use it in a `with` block.

        With `trace`, every frame is kept in memory for `frames`.
        """
        self._scenario, chosen = _with_protocol(scenario, protocol)
        self._invariants = [*map(self._invariant, self._scenario.invariants), *invariants]
        self.monitor = monitor = Monitor(Network(Field(self._scenario), chosen))
        """For the harness's own use: what measures the run, and to which instruments attach."""
        for key in plan_only_parameters(self._scenario):
            monitor.field.warnings.append(
                f"protocol.{key} applies to the plan form, not to this run"
            )
        monitor.warnings.update(mistakes_in(chosen))
        self._loop = monitor.network.loop
        self._watchdog = Watchdog(self._loop)
        self._end = nanoseconds(self._scenario.duration)
        self._status = "running"
        self._series: list[dict[str, Any]] = []
        self._next_sample = 0
        for place, fault in enumerate(self._scenario.fault):
            monitor.faults.add(fault, partial(self._fault_error, place))
        try:
            monitor.network.brief()
            monitor.convergence.begin("start")
            monitor.network.start(monitor.readings, monitor)
        except InputError:
            raise
        except Exception as error:
            raise ProtocolError(f"the protocol raised {error!r} before the run began") from error
        self._trace: tuple[TraceWriter, BlocksInMemory] | None = None
        if trace:
            blocks = BlocksInMemory(TRACE_FORMAT, heading_of(monitor))
            self._trace = TraceWriter(monitor, blocks.add), blocks
            monitor.attach(self._trace[0])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def scenario(self) -> Scenario:
        """The scenario that repeats this run, injected faults included."""
        return self._scenario.model_copy(update={"fault": tuple(self.monitor.faults.added)})

    @property
    def now(self) -> float:
        """The emulated time in seconds."""
        return self._loop.now / SECOND

    @property
    def over(self) -> bool:
        """Whether the run has ended."""
        return self._status != "running"

    def advance(
        self, seconds: float | str = math.inf, *, until: Test | None = None
    ) -> Frame | Event | None:
        """Run for this much longer, such as "5m", or to the end. May raise `ProtocolError`.

        With `until`, stop just after the first frame or event for which that function is true, and
        return it. Each has a `kind`, which for a frame is "frame".
        """
        if self.over:
            return None
        end = min(self._end, self._loop.now + nanoseconds(parse_seconds(seconds)))
        if until is None:
            self._advance_to(end)
            return None
        self.monitor.attach(breakpoint_ := Breakpoint(self.monitor, until))
        try:
            self._advance_to(end)
        finally:
            self.monitor.detach(breakpoint_)
            # What ends the run leaves the loop no turn in which to look.
            breakpoint_.flush()
            breakpoint_.disarm()
        return breakpoint_.hit

    @rare_collections()
    def _advance_to(self, end: int) -> None:
        loop = self._loop
        while not loop.stopped and self._next_sample <= end:
            self._run_to(self._next_sample)
            if loop.paused:
                return
            if not loop.stopped and loop.now < self._end:
                self._sample()
            self._next_sample += self._sample_gap()
        self._run_to(end)
        if loop.paused:
            return
        if loop.stopped or loop.now == self._end:
            loop.report_lost_errors()
        if loop.aborted:
            # This counts only if the protocol has swallowed the watchdog's own error.
            self.monitor.failed(None, Spinning())
        if self.monitor.failure is not None:
            self._finish("failed")
            result = self.result()
            node, message = result.summary["error"].values()
            culprit, sensors = self.monitor.failure[0], self.monitor.network.sensors
            who = f"node {node}" if culprit in sensors else f"the {node or 'protocol'}"
            text = f"{who} raised {message} at {self.now:g} s of emulated time"
            if where := raised_at(self.monitor.failure[1]):
                text += f" ({where})"
            raise ProtocolError(text, result) from self.monitor.failure[1]
        if loop.stopped or loop.now == self._end:
            self._finish("complete")

    def inject(self, fault: Fault) -> Fault:
        """Add a fault. One that is not in the future is injected at the next whole millisecond.

        Returns the fault with the time at which it will be injected.
        """
        if self.over:
            raise InputError("the run is over")
        if nanoseconds(fault.at) <= self._loop.now:
            fault = fault.model_copy(update={"at": (self._loop.now // 1_000_000 + 1) / 1000})
        self.monitor.faults.add(fault, _plain_error)
        return fault

    def result(self) -> Result:
        """The `Result` of the run so far."""
        summary = measures.summary(self.monitor, self._status)
        windows = self.monitor.readings.windows.rows(self._loop.now)
        return Result(summary, measures.nodes(self.monitor), list(self._series), _windows=windows)

    def frames(self) -> Trace:
        """A `Trace` of the frames that have ended so far, to iterate or `filter`."""
        if self._trace is None:
            raise InputError("this emulation keeps no frames: make it with trace=True")
        writer, blocks = self._trace
        writer.flush()
        return Trace(blocks.so_far())

    def close(self) -> None:
        """End the run where it stands."""
        if not self.over:
            self._finish("interrupted")

    def _run_to(self, end: int) -> None:
        """All protocol code runs inside this call. Whoever reads the stack stops at its name."""
        try:
            with self._watchdog.watching():
                self._loop.run_until(end)
        except Spinning as error:
            self.monitor.failed(None, error)

    def _finish(self, status: str) -> None:
        self._watchdog.close()
        self.monitor.convergence.close()
        self.monitor.audit()
        self.monitor.findings += findings(self.monitor, status)
        self._status = status
        if not self._series or self._series[-1]["time"] < self.now:
            self._sample()
        self.monitor.network.close()

    def _sample_gap(self) -> int:
        scenario = self._scenario
        if scenario.sample_every is not None:
            return nanoseconds(scenario.sample_every)
        # A run to first death has no known length, so its samples thin out as it goes on.
        span = scenario.duration if scenario.until == "duration" else 4 * self.now
        gap = max(span / _SAMPLES, min(scenario.traffic.period, scenario.duration / 10))
        return max(1, nanoseconds(float(f"{gap:.2g}")))

    def _sample(self) -> None:
        self._series.append(measures.sample(self.monitor))
        self.monitor.network.instruments.sampled(self._series[-1])
        if self._invariants:
            self._check(self.result())

    def _check(self, result: Result) -> None:
        for invariant in self._invariants:
            name = getattr(invariant, "__name__", "invariant")
            try:
                detail = invariant(result)
            except Exception as error:
                detail = f"{type(error).__name__}: {error}"
            if isinstance(detail, str):
                self.monitor.violate(name, detail or "it returned no text")
            elif isinstance(detail, bool | np.bool_) and not detail:
                self.monitor.violate(name, "it returned False")

    def _fault_error(self, place: int, key: Key, cause: str) -> InputError:
        return self._scenario.error(("fault", place, *key), cause)

    def _invariant(self, name: str) -> Invariant:
        if is_user_code(name) and callable(invariant := load_object(name)):
            return invariant  # type: ignore[no-any-return]
        cause = f'{name!r} should name a function, as in "checks.py:my_check"'
        raise self._scenario.error(("invariants",), cause)


def _with_protocol(
    source: Source, protocol: Protocol | type[Protocol] | str | None
) -> tuple[Scenario, Protocol]:
    if protocol is None or isinstance(protocol, str):
        return load_with_protocol(source, (protocol and {"protocol.name": protocol}) or None)
    if isinstance(protocol, type):
        protocol = protocol()
    if not isinstance(protocol, Protocol):
        raise TypeError(f"{protocol!r} is not a Protocol")
    table = ProtocolTable(**describe(protocol))
    return load_scenario(source).model_copy(update={"protocol": table}), protocol


def _plain_error(key: Key, cause: str) -> InputError:
    return InputError(f"{key[0]}: {cause}")
