"""A priority queue of callbacks, by time and then by the order in which they were scheduled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class Event:
    """Has no `__init__`, which would be one more Python call."""

    __slots__ = ("argument", "callback", "order", "when")
    when: int
    order: int
    callback: Callable[[Any], object]
    argument: Any


class EventHeap:
    """A binary heap. `heapq` needs a tuple and two new integers for each event, and comparing
    those took a fifth of a busy run."""

    __slots__ = ("_events", "size")

    def __init__(self) -> None:
        self.size = 0
        self._events: list[Event] = []
        """The earliest first. Those past `size` are spare, and are used again."""

    def push(self, when: int, order: int, callback: Callable[[Any], object], argument: Any) -> None:
        events, place = self._events, self.size
        if place == len(events):
            events.append(Event())
        event, self.size = events[place], place + 1
        event.when, event.order, event.callback, event.argument = when, order, callback, argument
        while place:
            above = (place - 1) >> 1
            parent = events[above]
            if _precedes(parent, event):
                break
            events[above], events[place], place = event, parent, above

    def pop(self) -> Event:
        """The earliest event, which holds until the next `push`."""
        events, place = self._events, 0
        self.size = size = self.size - 1
        first, event = events[0], events[size]
        while (below := 2 * place + 1) < size:
            if below + 1 < size and _precedes(events[below + 1], events[below]):
                below += 1
            if _precedes(event, events[below]):
                break
            events[place], place = events[below], below
        events[place], events[size] = event, first
        return first

    def leads(self, other: EventHeap) -> bool:
        """Whether it has an event before any of another heap, which must not be empty."""
        return self.size > 0 and _precedes(self._events[0], other._events[0])

    def keep(self, wanted: Callable[[Any], bool]) -> None:
        """Drop the events whose argument is not wanted. A sorted list is a heap."""
        kept = [event for event in self._events[: self.size] if wanted(event.argument)]
        self._events = sorted(kept, key=lambda event: (event.when, event.order))
        self.size = len(kept)


def _precedes(one: Event, other: Event) -> bool:
    return one.when < other.when or (one.when == other.when and one.order < other.order)
