"""The actor that protocol code is handed."""

from __future__ import annotations

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Coroutine
from functools import cached_property
from operator import attrgetter
from random import Random
from typing import TYPE_CHECKING, Any, TypeVar

from .board import Board
from .mailbox import Mailbox
from .messages import field_names
from .mobility import Point
from .radio.packets import Receipt
from .readings import Reading
from .streams import stream
from .times import Ticks, instant

M = TypeVar("M")


class Node:
    """What sensors, the sink and the base have in common. A reboot makes a new one.

    A protocol may keep attributes of its own on a node, under any name.
    """

    def __init__(self, board: Board, briefing: Any = None) -> None:
        # State is private to this class, so that a protocol's own attributes cannot damage it.
        self.__board = board
        self.__loop = board.loop
        self.__mailboxes: dict[tuple[type, ...], Mailbox[Any]] = {}
        self.id = board.id
        """Its address: the id in the field's file if all are whole numbers, or else its row from 1.
        """
        self.settings = board.wiring.settings
        """The `Settings` with which every node is configured."""
        self.briefing = briefing
        """What the protocol's `brief` gave this node."""
        self.on_reading: Callable[[int, Reading, Any], None] | None = None
        """Set it to a function `(sender, reading, note)`, which is called for each reading
        received. `Router` and `Collector` set it for their own use."""

    if TYPE_CHECKING:

        @property
        def now(self) -> float:
            """Seconds since the run began. All clocks agree."""

    else:
        # Written as a method, this would be a twentieth of a run.
        now = property(
            attrgetter("_Node__loop.reading"), doc="Seconds since the run began. All clocks agree."
        )

    @property
    def position(self) -> Point:
        """Its (x, y) in metres."""
        self.__loop.looks += 1
        return self.__board.mobility.position

    @cached_property
    def random(self) -> Random:
        """This node's own seeded `random.Random`. Use it in place of the `random` module."""
        return stream(self.__board.wiring.seed, "node", self.__board.id, self.__board.born)

    async def sleep_until(self, time: float | str) -> None:
        """Wait until this time of the run, in seconds or as "10m". A time that is past is now."""
        await self.__loop.sleep_to(instant(time))

    def every(self, seconds: float | str) -> AsyncIterator[float]:
        """For `async for`: wakes once at each later multiple of `seconds`, and gives that time.

        Multiples that pass while the body of the loop is still busy are skipped.
        """
        return Ticks(self.__loop, seconds)

    async def broadcast(self, content: object, *, power: float | None = None) -> None:
        """Send a message once, unacknowledged, to whoever hears it."""
        await (self.post(None, content) if power is None else self.post(None, content, power=power))

    async def send(self, to: int, content: object, *, power: float | None = None) -> Receipt:
        """Send a message to a neighbour, with the MAC's retries, and return a `Receipt`."""
        if power is None:
            return await self.post(to, content)
        return await self.post(to, content, power=power)

    def post(
        self, to: int | None, content: object, *, power: float | None = None
    ) -> asyncio.Future[Receipt]:
        """Queue a message for a neighbour, or for all with `None`, without waiting.

        Here and in the other ways to send, `power` is the dBm for this message and its ACK.
        """
        return self.__board.post(to, content, power)

    def rssi(self, sender: int) -> float | None:
        """The dBm of the latest frame received from a node, if there has been one."""
        return self.__board.rssi(sender)

    def radio_off(self) -> None:
        """Turn the radio off: it hears nothing, and pays for sleep. Sending wakes it briefly."""
        if not self.__board.over:
            self.__board.radio.sleep(True)

    def radio_on(self) -> None:
        """Turn the radio on again. It is also on after every boot."""
        if not self.__board.over:
            self.__board.radio.sleep(False)

    def receive(self, *kinds: type[M]) -> Mailbox[M]:
        """The `Mailbox` for these message types. It collects them from the first call on."""
        if kinds not in self.__mailboxes:
            self.__mailboxes[kinds] = Mailbox(self.__loop)
            for kind in kinds:
                self.on(kind, self.__mailboxes[kinds].put)
        return self.__mailboxes[kinds]

    def on(self, kind: type[M], handler: Callable[[int, M], object]) -> None:
        """Call `handler(sender, message)` for each message of this type. It may be async."""
        field_names(kind)
        self.__board.handlers.setdefault(kind, []).append(handler)

    def spawn(self, work: Coroutine[Any, Any, M]) -> asyncio.Task[M]:
        """Run a coroutine beside the caller, until it ends or the node goes down."""
        return self.__loop.create_task(work)

    def after(self, delay: float, action: Callable[..., object], *arguments: Any) -> asyncio.Handle:
        """Call a plain function later, unless the node has gone down by then."""
        return self.__board.after(delay, action, arguments)  # type: ignore[return-value]

    def spend(self, joules: float, use: str) -> None:
        """Take energy from the battery, for sensing or computing. Results list it under `use`."""
        if not 0 <= joules < math.inf:
            raise ValueError(f"spend takes a finite number of joules from 0 up, not {joules!r}")
        if not self.__board.over:
            self.__board.radio.battery.spend_on(use, float(joules))

    def publish(self, **state: Any) -> None:
        """Report this node's state to the harness, at no cost. No other node can see it.

        - From a sensor: `parent` or `parents`, its next hops, by which convergence is judged;
          `role`, where `"rendezvous"` makes it a collection point; `cluster_head`; and `epoch`,
          the number of the rebuild that its route comes from.
        - From the sink: `stops`, as sensor ids; `tour`, as points; `phase`, a name under which to
          count time and control frames; `rebuild`, a new epoch's number; `predicted_lifetime`.
        """
        if not self.__board.over:
            self.__board.wiring.observer.publish(self.__board.id, state)

    def measure(self, name: str, value: float) -> None:
        """Record a value under a name of your own. Summaries and sweeps pool those of all nodes."""
        if not self.__board.over:
            self.__board.wiring.observer.measured(name, value)

    def log(self, text: str) -> None:
        """Put a line, with the time and this node, in the trace and the replay."""
        if not self.__board.over:
            self.__board.wiring.observer.log(self.__board.id, str(text))

    def warn(self, text: str) -> None:
        """Put a line among the result's warnings."""
        if not self.__board.over:
            self.__board.wiring.observer.warned(self.__board.id, text)
