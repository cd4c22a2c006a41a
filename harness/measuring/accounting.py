"""The account of every reading: generated = delivered + buffered + lost."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, MutableSequence
from itertools import takewhile
from math import log
from typing import Any

from ...nodes import Reading
from ...nodes.clock import NEVER, SECOND, Clock

Key = tuple[int, int]
"""A reading's origin and number."""

_BINS_PER_E = 1000
"""Latencies are kept in bins 0.1% wide, so that memory does not grow with the run."""
_MOST_WINDOWS = 200
"""An even number. Past it, neighbouring windows merge, for the same reason."""
WINDOW_COLUMNS = ("start", "end", "generated", "delivered", "lost", "latency_mean")
_LEAST_BATCH = 1024
"""Readings that are judged against the deadline together, so that each costs little."""
_ARRAY_LIMIT = 1 << 63
"""Nanoseconds, or 292 years. Later times do not fit in an array."""


class Latencies:
    def __init__(self) -> None:
        self.count = 0
        self.total = 0
        self.longest = 0
        self._bins: dict[int, int] = {}

    def add(self, nanoseconds: int) -> None:
        self.count += 1
        self.total += nanoseconds
        if nanoseconds > self.longest:
            self.longest = nanoseconds
        place = int(log(float(nanoseconds or 1)) * _BINS_PER_E)
        self._bins[place] = self._bins.get(place, 0) + 1

    def histogram(self) -> list[tuple[float, int]]:
        """Seconds and counts, in ascending order."""
        return [
            (min(math.exp((place + 0.5) / _BINS_PER_E), self.longest) / SECOND, count)
            for place, count in sorted(self._bins.items())
        ]

    def summary(self) -> dict[str, float | None]:
        if not self.count:
            return dict.fromkeys(("mean", "p50", "p95", "max"))
        quantiles: dict[str, float] = {}
        seen = 0
        for latency, count in self.histogram():
            seen += count
            for name, share in (("p50", 0.5), ("p95", 0.95)):
                if seen >= share * self.count:
                    quantiles.setdefault(name, latency)
        return {"mean": self.total / self.count / SECOND, **quantiles, "max": self.longest / SECOND}


class Punctuality:
    """Of the readings that are at least one deadline old, how many were delivered within it.

    A younger reading takes nine bytes until it is judged, and none if the run ends too soon for
    that. Times are nanoseconds, and a reading's `serial` is its place among all that were taken.
    """

    def __init__(self, deadline: int, end: int) -> None:
        self._deadline = deadline
        self._last_to_judge = end - deadline
        self._judged = self._on_time = 0
        self._taken: MutableSequence[int] = array("q") if end < _ARRAY_LIMIT else []
        self._delivered = bytearray()
        self._batch = _LEAST_BATCH

    def generated(self, now: int) -> None:
        if now <= self._last_to_judge:
            self._taken.append(now)
            self._delivered.append(0)
            if len(self._delivered) >= self._batch:
                self._judge(now)

    def delivered_on_time(self, serial: int) -> None:
        place = serial - self._judged
        if place < 0:
            # It was judged at the very instant of its deadline, and has still met it.
            self._on_time += 1
        elif place < len(self._delivered):
            self._delivered[place] = 1

    def fraction(self, now: int) -> float | None:
        self._judge(now)
        return self._on_time / self._judged if self._judged else None

    def _judge(self, now: int) -> None:
        due = bisect_right(self._taken, now - self._deadline)
        self._judged += due
        self._on_time += self._delivered.count(1, 0, due)
        del self._taken[:due], self._delivered[:due]
        self._batch = _LEAST_BATCH + len(self._delivered) * 5 // 4


class Age:
    """A sensor's Age of Information: the nanoseconds since it took its newest delivered reading."""

    def __init__(self, taken: int, now: int) -> None:
        self.since = self._updated = now
        self._newest = taken
        self._area = 0.0
        self.peaks = self.peak_total = 0

    def delivered(self, taken: int, now: int) -> None:
        if taken <= self._newest:
            return
        # Readings that arrive together, as those of an aggregate do, make one update.
        if now > self._updated:
            self._area = self.area(now)
            self.peaks += 1
            self.peak_total += now - self._newest
        self._newest, self._updated = taken, now

    def area(self, now: int) -> float:
        """The integral of the age since the first delivery: a trapezoid for each update."""
        sides = (self._updated - self._newest) + (now - self._newest)
        # As integers, the product of two times would overflow when compiled.
        return self._area + float(now - self._updated) * float(sides) / 2


