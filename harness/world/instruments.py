"""How tracers, the replay and the live page are told what happens in a run."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from ...nodes.device import Device
from ...nodes.radio.packets import Packet, Traced
from ..scenario.keys import Fault


class Instrument:
    """Overrides the hooks that it wants. It may look at a run, and never changes it.

    A hook that no attached instrument overrides costs the run nothing.
    """

    def frame(self, frame: Traced) -> None:
        """A frame or an ACK has ended."""

    def reading(self, origin: int, number: int, event: str) -> None:
        """A reading is "taken", "merged ORIGIN NUMBER" or "delivered", or lost by this cause."""

    def lost(self, node: int, origin: int, number: int, cause: str) -> None:
        """The last copy of a reading has gone, at this node."""

    def gave_up(self, node: int, packet: Packet, cause: str, frames: int, began: int) -> None:
        """A MAC has given up, by "no-ack" or "channel-busy", a packet that it took up then."""

    def published(self, node: int, state: dict[str, Any]) -> None:
        """A protocol has called `node.publish`. A sensor's `parent` comes with its `parents`."""

    def faulted(self, kind: str, fault: Fault, nodes: Collection[int] | None) -> None:
        """A "fault" was injected, or lifted by a "restore", at these nodes or everywhere."""

    def logged(self, node: int, text: str) -> None:
        """A protocol has called `node.log`."""

    def emptied(self, device: Device) -> None:
        """A battery has run out. Its device goes down next."""

    def refilled(self, device: Device) -> None:
        """An empty battery has enough to restart. Unless it has crashed, its device boots next."""

    def switched(self, device: Device) -> None:
        """A device has gone down or come back."""

    def moved(self, device: Device) -> None:
        """A sink has set off or come to rest."""

    def sampled(self, row: dict[str, Any]) -> None:
        """The series has a new row."""


_HOOKS = [name for name in vars(Instrument) if not name.startswith("_")]


class Instruments(Instrument):
    """Passes each hook on to those that are attached, in the order in which they came."""

    def __init__(self) -> None:
        self._attached: list[Instrument] = []

    def add(self, instrument: Instrument) -> None:
        self._attached.append(instrument)
        self._bind()

    def discard(self, instrument: Instrument) -> None:
        self._attached = [other for other in self._attached if other is not instrument]
        self._bind()

    def clear(self) -> None:
        self._attached.clear()
        self._bind()

    def hook(self, name: str) -> Callable[..., None] | None:
        """For a hot path, which tests for None and so spares the call and its arguments."""
        return vars(self).get(name)

    def _bind(self) -> None:
        for name in _HOOKS:
            hooks = [getattr(instrument, name) for instrument in self._attached]
            default = getattr(Instrument, name)
            hooks = [hook for hook in hooks if getattr(hook, "__func__", None) is not default]
            vars(self).pop(name, None)
            if hooks:
                setattr(self, name, hooks[0] if len(hooks) == 1 else _all_of(hooks))


def _all_of(hooks: list[Callable[..., None]]) -> Callable[..., None]:
    def call(*arguments: Any) -> None:
        for hook in hooks:
            hook(*arguments)

    return call
