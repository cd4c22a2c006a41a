"""The keys of a scenario, with their defaults and limits. The manual prints their docstrings."""

from __future__ import annotations

import re
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    StrictInt,
    StrictStr,
    model_validator,
)

from ...nodes.radio.hardware import PROFILES, Listening
from ...nodes.radio.macs import MACS
from ...nodes.radio.phy import USUAL_PAYLOAD
from ...nodes.radio.receivers import NOISE_FLOORS
from ...nodes.times import parse_time
from ..errors import InputError
from ..text.limits import MAX_NODES
from .origin import Key, Origin

SCENARIO_FORMAT = 2

_MOST_ROWS = 100_000_000


def seconds(value: Any) -> Any:
    """Turn "90s", "10m", "1h30m" or "30d" into seconds, and leave numbers as they are."""
    return parse_time(value) if isinstance(value, str) else _number(value)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _span(value: Any) -> Any:
    if isinstance(value, tuple) and value[0] > value[1]:
        raise ValueError("the lower end of a range comes first")
    return value


def _not_tiny(value: float) -> float:
    if value < 1e-12:
        raise ValueError("should be at least 1e-12")
    return value


def _listed(value: Any) -> Any:
    return re.split(r"[,;\s]+", value.strip()) if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number), Field(ge=-1e12, le=1e12)]
Positive = Annotated[
    float, BeforeValidator(_number), Field(gt=0, le=1e12), AfterValidator(_not_tiny)
]
NotNegative = Annotated[float, BeforeValidator(_number), Field(ge=0, le=1e12)]
Decibels = Annotated[float, BeforeValidator(_number), Field(ge=-300, le=300)]
Share = Annotated[float, BeforeValidator(_number), Field(ge=0, le=1)]
Moment = Annotated[float, BeforeValidator(seconds), Field(ge=0, le=1e12)]
Duration = Annotated[float, BeforeValidator(seconds), Field(ge=1e-6, le=1e12)]
Point = tuple[Number, Number]
Size = Annotated[StrictInt, Field(ge=1, le=65_535)]
NodeName = StrictInt | StrictStr
Columns = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class FieldTable(Table):
    positions: Any = None
    """A file of positions, or a list of `[x, y]`. From Python, also a networkx graph or a numpy
    array. Without it, the field is generated from `layout`, `count`, `width` and `height`."""
    links: Any = None
    """Measured links between sensors, as a file, list, graph or array. They replace the radio
    model, except on the links of the sink and the base."""
    format: str | None = None
    """The format of `positions`, for when it is not recognised from the file's content."""
    columns: Columns | None = None
    """What each column of `positions` holds: `id`, `x`, `y`, `z`, `latitude`, `longitude`,
    `energy`, `rate`, or `"-"` to skip it. A unit may follow, as in `"x (km)"`."""
    encoding: str | None = None
    """The files' text encoding, such as `cp1250`, for when names come out garbled."""
    links_format: str | None = None
    """The format of `links`. `matrix` and `rows` settle the shape of a table."""
    links_columns: Columns | None = None
    """What each column holds: `sender`, `receiver`, a `links_unit`, `time`, `channel` or `"-"`."""
    links_unit: (
        Literal["probability", "percent", "etx", "gain", "loss", "pathloss", "snr"] | None
    ) = None
    """What the values in `links` measure, for when the file does not say."""
    replay: bool = False
    """Whether links follow the times in their file, rather than keep their mean values."""
    channel: Annotated[StrictInt, Field(ge=0)] | None = None
    """The one channel of a link trace to use. By default the channels are averaged."""
    layout: Literal["uniform", "grid", "clustered"] = "uniform"
    """A grid's outer rows lie on the field's edges. Clusters are about √count / 2 Gaussians."""
    count: Annotated[StrictInt, Field(ge=1, le=MAX_NODES)] = 100
    """The number of sensors, up to 100,000. They are numbered from 1."""
    width: NotNegative = 200.0
    """The field's extent along x, in metres from the origin."""
    height: NotNegative = 200.0
    """The field's extent along y, in metres from the origin."""

    @model_validator(mode="after")
    def _has_links_to_replay(self) -> Self:
        if self.replay and self.positions is None and self.links is None:
            raise ValueError("replay needs `links`, a file of links with their times")
        return self


