"""Seeded random fault schedules for one field."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from random import Random
from typing import Any

from ....nodes.streams import stream
from ...field.field import Field
from ...field.surveying import survey_of
from ...scenario.keys import Fault

SCHEDULES = 2
"""The latest version. The second adds a `drop` to some schedules of the first."""

_KINDS = ("cut", "degrade", "partition", "jam", "crash", "drain", "stall-sink", "churn")
"""A further kind here would change the schedule that every run's number stands for."""
_WITH_A_DROP = 0.35
_MOST_FAULTS = 6
_PASSING = 0.6
_STALLING = 0.2
"""Of the faults of a fleet's sinks. The others are crashes."""


class Schedules:
    """Every fault is injected, and every passing one lifted, in the first `window` seconds."""

    def __init__(
        self, field: Field, window: float, messages: Callable[[], Sequence[str]] = tuple
    ) -> None:
        """`messages` gives the names that a `drop` may take. With none, this is version 1."""
        self._messages = cache(messages)
        self._field = field
        self._window = window
        etx = survey_of(field).etx.tocoo()
        rows = zip(etx.row.tolist(), etx.col.tolist(), strict=True)
        self._links = [(field.names[a], field.names[b]) for a, b in rows]
        self._links += [(field.names[row], "sink") for row in field.links.near(field.start)]

    def draw(self, run: int) -> tuple[Fault, ...]:
        """Depends on the scenario and on `run` alone."""
        random = stream(self._field.scenario.seed, "chaos", run)
        faults: list[Fault] = []
        for _ in range(random.randint(1, _MOST_FAULTS)):
            at = self._moment(random, faults)
            kind = random.choice(_KINDS)
            # Churn that went on for good would leave no quiet in which to judge the run.
            passing = kind == "churn" or random.random() < _PASSING
            lasts = self._span(random, at) if passing else None
            keys = self._keys(random, kind, lasts)
            faults.append(Fault.model_validate({"kind": kind, "at": at, "lasts": lasts, **keys}))
        if random.random() < _WITH_A_DROP and self._messages():
            faults.append(self._drop(random, self._moment(random, faults)))
        if len(self._field.sinks) > 1:
            # These draws come last, so that a run with one sink keeps its schedules.
            for sink in random.sample(self._field.sinks, random.randrange(len(self._field.sinks))):
                at, name = self._moment(random, faults), self._field.name(sink)
                lasts = self._span(random, at) if random.random() < _PASSING else None
                mishap: Any = "stall-sink" if random.random() < _STALLING else "crash"
                faults.append(Fault(kind=mishap, at=at, lasts=lasts, node=name))
        return tuple(sorted(faults, key=lambda fault: fault.at))

    def _drop(self, random: Random, at: float) -> Fault:
        """It always passes: no protocol can mend its routes without the messages that it needs."""
        keys: dict[str, Any] = {"message": random.choice(self._messages())}
        if random.random() < 0.4:
            keys["loss"] = _rounded(random.uniform(0.3, 0.95))
        if (choice := random.random()) < 0.25:
            keys["node"] = random.choice([*self._field.names, "sink"])
        elif choice < 0.4 and self._links:
            keys["link"] = random.choice(self._links)
        return Fault(kind="drop", at=at, lasts=self._span(random, at), **keys)

    def _span(self, random: Random, at: float) -> float:
        room = self._window - at
        return _rounded(_spread(random, room / 100, room * 0.9))

    def _moment(self, random: Random, earlier: list[Fault]) -> float:
        """Set-up, and the repair of another fault, are brief: even draws would seldom hit them."""
        latest = 0.8 * self._window
        choice = random.random()
        if choice < 0.2:
            at = _spread(random, latest / 1000, latest)
        elif choice < 0.4 and earlier:
            at = min(latest, random.choice(earlier).at + _spread(random, 0.1, 60))
        else:
            at = random.uniform(0, latest)
        return math.floor(at * 10) / 10

    def _keys(self, random: Random, kind: str, lasts: float | None) -> dict[str, Any]:
        match kind:
            case "cut":
                return self._some_links(random)
            case "degrade":
                keys = self._some_links(random) | {"loss": _rounded(random.uniform(0.2, 0.95))}
                if random.random() < 0.5:
                    burst = _spread(random, 0.5, 30)
                    keys |= {
                        "burst": _rounded(burst),
                        "gap": _rounded(burst * random.uniform(1, 8)),
                    }
                return keys
            case "partition":
                return self._border(random)
            case "jam":
                radius = _rounded(self._field.range * random.uniform(0.3, 1.2))
                return {"center": self._point(random), "radius": radius}
            case "crash":
                return self._some_nodes(random)
            case "drain":
                if lasts is None:
                    return self._some_nodes(random)
                joules = float(self._field.energy.mean()) * random.uniform(0.3, 1.5)
                return self._some_nodes(random) | {"joules": _rounded(joules) or 1.0}
            case "churn":
                assert lasts is not None
                mttf = max(0.1, lasts * random.uniform(0.3, 2))
                mttr = mttf * random.uniform(0.05, 0.5)
                return self._some_nodes(random) | {"mttf": _rounded(mttf), "mttr": _rounded(mttr)}
        return {}

    def _some_links(self, random: Random) -> dict[str, Any]:
        keys: dict[str, Any] = {"one_way": True} if random.random() < 0.3 else {}
        if self._links and random.random() < 0.2:
            return keys | {"link": random.choice(self._links)}
        return keys | {"share": _rounded(_spread(random, 0.02, 0.4))}

    def _some_nodes(self, random: Random) -> dict[str, Any]:
        if random.random() < 0.4:
            return {"node": random.choice(self._field.names)}
        return {"share": _rounded(_spread(random, 0.02, 0.25))}

    def _border(self, random: Random) -> dict[str, Any]:
        x, y = self._point(random)
        if random.random() < 0.5:
            angle = random.uniform(0, math.pi)
            beyond = round(x + 10 * math.cos(angle), 1), round(y + 10 * math.sin(angle), 1)
            return {"line": ((x, y), beyond)}
        places = dict(zip(self._field.names, self._field.positions[:, :2].tolist(), strict=True))
        nearest = sorted(places, key=lambda name: math.dist(places[name], (x, y)))
        return {"nodes": nearest[: random.randint(1, max(1, len(nearest) // 3))]}

    def _point(self, random: Random) -> tuple[float, float]:
        (left, bottom), (right, top) = self._field.area
        return round(random.uniform(left, right), 1), round(random.uniform(bottom, top), 1)


def _spread(random: Random, low: float, high: float) -> float:
    """A draw in which every order of magnitude is as likely."""
    return low * math.pow(high / low, random.random())


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
