"""Ordinary asyncio code, in virtual time."""

import asyncio
import gc
import math
import socket
import sys
import threading

import pytest

from motefield.harness import ProtocolError
from motefield.nodes import clock as kernel

DAY = 86_400


async def after(seconds, value=None):
    await asyncio.sleep(seconds)
    if isinstance(value, Exception):
        raise value
    return value


async def by_timeout(seconds):
    with pytest.raises(TimeoutError):
        async with asyncio.timeout(seconds):
            await asyncio.sleep(math.inf)


async def by_wait_for(seconds):
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(asyncio.Event().wait(), seconds)


@pytest.mark.parametrize("wait", [asyncio.sleep, by_timeout, by_wait_for])
def test_a_millisecond_after_400_days_is_exact(alone, wait):
    async def script(node):
        await wait(400 * DAY)
        await wait(0.001)
        return asyncio.get_running_loop().now

    assert alone(script, duration="401d") == 400 * DAY * 10**9 + 10**6


def test_sleeping_off_a_rounding_error_ends(alone):
    async def script(node):
        for _ in range(10):
            if node.now >= 0.1 + 0.2:
                return node.now
            await asyncio.sleep(0.1 + 0.2 - node.now)

    assert alone(script) == pytest.approx(0.3, abs=2e-9)


def test_tasks_run_side_by_side(alone):
    async def script(node):
        gathered = await asyncio.gather(after(3, "a"), after(1, "b"))
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(after(seconds, seconds)) for seconds in (2, 5)]
        first = await next(iter(asyncio.as_completed([after(2, "slow"), after(1, "quick")])))
        return gathered, [task.result() for task in tasks], first, node.now

    assert alone(script) == (["a", "b"], [2, 5], "quick", 9)


def test_queues_events_and_locks_work(alone):
    async def script(node):
        queue, go, lock, log = asyncio.Queue(1), asyncio.Event(), asyncio.Lock(), []

        async def worker():
            await go.wait()
            async with lock:
                log.append((await queue.get(), node.now))
                await asyncio.sleep(2)

        workers = [node.spawn(worker()) for _ in range(3)]
        node.after(1, go.set)
        for item in "abc":
            await queue.put(item)
        await asyncio.wait(workers)
        return log

    assert alone(script) == [("a", 1), ("b", 3), ("c", 5)]


def test_a_task_group_cancels_in_the_same_order_on_every_run(alone):
    ballast = []

    async def script(node):
        order = []

        async def child(number):
            try:
                await asyncio.sleep(9)
            finally:
                order.append(number)

        try:
            async with asyncio.TaskGroup() as group:
                for number in range(40):
                    ballast.append(group.create_task(child(number)))
                group.create_task(after(1, KeyError()))
        except* KeyError:
            pass
        return order

    assert sorted(alone(script)) == list(range(40))
    assert alone(script) == alone(script)


def test_an_abandoned_generator_closes_in_virtual_time(alone):
    async def script(node):
        closed = []

        async def ticks():
            try:
                while True:
                    yield await after(1)
            finally:
                await asyncio.sleep(2)
                closed.append(node.now)

        async for _ in ticks():
            break
        await asyncio.sleep(5)
        return closed

    assert alone(script) == [3]


@pytest.mark.asyncio
async def test_it_runs_inside_another_loop_and_leaves_that_as_it_was(alone):
    def state():
        return asyncio.current_task(), sys.get_asyncgen_hooks(), gc.get_threshold()

    before = state()
    assert alone(lambda node: after(50, "done")) == "done"
    await asyncio.sleep(0)
    assert state() == before


def test_cancelled_timers_do_not_pile_up(alone):
    async def script(node):
        kept = node.spawn(after(50, "kept"))
        for _ in range(5000):
            async with asyncio.timeout(DAY):
                await asyncio.sleep(0.001)
        return asyncio.get_running_loop()._later.size, await kept

    waiting, kept = alone(script)
    assert waiting < 600
    assert kept == "kept"


def test_timers_due_together_ring_in_order_and_can_be_told_apart(alone):
    async def script(node):
        rung = []
        timers = [node.after(1, rung.append, letter) for letter in "abba"]
        timers[1].cancel()
        await asyncio.sleep(2)
        return rung, len(set(timers))

    assert alone(script) == (["a", "b", "a"], 4)


def fail():
    raise KeyError("parent")


@pytest.mark.parametrize(
    "start",
    [
        lambda node: node.spawn(after(7, KeyError("parent"))),
        lambda node: asyncio.create_task(after(7, KeyError("parent"))),
        lambda node: node.after(7, fail),
    ],
)
def test_an_error_that_nobody_awaits_ends_the_run(play, start):
    async def script(node):
        start(node)

    with pytest.raises(ProtocolError, match="node 900 raised KeyError: 'parent' at 7 s") as raised:
        play({900: script})
    assert isinstance(raised.value.__cause__, KeyError)
    assert raised.value.result.summary["time"] == 7


def test_an_error_that_is_caught_does_not(alone):
    async def script(node):
        with pytest.raises(KeyError):
            await asyncio.wait_for(node.spawn(after(1, KeyError())), 5)
        return await asyncio.gather(after(1, ValueError()), return_exceptions=True)

    assert isinstance(alone(script)[0], ValueError)


async def start_a_thread():
    threading.Thread(target=int).start()


async def make_a_socket():
    socket.socket().close()


@pytest.mark.parametrize(
    ("call", "what"),
    [
        (start_a_thread, "threads"),
        (lambda: asyncio.to_thread(int), "threads"),
        (make_a_socket, "sockets"),
        (asyncio.open_connection, "sockets"),
    ],
)
def test_real_time_is_refused_to_protocols_only(alone, call, what):
    with pytest.raises(ProtocolError, match=f"{what} run in real time"):
        alone(lambda node: call())
    socket.socket().close()


@pytest.mark.parametrize("spin", [lambda: asyncio.sleep(0), lambda: by_timeout(0)])
def test_a_task_that_never_waits_is_stopped(alone, monkeypatch, spin):
    monkeypatch.setattr(kernel, "_MOST_STEPS_AT_ONCE", 1000)

    async def script(node):
        while True:
            await spin()

    with pytest.raises(ProtocolError, match="time cannot advance"):
        alone(script)