class RadioTable(Table):
    model: Literal["log-distance", "disc"] = "log-distance"
    """Path loss with bit errors, or a disc that is perfect within `range` and silent beyond."""
    range: Positive = 45.0
    """In metres: a disc's radius, or the distance at which half of the frames arrive."""
    range_size: Size = USUAL_PAYLOAD
    """The payload, in bytes, of the frames by which `range` is defined."""
    exponent: Annotated[Number, Field(ge=1, le=10)] = 2.4
    """The path-loss exponent."""
    reference_loss: Decibels | None = None
    """The path loss at 1 m, in dB. If given, it sets the log-distance model instead of `range`."""
    shadowing: Annotated[Number, Field(ge=0, le=30)] = 0.0
    """The standard deviation of shadowing, in dB. Each link keeps its draw for the whole run."""
    asymmetry: Annotated[Number, Field(ge=0, le=30)] | None = None
    """The standard deviation of the difference between a link's two directions, in dB. By default a
    quarter of `shadowing`."""
    drift: Annotated[Number, Field(ge=0, le=30)] = 0.0
    """The standard deviation of each link's slow fading, in dB. It does not concern clocks."""
    drift_time: Annotated[Duration, Field(ge=0.001)] = 7200.0
    """The correlation time of the slow fading."""
    receiver: Literal["ideal", "cc2420"] = "ideal"
    """The standard's demodulator, or the measured chip. Choose `cc2420` with measured gains."""
    noise_floor: Decibels = NOISE_FLOORS["ideal"]
    """In dBm; -100 by default for the `cc2420`. It has no effect on links set by `range`."""
    tx_power: Decibels = 0.0
    """The transmit power in dBm. It sets the cost of sending, but not links set by `range`."""
    power_control: bool = False
    """Whether each unicast is sent at the chip's lowest level that keeps its link good."""
    loss: Share = 0.0
    """A further probability of losing any frame, ACKs included."""
    mac: Literal[*MACS] = "csma"  # type: ignore[valid-type]
    """Unslotted CSMA/CA, or an ideal MAC that has no collisions and no back-off."""
    retries: Annotated[StrictInt, Field(ge=0, le=7)] = 3
    """How often the MAC repeats a frame that is not acknowledged, up to 7."""
    listening: Listening = "ideal"
    """What an idle radio costs: nothing, the full receive power, or periodic channel checks."""
    wake_interval: Annotated[Duration, Field(ge=0.002, le=60)] = 0.125
    """The time between channel checks under low-power listening."""

    @model_validator(mode="before")
    @classmethod
    def _with_the_receivers_floor(cls, given: Any) -> Any:
        if isinstance(given, dict) and str(given.get("receiver")) in NOISE_FLOORS:
            return {"noise_floor": NOISE_FLOORS[given["receiver"]], **given}
        return given


class EnergyTable(Table):
    profile: Literal["cc2420", "cc1000"] = "cc2420"
    """The radio chip, which sets the power draw and the bit rate."""
    battery: Annotated[Positive | tuple[Positive, Positive], AfterValidator(_span)] = 75.0
    """Joules in each battery, or `[low, high]` for a uniform draw. A file's own values win."""
    send_per_bit: NotNegative | None = None
    """Joules to send a bit. With `receive_per_bit`, it replaces the chip's costs by the model of
    most papers, in which messages cost energy and headers and ACKs are free."""
    receive_per_bit: NotNegative | None = None
    """Joules to receive a bit."""
    amplifier_per_bit: NotNegative | None = None
    """Further joules per bit and m² of the distance that a frame reaches: the first-order model."""

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.send_per_bit is None) != (self.receive_per_bit is None):
            raise ValueError("give both send_per_bit and receive_per_bit, or neither")
        if self.amplifier_per_bit is not None and self.send_per_bit is None:
            raise ValueError("amplifier_per_bit goes with send_per_bit and receive_per_bit")
        return self


