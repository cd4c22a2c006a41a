"""Virtual time: what is due when, and running it in order."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable
from contextvars import Context, ContextVar, copy_context
from types import FrameType, TracebackType
from typing import Any

from .events import EventHeap

SECOND = 1_000_000_000
"""Time is whole nanoseconds: floats would merge a millisecond's events after some months."""
NEVER = 1 << 100
_NEVER_SECONDS = NEVER / SECOND
_FRONT = -(1 << 62)
_MOST_STEPS_AT_ONCE = 5_000_000
_MOST_CANCELLED = 256
_ROUNDING_SECONDS = 1e-8
"""A wait that is shorter than this is what a float subtraction has left over."""
_EXACT_AS_FLOAT = 1 << 53
_ROUNDER = 2.0**52
"""Adding this rounds a float as `round` does, and compiled it needs no objects."""


def nanoseconds(seconds: float) -> int:
    if seconds >= _NEVER_SECONDS:
        return NEVER
    if seconds <= 0:
        return 0
    if seconds != seconds:
        raise ValueError("a time is a number of seconds, not nan")
    # Scaling the whole seconds as integers keeps long delays exact.
    whole = int(seconds)
    return whole * 1_000_000_000 + int((seconds - whole) * 1e9 + _ROUNDER - _ROUNDER)


def in_seconds(time: int) -> float:
    """Correctly rounded either way. Compiled, only the division of floats needs no objects."""
    return float(time) / 1e9 if time < _EXACT_AS_FLOAT else time / SECOND


class Spinning(BaseException):
    """Raised in code that keeps the clock from moving. `except Exception` does not catch it."""

    def __str__(self) -> str:
        return (
            "time cannot advance, because this code keeps running without waiting. The clock moves "
            "only while every task waits: put `await asyncio.sleep(…)` with a time over 0 in the "
            "loop, or wait for a message or a new reading"
        )


class Owner:
    """Whoever a task or callback runs for. The loop tells it of new tasks and of errors."""

    def adopt(self, task: asyncio.Task[Any]) -> None:
        raise NotImplementedError

    def fail(self, error: BaseException) -> None:
        raise NotImplementedError

    def mistake(self, text: str) -> None:
        raise NotImplementedError

    def waited_for_rounding(self) -> None:
        raise NotImplementedError


OWNER: ContextVar[Owner | None] = ContextVar("owner", default=None)


class Handle:
    """A callback that is ready to run. Has no `__init__`, which would be one more Python call."""

    __slots__ = ("arguments", "callback", "context")
    callback: Any
    arguments: tuple[Any, ...]
    context: Context

    def cancel(self) -> None:
        self.callback = None

    def cancelled(self) -> bool:
        return self.callback is None


class Timer(Handle):
    __slots__ = ("due", "queue")
    due: int
    queue: Clock | None
    """The clock, while the timer waits in it."""

    def cancel(self) -> None:
        if self.callback is not None:
            self.callback, self.arguments = None, ()
            if self.queue is not None:
                self.queue.forget_timer()

    def when(self) -> float:
        return self.due / SECOND


def _wake(sleeper: asyncio.Future[None]) -> None:
    if not sleeper.done():
        sleeper.set_result(None)


def _is_no_cancelled_timer(argument: object) -> bool:
    return not (isinstance(argument, Timer) and argument.cancelled())


def awaiting(task: asyncio.Task[Any] | None) -> list[FrameType]:
    """The frames of the coroutines in which a task is suspended, outermost first."""
    waiting: Any = task and task.get_coro()
    frames = []
    while (frame := getattr(waiting, "cr_frame", None)) is not None:
        frames.append(frame)
        waiting = getattr(waiting, "cr_await", None)
    return frames


def _spinning(handles: list[Handle]) -> Spinning:
    """With a traceback that leads to where the first task among those that are ready stands."""
    owners = [getattr(handle.callback, "__self__", None) for handle in handles]
    task = next((task for task in owners if isinstance(task, asyncio.Task)), None)
    traceback = None
    for frame in reversed(awaiting(task)):
        traceback = TracebackType(traceback, frame, -1, frame.f_lineno or 0)
    return Spinning().with_traceback(traceback)


