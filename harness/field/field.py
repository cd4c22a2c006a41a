"""The field that a scenario describes: sensors, batteries, links and hardware."""

from __future__ import annotations

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...nodes.addresses import sink_id, station_names
from ...nodes.radio.links import USABLE_ETX, Point
from ...nodes.radio.receivers import Floats
from ...nodes.streams import stream
from ...sink.propulsion import power_at
from ..scenario.keys import Scenario
from .channel import hardware_of, links_of, range_of
from .etx import station_etx
from .harvesting import capacities, supply_of
from .ignored import ignored_keys
from .layouts import generate
from .readers import Deployment, Name, read_deployment

_SMALLEST_READING = 10
_TRAVEL_FRACTION = 0.75
"""Of a sink's battery. The rest is for hovering at stops, and in reserve."""


class Field:
    """Arrays are indexed by row, like `ids` and `names`.

    Results use `names`, as the input file has them. On the air a sensor goes by its id: its name
    if all names are whole numbers from 0 up, and otherwise its place in the file, from 1.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.deployment = deployment = _deploy(scenario)
        self.names = deployment.names
        numbers = [name for name in self.names if isinstance(name, int) and 0 <= name < 2**32]
        count = len(self.names)
        self.ids = numbers if len(numbers) == count else list(range(1, count + 1))
        self.positions = deployment.positions
        self.energy = self._filled(deployment.energy, scenario.energy.battery, "batteries")
        self.rate = self._filled(deployment.rate, scenario.traffic.rate, "rates")
        self.capacity = capacities(scenario, self.energy)
        self.supply, of_the_sun = supply_of(scenario)
        self.shade = self._filled(np.full(count, np.nan), scenario.harvest.shade, "shade")
        self.warnings = [*deployment.warnings, *of_the_sun, *scenario._origin.notes]
        self.warnings += ignored_keys(scenario, deployment)
        if scenario.traffic.size < _SMALLEST_READING:
            self.warnings.append(
                f"traffic.size is {scenario.traffic.size}, but a reading's own fields can take up "
                f"to {_SMALLEST_READING} bytes; its frame then grows to hold them"
            )
        low, high = self.positions[:, :2].min(axis=0), self.positions[:, :2].max(axis=0)
        if scenario.field.positions is None and scenario.field.links is None:
            low, high = np.zeros(2), np.array([scenario.field.width, scenario.field.height])
        self.area: tuple[Point, Point] = (_point(low), _point(high))
        start = scenario.sink.start or deployment.start or _point((low + high) / 2)
        start = _drawn_point(scenario.seed, self.area) if start == "random" else start
        self.starts = scenario.sink.starts or (start,) * scenario.sink.count
        self.start = self.starts[0]
        self.sinks = tuple(map(sink_id, range(len(self.starts))))
        self.stations = station_names(len(self.sinks), scenario.sink.base)
        if taken := {self.stations[sink] for sink in self.sinks[1:]}.intersection(self.names):
            raise scenario.error(("sink",), f"a sensor is called {min(taken)}, as a sink would be")
        self.tour_limit = self._tour_limit()
        self.range = range_of(scenario.radio)
        self.hardware = hardware_of(scenario)
        self.idle_power = self.hardware.idle_power + scenario.energy.leakage
        """Watts that a sensor loses between frames."""
        self.links = links_of(scenario, deployment)
        self._warn_of_heights()
        if deployment.links is not None:
            self._warn_of_a_bypass()
            timeline = deployment.links.timeline
            if timeline is not None and timeline.end < scenario.duration:
                self.warnings.append(
                    f"the trace ends at {timeline.end:g} s, before the run does; from then on "
                    "each link keeps its last value"
                )
        self._names: dict[int, Name] = dict(zip(self.ids, self.names, strict=True))
        self._names |= station_names(len(self.sinks), base=True)

    def name(self, node: Any) -> Any:
        """A node's name in results. Anything that is no node's id stays as it is."""
        return self._names.get(node, node)

    def find(self, name: Name) -> int | None:
        """The id of the sensor, the sink or the base with this name."""
        return self._ids_by_name.get(str(name))

    @cached_property
    def _ids_by_name(self) -> dict[str, int]:
        return {str(self.name(node)): node for node in (*self.stations, *self.ids)}

    def _tour_limit(self) -> float:
        """A tour is flown on one battery."""
        sink = self.scenario.sink
        if not (sink.battery and (watts := power_at(sink.power, sink.speed))):
            return sink.tour_limit
        metres = _TRAVEL_FRACTION * sink.battery / watts * sink.speed
        if metres < sink.tour_limit:
            self.warnings.append(
                f"sink.battery keeps tours to {metres:,.0f} m, short of sink.tour_limit"
            )
        return min(metres, sink.tour_limit)

    def _warn_of_a_bypass(self) -> None:
        """The sink's links come from the model, and can make a measured field a single hop."""
        direct = int((station_etx(self.links, self.start) <= USABLE_ETX).sum())
        count = len(self.ids)
        if count >= 10 and direct > 0.75 * count:
            self.warnings.append(
                f"the sink reaches {direct} of {count} sensors directly, by the radio model and "
                "not by the measured links; lower radio.range if they should have to relay"
            )

    def _warn_of_heights(self) -> None:
        """Heights above the sea, say, would leave the sink far under every sensor."""
        height = self.scenario.sink.height
        if aloft := int((abs(self.positions[:, 2] - height) > self.range).sum()):
            self.warnings.append(
                f"the sink, at a sink.height of {height:g} m, has {aloft} of {len(self.ids)} "
                "sensors further above or below it than the radio's range"
            )

    def _filled(self, given: Floats, default: float | tuple[float, float], name: str) -> Floats:
        random = stream(self.scenario.seed, name)
        low, high = default if isinstance(default, tuple) else (default, default)
        return np.where(np.isnan(given), [random.uniform(low, high) for _ in self.names], given)


def _drawn_point(seed: int, area: tuple[Point, Point]) -> Point:
    """To a decimetre, so that the place that is printed can be given again."""
    x, y = (round(metres, 1) for metres in map(stream(seed, "start").uniform, *area))
    return x, y


def _deploy(scenario: Scenario) -> Deployment:
    table = scenario.field
    if table.positions is None and table.links is None:
        points = np.array(generate(table, stream(scenario.seed, "field")))
        unset = np.full(table.count, np.nan)
        positions = np.column_stack((points, np.zeros(table.count)))
        return Deployment(list(range(1, table.count + 1)), positions, unset, unset)
    positions, links = table.positions, table.links
    for key, given in (("positions", positions), ("links", links)):
        if isinstance(given, int | float | dict):
            raise scenario.error(("field", key), "should be the path of a file")
    if isinstance(positions, list):
        try:
            positions = np.array(positions, dtype=float)
        except (TypeError, ValueError):
            cause = "should be the path of a file, or a list of [x, y]"
            raise scenario.error(("field", "positions"), cause) from None
    return read_deployment(
        Path(positions) if isinstance(positions, str | PathLike) else positions,
        Path(links) if isinstance(links, str | PathLike) else links,
        format=table.format,
        columns=table.columns,
        encoding=table.encoding,
        links_format=table.links_format,
        links_columns=table.links_columns,
        links_unit=table.links_unit,
        timed=table.replay,
        channel=table.channel,
    )


def _point(values: Floats) -> Point:
    return float(values[0]), float(values[1])