class TrafficTable(Table):
    period: Duration = 10.0
    """The time between a sensor's readings, at a `rate` of 1."""
    start: Moment = 0.0
    """A warm-up: no periodic reading is taken before this time. It counts towards the lifetime."""
    size: Size = USUAL_PAYLOAD
    """A reading's payload in bytes, including the 5 to 10 bytes of its own fields."""
    arrivals: Literal["periodic", "poisson"] = "periodic"
    """Evenly spaced readings with a random phase for each sensor, or a Poisson process."""
    rate: Annotated[NotNegative | tuple[NotNegative, NotNegative], AfterValidator(_span)] = 1.0
    """Readings per period, or `[low, high]` for a uniform draw. A file's own values win."""
    buffer: Annotated[StrictInt, Field(ge=1)] = 65_536
    """How many readings a sensor can hold. A full sensor refuses its neighbours' readings, and
    loses its own new ones as `buffer-full`."""
    deadline: Duration | None = None
    """The age at which a reading is late. By default it is the delay bound, or twice that with a
    base. If you give it, the built-in protocols and planners shorten their tours to keep it."""


def _place(value: Any) -> Any:
    if isinstance(value, str | int | float) and value != "random":
        raise ValueError('should be a list in [brackets], or "random"')
    return value


class SinkTable(Table):
    start: Annotated[Literal["random"] | Point | None, BeforeValidator(_place)] = None
    """Where the sink starts: `[x, y]`, or `"random"` for a place in the field that is drawn from
    the seed. By default the centre of the field."""
    height: Number = 0.0
    """The z coordinate of the sink and the base, in metres."""
    speed: Positive = 1.0
    """The sink's speed in metres per second."""
    tour_limit: NotNegative = 600.0
    """The longest tour allowed, in metres. The delay bound is `tour_limit / speed`."""
    base: bool = False
    """Whether a base station stands at `start`. It takes the readings that are sent to it, and
    those that the sink collects count as delivered only when the sink returns there."""


class ProtocolTable(Table):
    """Besides `name`, this table holds the chosen protocol's own parameters."""

    model_config = ConfigDict(extra="allow")

    name: str = "rps-lb-d"
    """A built-in protocol or planner, or your own as `"my_file.py:MyProtocol"`."""


FAULT_KEYS = {
    "cut": {"link", "links", "share", "one_way"},
    "degrade": {"link", "links", "share", "one_way", "loss", "burst", "gap"},
    "drop": {"message", "loss", "link", "one_way", "node", "nodes"},
    "partition": {"line", "nodes", "share"},
    "jam": {"center", "node", "radius"},
    "crash": {"node", "nodes", "share"},
    "drain": {"node", "nodes", "share", "joules"},
    "stall-sink": set(),
    "churn": {"node", "nodes", "share", "mttf", "mttr"},
}
"""What each kind takes beside `at` and `lasts`."""
_TARGET_KEYS = ("link", "links", "node", "nodes", "line", "center", "share")


