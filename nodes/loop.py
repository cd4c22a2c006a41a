"""An asyncio event loop whose clock jumps from one event to the next."""

from __future__ import annotations

import asyncio
import gc
import math
import sys
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import contextmanager
from contextvars import Context
from itertools import count
from typing import TYPE_CHECKING, Any

from .clock import OWNER, Clock
from .futures import Future, Task, order_asyncio_sets
from .guards import REAL_WORLD_CALLS, refusal, unsupported

_STEPS_FOR_A_TASK = 100
"""What a task may take at one instant, once the clock has stood for long in real time too."""


@contextmanager
def rare_collections() -> Iterator[None]:
    """Frames make no reference cycles, and looking for some took a tenth of the time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


if TYPE_CHECKING:
    _Unconnected = asyncio.BaseEventLoop
else:
    # Every method of asyncio's interface refuses, unless the clock or the loop below provides it.
    _Unconnected = type(
        "_Unconnected",
        (asyncio.AbstractEventLoop,),
        {name: unsupported(name) for name in vars(asyncio.AbstractEventLoop) if name[0] != "_"}
        | {name: refusal(what) for name, what in REAL_WORLD_CALLS.items()},
    )


class VirtualLoop(Clock, _Unconnected):  # type: ignore[misc]
    """Drives the standard `Task` and `Future`."""

    def __init__(self) -> None:
        super().__init__()
        self.on_lost_error: Callable[[BaseException], None] = lambda _: None
        """Told of an error that nobody has asked a future for, and that has no owner."""
        self.raised = False
        """Whether any task has ended with an error, so that a future might still hold one."""
        self.future_numbers = count()
        self._tasks_made = 0
        self._running = False
        order_asyncio_sets()

    def run_until(self, end: int) -> None:
        """Run all that is due up to and at `end`, unless `stop` is called first."""
        with self.current():
            self.run_events(end)

    def limit_steps(self) -> None:
        """Allow fewer steps at one instant from now on. Another thread may call this."""
        self.most_steps = min(self.most_steps, 10_000 + _STEPS_FOR_A_TASK * self._tasks_made)

    def abort(self) -> None:
        """Stop after the step under way, which is about to raise. Another thread may call this."""
        self.stopped = self.aborted = self.raised = True

    def report_lost_errors(self) -> None:
        """Find the errors that sit in futures which their protocol keeps and never asks."""
        for kept in gc.get_objects() if self.raised else ():
            # `isinstance` would wake every lazy proxy in the process.
            unasked = issubclass(type(kept), asyncio.Future) and kept._log_traceback
            if unasked and kept.get_loop() is self:
                self.call_exception_handler({"future": kept, "exception": kept.exception()})

    @contextmanager
    def current(self) -> Iterator[None]:
        """Be the running loop, also inside another one such as Jupyter's."""
        outer = asyncio._get_running_loop()
        task = asyncio.current_task(outer) if outer else None
        if outer and task:
            asyncio._leave_task(outer, task)
        asyncio._set_running_loop(self)
        was_running, self._running = self._running, True
        hooks = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(None, self._close_generator)
        try:
            with rare_collections():
                yield
        finally:
            sys.set_asyncgen_hooks(*hooks)
            self._running = was_running
            asyncio._set_running_loop(outer)
            if outer and task:
                asyncio._enter_task(outer, task)

    def _close_generator(self, generator: AsyncGenerator[Any, Any]) -> None:
        """Let an abandoned async generator run its `finally` in virtual time."""
        if self._running:
            self.create_task(generator.aclose())

    # The rest is asyncio's interface.

    def call_at(  # type: ignore[override]
        self, when: float, callback: Any, *args: Any, context: Context | None = None
    ) -> Any:
        delay = when - self.time()
        if 0 < delay < math.inf:
            # The caller added a delay to a float clock; drop the digits that the sum made up.
            delay = round(delay, -math.ceil(math.log10(2 * math.ulp(when)))) or delay
        return self.call_later(delay, callback, *args, context=context)

    def create_future(self) -> asyncio.Future[Any]:
        return Future(loop=self)

    def create_task(self, coro: Any, **options: Any) -> asyncio.Task[Any]:
        task = Task(self._tasks_made, coro, loop=self, **options)
        self._tasks_made += 1
        if task.owner is not None:
            task.owner.adopt(task)
        return task

    def stop(self) -> None:
        self.stopped = True

    def is_running(self) -> bool:
        return self._running

    def is_closed(self) -> bool:
        return False

    def get_task_factory(self) -> None:
        return None

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        """A future is going with an error that nobody asked for, as a `gather` never awaited."""
        error, future = context.get("exception"), context.get("future")
        if error is None or isinstance(error, asyncio.CancelledError):
            return
        tasks = [task for task in getattr(future, "_children", [future]) if isinstance(task, Task)]
        if (owner := tasks[0].owner if tasks else OWNER.get()) is None:
            self.on_lost_error(error)
        else:
            owner.fail(error)

    # Every new future asks. `bool()` answers False without entering Python.
    get_debug = staticmethod(bool)
