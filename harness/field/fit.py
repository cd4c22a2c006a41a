"""Refusing a field on which a built-in protocol cannot work."""

from __future__ import annotations

from ...protocols import Charger, Planned, Protocol
from ...protocols.catalogue import FLEETS, PLANNED, PROTOCOLS, TOURING
from ..text.wording import some
from .deadline import check_deadline
from .field import Field


def check_fit(protocol: Protocol, field: Field) -> None:
    scenario, built_in = field.scenario, isinstance(protocol, (*PROTOCOLS.values(), Planned))
    if len(field.sinks) > 1 and built_in and not isinstance(protocol, FLEETS):
        able = some([name for name, kind in PROTOCOLS.items() if kind in FLEETS])
        cause = f"this protocol has one sink; several work under {able}"
        raise scenario.error(("protocol", "name"), cause)
    if isinstance(protocol, Charger):
        if not (scenario.sink.base and scenario.sink.charger):
            cause = "charger needs sink.base = true, and the watts of sink.charger"
            raise scenario.error(("protocol", "name"), cause)
        if scenario.sink.charger <= field.idle_power:
            cause = f"could never fill a sensor, which draws {field.idle_power:.3g} W when idle"
            raise scenario.error(("sink", "charger"), cause)
    if isinstance(protocol, TOURING):
        check_deadline(field, planned=isinstance(protocol, PLANNED))
