"""Where a node's energy went, whose traffic it carried, and its routes over time."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from ....nodes.clock import SECOND
from ...errors import InputError
from ...storage.tracing.decoding import Decoder, outcome_of
from ...storage.tracing.rows import RawEvent, Row
from ...text.wording import counted, instant, number, some
from .evidence import Answer, Evidence

_FIRST_CHANGES, _LAST_CHANGES = 6, 6
_REMEMBERED_READINGS = 1000
"""A reading that comes back within so many others has gone round a loop."""
_MOST_NAMED = 5


class _Life:
    """What one node did, in memory that does not grow with the run."""

    def __init__(self, node: int, decoder: Decoder) -> None:
        self.origins: Counter[Any] = Counter()
        """Readings taken in, by the sensor that took them."""
        self.senders: Counter[Any] = Counter()
        self.sent: Counter[Any] = Counter()
        """Frames of readings, by next hop."""
        self.through: Counter[Any] = Counter()
        self.missed: Counter[tuple[str, Any, str]] = Counter()
        """Frames for it that it did not get, by message, sender and cause."""
        self.gave_up: Counter[str] = Counter()
        self.looped: Counter[Any] = Counter()
        """Readings that came back, by the neighbour that brought them."""
        self.first_changes: list[tuple[float, str]] = []
        self.last_changes: deque[tuple[float, str]] = deque(maxlen=_LAST_CHANGES)
        self.changes = 0
        self._node, self._decoder = node, decoder
        self._hops: dict[tuple[int, int], int] = {}

    def frame(self, row: Row) -> None:
        node, name = self._node, self._decoder.name
        if row.data is None:
            return
        if row.receiver is None:
            for cause in (cause for other, cause in row.missed_by if other == node):
                self.missed[self._decoder.message(row), name(row.sender), cause] += 1
        elif row.sender == node and (reading := row.reading):
            self.sent[name(row.receiver)] += 1
            self.through[name(row.receiver)] += row.outcome == "received"
            self._hops[reading[:2]] = reading[2]
            if len(self._hops) > _REMEMBERED_READINGS:
                del self._hops[next(iter(self._hops))]
        elif row.receiver == node and outcome_of(row) == "lost":
            self.missed[self._decoder.message(row), name(row.sender), row.outcome] += 1
        elif row.receiver == node and row.outcome == "received" and (reading := row.reading):
            last = row.fragment + 1 == row.fragments
            self.origins[name(reading[0])] += last
            self.senders[name(row.sender)] += last
            if last and self._hops.get(reading[:2], reading[2]) < reading[2]:
                self.looped[name(row.sender)] += 1

    def event(self, raw: RawEvent) -> None:
        if self._node not in (raw.details.get("nodes", [raw.node]) or [self._node]):
            return
        event = self._decoder.event(raw)
        if event.kind == "gave-up":
            self.gave_up[event.cause] += 1
        elif what := change_of(event.kind, event.details):
            self.changes += 1
            early = len(self.first_changes) < _FIRST_CHANGES
            (self.first_changes if early else self.last_changes).append((raw.time / SECOND, what))


def change_of(kind: str, details: dict[str, Any]) -> str:
    """An event in a few words, if it bears on a node's route."""
    if kind in ("fault", "restore"):
        return f"{details['cause']} {'begins' if kind == 'fault' else 'ends'}"
    if kind != "publish":
        return {"boot": "boots", "crash": "crashes", "death": "battery empty"}.get(kind, "")
    parts = []
    if "parents" in details:
        parts.append(
            f"sends to {some(details['parents'])}" if details["parents"] else "no next hop"
        )
    if "stops" in details:
        parts.append(f"stops at {some(details['stops'], 8)}")
    parts += [f"{key} {details[key]}" for key in ("role", "phase") if details.get(key)]
    return ", ".join(parts)