class Clock:
    """The part of the event loop that runs for every frame, and is compiled where it can be."""

    def __init__(self) -> None:
        self.now = 0
        self._soon = EventHeap()
        """For the MAC, whose events are most of a run and never far off. Apart from the
        timers it stays a few entries long, however many nodes there are."""
        self._later = EventHeap()
        self._scheduled = 0
        self.stopped = False
        self.started = self.paused = False
        """Unlike a run that is `stopped`, one that is `paused` can go on."""
        self.aborted = False
        """Stopped without finishing the instant, in which other nodes might hang as one has."""
        self.looks = 0
        """How often protocol code has looked at its clock or the like, as a busy wait does."""
        self.steps = 0
        """Callbacks and steps of tasks that have run since nothing was last ready."""
        self.most_steps = _MOST_STEPS_AT_ONCE
        self._ready: deque[Handle] = deque()
        self._cancelled = 0
        self._on_due = self._ring
        self._read_at, self._read = 0, 0.0

    def at(self, when: int, callback: Callable[[Any], object], argument: Any = None) -> None:
        """Call back at a time in nanoseconds, with no handle and no context."""
        self._scheduled += 1
        self._later.push(when, self._scheduled, callback, argument)

    def soon(self, when: int, callback: Callable[[Any], object], argument: Any) -> None:
        """The same for a time that is only milliseconds away."""
        self._scheduled += 1
        self._soon.push(when, self._scheduled, callback, argument)

    def at_front(self, when: int, rank: int, callback: Callable[[Any], object]) -> None:
        """Call back before all else due then, in order of rank, however late this was asked."""
        self._scheduled += 1
        self._later.push(when, _FRONT + (rank << 40) + self._scheduled, callback, None)

    def run_events(self, end: int) -> None:
        """Run all that is due up to and at `end`, unless it is `stopped` first."""
        soon, later, ready = self._soon, self._later, self._ready
        # The end is an event too, the last of its instant, so that nothing else need test for it.
        self._scheduled += 1
        last = NEVER + self._scheduled
        later.push(max(end, self.now), last, bool, None)
        self.started = True
        while not (self.stopped or self.paused):
            if ready:
                self.run_ready()
                continue
            event = soon.pop() if soon.leads(later) else later.pop()
            self.now = event.when
            if event.order == last:
                break
            callback, argument, event.argument = event.callback, event.argument, None
            callback(argument)

    def run_ready(self) -> None:
        ready = self._ready
        self.steps = 0
        while ready and not self.aborted:
            handle = ready.popleft()
            callback, arguments, context = handle.callback, handle.arguments, handle.context
            if callback is None:
                continue
            self.steps += 1
            try:
                if self.steps > self.most_steps:
                    spinning = _spinning([handle, *ready])
                    ready.clear()
                    raise spinning
                if len(arguments) == 1:
                    # A task's wake-up. This spares it the unpacking of arguments.
                    context.run(callback, arguments[0])
                else:
                    context.run(callback, *arguments)
            except (Exception, Spinning) as error:
                owner = context.get(OWNER)
                if owner is None:
                    raise
                owner.fail(error)

    def discard_ready(self, owner: Owner) -> None:
        """Drop the callbacks that are ready to run for this owner."""
        for handle in self._ready:
            if handle.context.get(OWNER) is owner:
                handle.callback = None

    def clear(self) -> None:
        """Forget all that is scheduled."""
        self._soon.keep(lambda _: False)
        self._later.keep(lambda _: False)

    @property
    def reading(self) -> float:
        """The time in seconds, for protocol code, which asks several times for each frame."""
        self.looks += 1
        return self.time()

    def time(self) -> float:
        return self.seconds(self.now)

    def seconds(self, time: int) -> float:
        """Remembers the last, since after 104 days the division needs Python's integers."""
        if time != self._read_at:
            self._read_at, self._read = time, in_seconds(time)
        return self._read

    def call_soon(self, callback: Any, *args: Any, context: Context | None = None) -> Any:
        handle = Handle()
        handle.callback, handle.arguments = callback, args
        handle.context = copy_context() if context is None else context
        self._ready.append(handle)
        return handle

    def call_later(
        self, delay: float, callback: Any, *args: Any, context: Context | None = None
    ) -> Any:
        return self.timer(self.time_after(delay), callback, args, context)

    def time_after(self, delay: float) -> int:
        """The nanosecond at which a wait of so many seconds ends."""
        if 0 < delay < _ROUNDING_SECONDS and (owner := OWNER.get()) is not None:
            owner.waited_for_rounding()
        # Any wait takes at least a tick, or sleeping off a rounding error would never end.
        return self.now + (nanoseconds(delay) or delay > 0)

    def timer(
        self, when: int, callback: Any, args: tuple[Any, ...], context: Context | None
    ) -> Timer:
        """Call back at a time in nanoseconds that is not in the past."""
        timer = Timer()
        timer.callback, timer.arguments, timer.due, timer.queue = callback, args, when, self
        timer.context = copy_context() if context is None else context
        if when == self.now:
            self._ring(timer)
        else:
            self.at(when, self._on_due, timer)
        return timer

    async def sleep_to(self, when: int) -> None:
        """Wait until a time in nanoseconds. If that has passed, only let the others run."""
        if when <= self.now:
            return await asyncio.sleep(0)
        # Nobody else sees this future, and a plain one is the quickest to await.
        woken: asyncio.Future[None] = asyncio.Future()
        timer = self.timer(when, _wake, (woken,), None)
        try:
            await woken
        finally:
            timer.cancel()

    def forget_timer(self) -> None:
        """Count a cancelled timer, and sweep once they are most of the heap."""
        self._cancelled += 1
        if self._cancelled > _MOST_CANCELLED and self._cancelled * 2 > self._later.size:
            self._later.keep(_is_no_cancelled_timer)
            self._cancelled = 0

    def _ring(self, timer: Timer) -> None:
        timer.queue = None
        if timer.callback is None:
            self._cancelled -= 1
        else:
            self._ready.append(timer)