class Fault(Table):
    """One failure. Nodes are named as in the field's file, and the sink as "sink"."""

    kind: Literal[
        "cut", "degrade", "drop", "partition", "jam", "crash", "drain", "stall-sink", "churn"
    ]
    """What goes wrong. Each kind takes `at`, `lasts` and some of the other keys."""
    at: Moment = 0.0
    """When the fault is injected."""
    lasts: Duration | None = None
    """How long until it is lifted. By default it is permanent."""
    link: tuple[NodeName, NodeName] | None = None
    """The two ends of one link. An end may be `"sink"` or `"base"`."""
    links: Literal["all"] | None = None
    """Every link, whether in use or not, including those of the sink and the base."""
    one_way: bool | None = None
    """Whether to affect only the direction from a link's first node, or from child to parent."""
    message: StrictStr | None = None
    """What to drop: a class's name, `"Reading"` or `"ack"`. With no target, it is lost everywhere.
    """
    node: NodeName | None = None
    """One node. For a `drop` it is the sender, and for a `jam` the centre."""
    nodes: tuple[NodeName, ...] | None = None
    """Several nodes. For a `partition` they are one side."""
    share: Share | None = None
    """A random fraction of all sensors, or of the links from sensors to their parents. For a
    `partition`, the fraction of sensors west of a north-south line, by default 0.5."""
    loss: Share | None = None
    """The fraction of frames lost. By default 0.5 for `degrade`, and 1 in a burst or a `drop`."""
    burst: Annotated[Duration, Field(ge=1e-3)] | None = None
    """For Gilbert-Elliott loss, the mean time for which a link stays bad."""
    gap: Annotated[Duration, Field(ge=1e-3)] | None = None
    """For Gilbert-Elliott loss, the mean time for which a link stays good."""
    line: tuple[Point, Point] | None = None
    """Two points, `[[x, y], [x, y]]`, on an endless line that no frame crosses. The sink can."""
    center: Point | None = None
    """The centre of the jammed disc, as `[x, y]`. By default the centre of the field."""
    radius: Positive | None = None
    """The radius of the jammed disc in metres. By default the radio's range."""
    joules: Positive | None = None
    """The energy taken from each battery, at once or spread over `lasts`. By default all of it."""
    mttf: Annotated[Duration, Field(ge=1e-3)] | None = None
    """Each sensor's mean time to failure. The times are exponential."""
    mttr: Annotated[Duration, Field(ge=1e-3)] | None = None
    """Each sensor's mean time to repair."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        given = set(self.model_dump(exclude_none=True)) - {"kind", "at", "lasts"}
        allowed = FAULT_KEYS[self.kind]
        if stray := sorted(given - allowed):
            takes = ", ".join(["at", "lasts", *sorted(allowed)])
            raise ValueError(f"{self.kind} takes no `{stray[0]}`; it takes {takes}")
        choices = " or ".join(key for key in _TARGET_KEYS if key in allowed)
        targets = len(given.intersection(_TARGET_KEYS))
        if targets > 1 or (not targets and self.kind in ("cut", "degrade", "crash", "drain")):
            raise ValueError(f"{self.kind} needs one target: {choices}")
        if self.kind == "drop" and not self.message:
            raise ValueError('drop needs `message`: a message\'s name, "Reading" or "ack"')
        if self.one_way and (self.links or (self.kind == "drop" and not self.link)):
            raise ValueError("`one_way` needs a link that has a direction")
        if (self.burst is None) != (self.gap is None):
            raise ValueError("bursts need both `burst` and `gap`, the mean bad and good times")
        if self.kind == "churn" and None in (self.mttf, self.mttr):
            raise ValueError("churn needs `mttf` and `mttr`, the mean times to failure and repair")
        if self.kind == "drain" and self.lasts and not self.joules:
            raise ValueError("a drain that lasts needs `joules`, the amount to take over that time")
        if (self.link and self.link[0] == self.link[1]) or (
            self.line and self.line[0] == self.line[1]
        ):
            raise ValueError("the two ends must differ")
        return self


class Scenario(Table):
    """Everything that decides a run. `load_scenario` makes one."""

    format: StrictInt = SCENARIO_FORMAT
    """The version of the scenario format. Older versions are still read."""
    seed: Annotated[StrictInt, Field(ge=0)] = 1
    """Seeds the field, traffic, faults, radio and nodes, each through a stream of its own. Two
    protocols run with one seed therefore meet the same field, readings and fault times."""
    duration: Duration = 3600.0
    """The emulated time for which to run."""
    until: Literal["duration", "first-death", "half-dead", "last-death"] = "duration"
    """Ends the run early, when the first, half or all of the batteries are empty."""
    sample_every: Duration | None = None
    """The time between rows of `series.csv`. By default there are about 200 rows."""
    invariants: tuple[str, ...] = ()
    """Your own checks on the run, each named as `"file.py:function"`."""
    field: FieldTable = FieldTable()
    radio: RadioTable = RadioTable()
    energy: EnergyTable = EnergyTable()
    traffic: TrafficTable = TrafficTable()
    sink: SinkTable = SinkTable()
    protocol: ProtocolTable = ProtocolTable()
    fault: tuple[Fault, ...] = ()
    _origin: Origin = PrivateAttr(default_factory=Origin)

    def error(self, key: Key, cause: str) -> InputError:
        """An error that points at the place where `key` was set."""
        return self._origin.error(key, cause)

    @model_validator(mode="after")
    def _series_fits_in_memory(self) -> Self:
        if self.until == "duration" and self.duration > _MOST_ROWS * (self.sample_every or inf):
            raise ValueError(f"sample_every: the series would have over {_MOST_ROWS:,} rows")
        return self

    @model_validator(mode="after")
    def _power_fits_the_chip(self) -> Self:
        levels = PROFILES[self.energy.profile].send_power
        low, high = min(levels), max(levels)
        if self.energy.send_per_bit is None and not low <= self.radio.tx_power <= high:
            known = f"from {low} to {high}" if low < high else f"only at {low}"
            raise ValueError(
                f"radio.tx_power: the {self.energy.profile}'s consumption is known {known} dBm"
            )
        return self