def explain_node(evidence: Evidence, name: str) -> Answer:
    if evidence.sensor(name) is None and not name.startswith(("sink", "base")):
        raise InputError(f"the field has no node {name!r}", evidence.folder)
    decoder, records = evidence.records()
    if (node := decoder.find(name)) is None:
        raise InputError(f"the field has no node {name!r}", evidence.folder)
    life = _Life(node, decoder)
    for record in records:
        if isinstance(record, Row):
            life.frame(record)
        elif isinstance(record, RawEvent):
            life.event(record)
    sensor = evidence.sensor(name)
    energy = _energy_by_use(sensor or {})
    sentences = [*_of_energy(evidence, name, energy), *_of_traffic(life, sensor)]
    changes = [*life.first_changes, *life.last_changes]
    timeline = [(instant(time), what) for time, what in changes]
    if left_out := life.changes - len(changes):
        timeline.insert(_FIRST_CHANGES, ("...", f"{left_out:,} more changes"))
    spent = sum(energy.values())
    uses = [(use, number(joules), f"{joules / spent:.0%}") for use, joules in energy.items()]
    missed = [(*key, count) for key, count in life.missed.most_common()]
    facts = {
        "node": decoder.name(node),
        "died_at": sensor and sensor["died_at"],
        "energy": energy,
        "carried": [{"origin": o, "readings": count} for o, count in life.origins.most_common()],
        "missed": [
            dict(zip(("message", "from", "cause", "frames"), m, strict=True)) for m in missed
        ],
        "changes": [{"time": time, "change": what} for time, what in changes],
    }
    tables: list[tuple[tuple[str, ...], list[tuple[Any, ...]]]] = [
        (("energy for", "joules", "share"), list(uses)),
        (("missed", "from", "because", "frames"), missed),
        (("at", "change"), list(timeline)),
    ]
    return Answer(sentences, facts, tables)


def _energy_by_use(row: dict[str, Any]) -> dict[str, float]:
    """The greatest first."""
    uses = {
        key.removeprefix("energy_"): float(joules)
        for key, joules in row.items()
        if key.startswith("energy_") and key not in ("energy_spent", "energy_left") and joules
    }
    return dict(sorted(uses.items(), key=lambda use: -use[1]))


def _of_energy(evidence: Evidence, name: str, energy: dict[str, float]) -> Iterator[str]:
    if (sensor := evidence.sensor(name)) is None:
        yield f"{name.capitalize()} pays nothing for its radio."
        return
    spent, rows = sensor["energy_spent"], evidence.result.nodes
    if sensor["energy_left"] > 0:
        down = sensor["died_at"] is not None
        fate = (
            f"has been down since {instant(sensor['died_at'])}" if down else "is alive at the end"
        )
        yield f"Sensor {name} {fate}, with {number(sensor['energy_left'])} J left."
    else:
        first = str(evidence.result.summary["deaths"].get("first_node")) == name
        when = instant(sensor["died_at"] or evidence.end / SECOND)
        yield f"Sensor {name} {'was the first to die' if first else 'died'}, at {when}."
    if energy:
        use, typical = next(iter(energy)), sorted(r["energy_spent"] for r in rows)[len(rows) // 2]
        yield (
            f"It spent {number(spent)} J, where the median sensor spent {number(typical)} J, and "
            f"{energy[use] / spent:.0%} of that on {use}."
        )


def _of_traffic(life: _Life, sensor: dict[str, Any] | None) -> Iterator[str]:
    if sensor is not None:
        yield f"Of its {counted(sensor['generated'], 'reading')}, {sensor['delivered']:,} arrived."
    if life.origins:
        yield (
            f"Counting repeats, it received {counted(life.origins.total(), 'reading')} "
            f"({_most(life.senders, 'from')}), which {counted(len(life.origins), 'sensor')} had "
            f"taken ({_most(life.origins, 'by')})."
        )
    if life.looped:
        back = _most(life.looped, "from")
        yield f"Some had passed it before and came back ({back}), so it was on a routing loop."
    for hop, frames in life.sent.most_common(2):
        sent = counted(frames, "data frame")
        yield f"To {hop} it sent {sent}, of which {life.through[hop]:,} got through."
    if sensor is not None and sensor["generated"] and not life.sent:
        yield "It never sent a reading."
    if life.gave_up:
        messages = counted(life.gave_up.total(), "message")
        yield f"Its MAC gave up {messages} ({_most(life.gave_up, 'for')})."
    if life.missed:
        missed = counted(life.missed.total(), "frame")
        yield f"It missed {missed}, counting the broadcasts of nodes in its reach."


def _most(counts: Counter[Any], word: str) -> str:
    return some([f"{count:,} {word} {key}" for key, count in counts.most_common()], _MOST_NAMED)
