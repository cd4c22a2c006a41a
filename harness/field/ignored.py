"""Keys that were changed to no effect, as when a sweep varies one and every run is the same."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...nodes.radio.hardware import PROFILES
from ...nodes.radio.receivers import NOISE_FLOORS
from ...protocols import Watershed
from ..scenario.keys import Scenario
from .readers import Deployment

_STANDING_SINKS = ("ctp", "fixed-tree", "direct", "leach")
_UNASKED = {"repair": False, "max_etx": Watershed.max_etx}
"""The values of a protocol's parameters that `protocol.literal` may overrule in silence."""


class _Rule(NamedTuple):
    keys: str
    verdict: str
    ruler: str = ""
    """The key that overrules them. Overriding it is meant to replace what the file says."""


def ignored_keys(scenario: Scenario, deployment: Deployment) -> list[str]:
    warnings: dict[str, str] = {}
    overridden = {".".join(map(str, key)) for key in scenario._origin.overridden}
    for keys, verdict, ruler in _rules(scenario, deployment):
        for key in keys.split():
            replaced = ruler in overridden and key not in overridden
            if not replaced and _changed(scenario, key):
                warnings.setdefault(key, f"{key} {verdict}")
    return list(warnings.values())


def _changed(scenario: Scenario, dotted: str) -> bool:
    name, key = dotted.split(".")
    table = getattr(scenario, name)
    if name == "protocol":
        return bool(getattr(table, key, _UNASKED[key]) != _UNASKED[key])
    if dotted == "radio.noise_floor":
        return scenario.radio.noise_floor != NOISE_FLOORS[scenario.radio.receiver]
    return bool(getattr(table, key) != type(table).model_fields[key].default)


def _overruled(keys: str, ruler: str) -> _Rule:
    return _Rule(keys, f"has no effect with this {ruler}", ruler)


def _rules(scenario: Scenario, deployment: Deployment) -> Iterator[_Rule]:
    yield from _of_the_field(scenario, deployment)
    yield from _of_the_radio(scenario, deployment)
    protocol = scenario.protocol
    if protocol.name in _STANDING_SINKS:
        verdict = f"only sets the delay bound, since {protocol.name}'s sink stands still"
        yield _Rule("sink.speed sink.tour_limit", verdict, "protocol.name")
    if protocol.name in ("direct", "leach"):
        verdict = f"has no effect, since {protocol.name} chooses every power itself"
        yield _Rule("radio.power_control", verdict, "protocol.name")
    if protocol.name in ("watershed", "rps-lb-d") and getattr(protocol, "literal", False):
        yield _Rule("protocol.repair protocol.max_etx", "has no effect with protocol.literal")
    if protocol.name == "fixed-tree" and (protocol.model_extra or {}).get("acks") is False:
        yield _Rule("radio.retries radio.power_control", "has no effect without ACKs")


def _of_the_field(scenario: Scenario, deployment: Deployment) -> Iterator[_Rule]:
    field = scenario.field
    if field.positions is not None or field.links is not None:
        given = "field.links" if field.positions is None else "field.positions"
        yield _overruled("field.layout field.count field.width field.height", given)
    else:
        verdict = "has no effect without field.positions or field.links"
        yield _Rule("field.format field.columns field.encoding", verdict)
    if deployment.links is None:
        keys = "field.links_format field.links_columns field.links_unit field.channel"
        yield _Rule(keys, "has no effect without measured links")
    for key, column in (("energy.battery", deployment.energy), ("traffic.rate", deployment.rate)):
        if not np.isnan(column).any():
            yield _Rule(
                key, "has no effect: the file gives every sensor its own", "field.positions"
            )
    if scenario.traffic.rate == 0 and not np.nansum(deployment.rate):
        yield _overruled("traffic.arrivals traffic.start", "traffic.rate")
    elif scenario.traffic.start >= scenario.duration:
        yield _Rule("traffic.start", "is not before the run's end, so no periodic reading is taken")


def _of_the_radio(scenario: Scenario, deployment: Deployment) -> Iterator[_Rule]:
    radio, energy, measured = scenario.radio, scenario.energy, deployment.links
    if radio.model == "disc":
        keys = "radio.reference_loss radio.shadowing radio.asymmetry radio.range_size"
        yield _overruled(keys, "radio.model")
    elif radio.reference_loss is not None:
        yield _overruled("radio.range", "radio.reference_loss")
    if measured is not None:
        verdict = "applies only to the sink's and base's links, since the others are measured"
        yield _Rule("radio.shadowing radio.asymmetry", verdict, "field.links")
    by_range = radio.model == "disc" or radio.reference_loss is None
    if by_range and not (measured is not None and measured.unit == "gain"):
        instead = "" if radio.model == "disc" else "; give radio.reference_loss in its place"
        verdict = f"moves no link, since radio.range overrules it{instead}"
        yield _Rule("radio.noise_floor radio.tx_power", verdict, "radio.model")
    if radio.model == "disc" and radio.mac == "ideal" and measured is None:
        yield _Rule("radio.receiver", "has no effect on a disc with the ideal MAC")
    if radio.listening != "low-power":
        yield _overruled("radio.wake_interval", "radio.listening")
    if not radio.drift:
        yield _Rule("radio.drift_time", "has no effect without radio.drift", "radio.drift")
    if radio.tx_power <= min(PROFILES[energy.profile].send_power):
        verdict = f"has no effect: the {energy.profile} has no known level under radio.tx_power"
        yield _Rule("radio.power_control", verdict)
    if not radio.retries:
        yield _Rule("radio.power_control", "has no effect without radio.retries")
    if energy.send_per_bit is not None and not energy.amplifier_per_bit:
        verdict = "saves no energy with energy.send_per_bit; add energy.amplifier_per_bit"
        yield _Rule("radio.power_control", verdict)
