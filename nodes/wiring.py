"""What the nodes of a run are configured with and plugged into."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any, Protocol

from .codec import Codec
from .readings import Ledger

POSTS_PER_REPORT = 250


@dataclass(frozen=True)
class Settings:
    """What every node is configured with before it is deployed."""

    period: float
    """Seconds between readings at a rate of one."""
    reading_size: int
    """A reading's payload in bytes."""
    broadcast_time: float
    """Seconds for which a full broadcast frame holds the channel."""
    range: float
    """The radio's nominal reach in metres."""
    send_cost: float
    """Joules that one transmission of a reading costs its sender."""
    receive_cost: float
    """Joules that it costs its receiver."""
    idle_power: float
    """Watts that a sensor draws between frames."""
    tour_limit: float
    """The longest tour that the sink may drive, in metres."""
    speed: float
    """The sink's speed in metres per second."""
    tx_power: float = 0.0
    """The dBm that reach `range`, at which a message is sent unless it says otherwise."""
    least_power: float = -math.inf
    """The lowest dBm at which the radio can send."""
    most_power: float = math.inf
    """The highest dBm at which the radio can send."""
    exponent: float = 2.4
    """The path-loss exponent."""
    upload_cost: float | None = None
    """Joules for one transmission to the sink or base, where that is not `send_cost`."""
    buffer: float = math.inf
    """The most readings that a sensor can hold."""
    traffic_start: float = 0.0
    """The time before which no periodic readings are taken."""
    deadline: float = math.inf
    """The age in seconds at which a reading is late."""
    timely_tour: float | None = None
    """If the scenario gives a deadline, the metres of the longest tour that keeps it. That allows
    for visits, uploads and the ride to the base, but not for a change of tours."""
    sensitivity: float = -math.inf
    """The dBm that arrive at `range`. A link's margin is its `rssi` less this."""

    @property
    def delay_bound(self) -> float:
        """The seconds that the longest tour takes: `tour_limit / speed`."""
        return self.tour_limit / self.speed

    def power_for(self, metres: float) -> float:
        """The least dBm that reach so far. Under log-distance, half the frames arrive there."""
        if not 0 <= metres < math.inf:
            raise ValueError(f"a distance is a finite number of metres from 0 up, not {metres!r}")
        # Closer than this, the model's signal grows no stronger.
        metres = max(metres, min(1.0, self.range / 10))
        gain = 10 * self.exponent * math.log10(metres / self.range)
        return max(self.least_power, self.tx_power + gain)


class Observer(Protocol):
    """The harness, as nodes see it: it listens and never answers."""

    def publish(self, node: int, state: dict[str, Any]) -> None: ...

    def warned(self, node: int, text: str) -> None: ...

    def log(self, node: int, text: str) -> None: ...

    def measured(self, name: str, value: float) -> None: ...

    def repowered(self, node: int, to: int, gain: float) -> None:
        """A node has chosen a new power for a neighbour, in dB over the usual one."""

    def posted(self, node: int, kind: type) -> None:
        """A node has sent another `POSTS_PER_REPORT` messages of this class."""

    def swallowed(self, stack: list[FrameType]) -> None:
        """A task that waits at these frames, outermost first, would not end with its node."""

    def mistake(self, text: str) -> None:
        """The protocol code that is running has made a mistake that the run can survive."""

    def failed(self, node: int, error: BaseException) -> None: ...


@dataclass(frozen=True)
class Wiring:
    seed: int
    settings: Settings
    codec: Codec
    ledger: Ledger
    observer: Observer
    noise_floor: float
    """dBm."""
    layer_of: Callable[[type], str]
