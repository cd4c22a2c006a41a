"""On-demand charging: sensors ask when they run low, and the sink serves the nearest first."""

from __future__ import annotations

import math

from ..nodes import SINK, Node, Sensor, message
from ..sink import Sink
from .base import Protocol
from .ctp import Ctp
from .parts.router import Router

_REPEAT_CHECKS = 10
"""A request may be lost with a relay that dies, so a sensor that is still low asks again."""
_READY_GAP_SECONDS = 600.0
_LISTENING_SECONDS = 2.0


@message
class Request:
    sensor: int
    position: tuple[float, float]
    room: float
    """The most joules that it could take."""
    made: float


@message
class Ready:
    """The sink is at the base, and takes the requests that have come."""


class Charger(Protocol):
    """A tree to the base, while the sink recharges the nearest sensor that has asked."""

    threshold: float = 0.3
    check: float = 60.0

    def __post_init__(self) -> None:
        if not (0 < self.threshold < 1 and self.check > 0):
            raise ValueError("threshold must lie between 0 and 1, and check must be over 0")

    async def sensor(self, node: Sensor) -> None:
        router = Router(node)
        node.on(Request, lambda _, request: router.send_up(request))
        asked = -math.inf
        async for tick in node.every(self.check):
            if node.energy >= self.threshold * node.capacity:
                asked = -math.inf
            elif tick >= asked + _REPEAT_CHECKS * self.check and not router.outbox:
                asked = tick
                router.send_up(Request(node.id, node.position, node.capacity, tick))

    async def base(self, node: Node) -> None:
        await Ctp().sink(node)
        waiting: dict[int, Request] = {}
        present = False
        async for _, news in node.receive(Request, Ready):
            if isinstance(news, Request):
                waiting[news.sensor] = news
            else:
                present = True
            while present and waiting:
                request = next(iter(waiting.values()))
                if present := bool(await node.send(SINK, request)):
                    del waiting[request.sensor]

    async def sink(self, node: Sink) -> None:
        node.publish(phase="collection")
        requests = node.receive(Request)
        asking: dict[int, Request] = {}
        filled: dict[int, float] = {}
        while True:
            timeout = 0.0
            if node.position == node.start:
                await node.broadcast(Ready())
                timeout = _LISTENING_SECONDS if asking else _READY_GAP_SECONDS
            while heard := await requests.get(timeout):
                if heard[1].made > filled.get(heard[1].sensor, -math.inf):
                    asking[heard[1].sensor] = heard[1]
                    timeout = min(timeout, _LISTENING_SECONDS)
            nearest = min(asking.values(), key=lambda r: _way(node, r), default=None)
            if nearest is None or (node.position != node.start and not _can_afford(node, nearest)):
                await node.drive(node.start)
                await node.sleep_until(node.now + (node.settings.swap or 0))
            elif not _can_afford(node, asking.pop(nearest.sensor)):
                node.warn("a full battery does not take it to a sensor that has asked, and back")
            else:
                await node.drive(nearest.position)
                await node.recharge(nearest.sensor)
                filled[nearest.sensor] = node.now


def _way(node: Sink, request: Request) -> float:
    return math.dist(node.position, request.position)


def _can_afford(node: Sink, request: Request) -> bool:
    """Whether its battery covers the way there, a whole charge, and the way home."""
    settings = node.settings
    metres = _way(node, request) + math.dist(request.position, node.start)
    charging = request.room / (settings.charger - settings.idle_power)
    joules = metres / settings.speed * settings.drive_power
    return bool(joules + charging * (settings.charger + settings.hover_power) < node.energy)