class Windows:
    """What became of the readings taken in each window of time. Times are nanoseconds."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._generated, self._delivered, self._late, self._lost, self._latency = (
            [0] * _MOST_WINDOWS for _ in range(5)
        )

    def generated(self, now: int) -> None:
        while now >= self._width * _MOST_WINDOWS:
            self._width *= 2
            for sums in (self._generated, self._delivered, self._late, self._lost, self._latency):
                merged = [a + b for a, b in zip(sums[::2], sums[1::2], strict=True)]
                sums[:] = merged + [0] * len(merged)
        self._generated[now // self._width] += 1

    def delivered(self, taken: int, latency: int, late: bool = False) -> None:
        place = taken // self._width
        self._delivered[place] += 1
        self._late[place] += late
        self._latency[place] += latency

    def lost(self, taken: int) -> None:
        self._lost[taken // self._width] += 1

    def on_time(self, since: int, until: int) -> tuple[int, int]:
        """The readings on time, and all that were taken, in the whole windows between two times."""
        whole = slice(-(-since // self._width), max(0, until) // self._width)
        return sum(self._delivered[whole]) - sum(self._late[whole]), sum(self._generated[whole])

    def rows(self, now: int) -> list[dict[str, Any]]:
        """In seconds, for the windows in which a reading was taken."""
        rows = []
        sums = zip(self._generated, self._delivered, self._lost, self._latency, strict=True)
        for place, (generated, delivered, lost, latency) in enumerate(sums):
            if generated:
                start, end = place * self._width, min((place + 1) * self._width, now)
                mean = latency / delivered / SECOND if delivered else None
                cells = start / SECOND, end / SECOND, generated, delivered, lost, mean
                rows.append(dict(zip(WINDOW_COLUMNS, cells, strict=True)))
        return rows


class Accounting:
    """Follows the copies of each reading until one is delivered or the last is gone.

    A lost ACK leaves a copy on both sides of a link, so a reading may arrive twice, or be dropped
    in one place and live on in another. It counts once either way.
    """

    def __init__(
        self, loop: Clock, late_after: int, punctuality: Punctuality, windows: Windows
    ) -> None:
        """`late_after` is the deadline in nanoseconds, with slack for rounding."""
        # Storing into a `Counter` takes twice as long.
        self.generated_by: dict[int, int] = defaultdict(int)
        self.delivered_from: dict[int, int] = defaultdict(int)
        self.lost: Counter[str] = Counter()
        self.generated = 0
        self.duplicates = 0
        self.late = 0
        self.latencies = Latencies()
        self.windows = windows
        self._punctuality = punctuality
        self._ages: dict[int, Age] = {}
        self.open: dict[Key, list[Any]] = {}
        """By origin and number: [copies, time taken, latest cause of a dropped copy, serial]."""
        self._merges: dict[Key, list[Any]] = {}
        """Likewise: [copies, the readings that it stands for, cause]. It holds a copy of each."""
        self._merged_by: Counter[int] = Counter()
        self._late_after = late_after
        self.tracer: Callable[[int, int, str], None] | None = None
        """Told a reading's origin and number with "taken", with any merge, and with its fate."""
        self.on_loss: Callable[[int, int, int, str], None] | None = None
        self._loop = loop

    @property
    def late_after(self) -> float | None:
        """The seconds after which a reading is late, if there is such a time."""
        return self._late_after / SECOND if self._late_after < NEVER else None

    def opened(self, origin: int) -> int:
        number = self.generated_by[origin]
        self.generated_by[origin] = number + 1
        self.open[origin, number] = [0, self._loop.now, None, self.generated]
        self.generated += 1
        self._punctuality.generated(self._loop.now)
        self.windows.generated(self._loop.now)
        if self.tracer is not None:
            self.tracer(origin, number, "taken")
        return number

    def never_held(self, reading: Reading, cause: str) -> None:
        self._lose(reading[0], reading[1], cause, reading[0])

    def held(self, reading: Reading) -> None:
        key = reading.origin, reading.number
        entry = self.open.get(key) or self._merges.get(key)
        if entry is not None:
            entry[0] += 1

    def released(self, reading: Reading, cause: str | None, node: int) -> None:
        key = reading.origin, reading.number
        entry = self.open.get(key)
        if entry is not None and entry[0] > 1 and cause is None:
            # The usual case: the next hop has it.
            entry[0] -= 1
        else:
            self._release(key, cause, node)

    def delivered(self, reading: Reading) -> None:
        key = reading.origin, reading.number
        if key in self._merges:
            for original in self._merges.pop(key)[1]:
                self._deliver(original)
        else:
            self._deliver(key)

    def merged(self, origin: int, parts: Iterable[Reading]) -> int:
        """A merge of merges stands for the originals directly, so no chain of them builds up."""
        self._merged_by[origin] += 1
        number = -self._merged_by[origin]
        keys = [part[:2] for part in parts]
        originals = self._taken_over(keys)
        for key in keys:
            for original in self._merges[key][1] if key in self._merges else (key,):
                if original in self.open and original not in originals:
                    originals[original] = None
                    self.open[original][0] += 1
            self._release(key, None, origin)
            if self.tracer is not None:
                self.tracer(*key, f"merged {origin} {number}")
        self._merges[origin, number] = [1, originals, None]
        return number

    def originals(self, readings: Iterable[Reading]) -> set[Key]:
        """The readings still on their way that these are, or stand for."""
        keys = {reading[:2] for reading in readings}
        merged = [self._merges[key][1] for key in keys if key in self._merges]
        return keys.union(*merged).intersection(self.open)

    def _taken_over(self, keys: list[Key]) -> dict[Key, None]:
        """The originals of the largest part that has no other copy, which need not be counted anew.

        A sensor that merges each new reading into its last would otherwise take quadratic time.
        """
        alone = [key for key in keys if key in self._merges and self._merges[key][0] == 1]
        if not alone:
            return {}
        largest = max(alone, key=lambda key: len(self._merges[key][1]))
        originals: dict[Key, None] = self._merges.pop(largest)[1]
        return originals

    def _release(self, key: Key, cause: str | None, node: int) -> None:
        entry = self.open.get(key) or self._merges.get(key)
        if entry is None:
            return
        entry[0] -= 1
        if cause is not None:
            entry[2] = cause
        if entry[0]:
            return
        if key in self._merges:
            for original in self._merges.pop(key)[1]:
                self._release(original, entry[2], node)
        else:
            # With no cause, a neighbour took it for a repeat of one it had already sent back.
            self._lose(key[0], key[1], entry[2] or "false-duplicate", node)

    def _deliver(self, key: Key) -> None:
        entry = self.open.pop(key, None)
        if entry is None:
            self.duplicates += 1
            return
        taken = entry[1]
        latency = self._loop.now - taken
        self.delivered_from[key[0]] += 1
        self.latencies.add(latency)
        late = latency > self._late_after
        self.windows.delivered(taken, latency, late)
        if late:
            self.late += 1
        else:
            self._punctuality.delivered_on_time(entry[3])
        age = self._ages.get(key[0])
        if age is None:
            self._ages[key[0]] = Age(taken, self._loop.now)
        else:
            age.delivered(taken, self._loop.now)
        if self.tracer is not None:
            self.tracer(key[0], key[1], "delivered")

    def _lose(self, origin: int, number: int, cause: str, node: int) -> None:
        self.windows.lost(self.open.pop((origin, number))[1])
        self.lost[cause] += 1
        if self.tracer is not None:
            self.tracer(origin, number, cause)
        if self.on_loss is not None:
            self.on_loss(node, origin, number, cause)

    def age(self) -> dict[str, float | None]:
        """In seconds. Each sensor that has delivered weighs the same in the mean, dead or alive."""
        now, ages = self._loop.now, self._ages.values()
        means = [age.area(now) / (now - age.since) for age in ages if now > age.since]
        peaks = sum([age.peaks for age in ages])
        return {
            "mean": math.fsum(means) / len(means) / SECOND if means else None,
            "peak": sum([age.peak_total for age in ages]) / peaks / SECOND if peaks else None,
        }

    def summary(self) -> dict[str, Any]:
        # Open readings are in the order in which they were taken.
        due = self._loop.now - self._late_after
        overdue = takewhile(lambda entry: entry[1] < due, self.open.values())
        return {
            "generated": self.generated,
            "delivered": self.latencies.count,
            "buffered": len(self.open),
            "lost": dict(sorted(self.lost.items())),
            "duplicates": self.duplicates,
            "late": self.late,
            "overdue": len(list(overdue)),
            "on_time": self._punctuality.fraction(self._loop.now),
        }
