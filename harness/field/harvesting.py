"""What refills the sensors' batteries, and how much they hold."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

import numpy as np

from ...nodes.radio.receivers import Floats
from ...nodes.supply import Supply
from ..scenario.keys import Scenario
from .sunshine import read_sunshine


def refills(scenario: Scenario) -> bool:
    """Whether any battery can rise, so that a sensor's first death need not be its last."""
    harvest = scenario.harvest
    return bool(harvest.power or harvest.file is not None or scenario.sink.charger)


def supply_of(scenario: Scenario) -> tuple[Supply, list[str]]:
    """What a sensor in no shade gets, and any warnings about its file."""
    harvest = scenario.harvest
    if harvest.file is None:
        return Supply([harvest.power or 0.0]), []
    if not isinstance(harvest.file, str | PathLike):
        raise scenario.error(("harvest", "file"), "should be the path of a file")
    assert harvest.area is not None and harvest.efficiency is not None
    sun = read_sunshine(Path(harvest.file))
    return Supply(sun.irradiance * (harvest.area * harvest.efficiency), sun.times), sun.warnings


def capacities(scenario: Scenario, energy: Floats) -> Floats:
    if (capacity := scenario.energy.capacity) is None:
        return energy
    if capacity < energy.max():
        cause = f"is {capacity:g} J, but a battery starts with {energy.max():g} J"
        raise scenario.error(("energy", "capacity"), f"{cause}; lower energy.battery")
    return np.full(len(energy), capacity)
