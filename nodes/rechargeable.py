"""A sensor's store of energy that fills as well as drains: by harvesting, or from a charger."""

from __future__ import annotations

import math
from collections.abc import Callable

from .battery import LISTEN, LONGEST_WAIT_SECONDS, Battery
from .clock import Clock, nanoseconds
from .supply import Supply

_FULL_ENOUGH_FRACTION = 1e-9


class Rechargeable(Battery):
    """Its level is what came in less what went out, held between nothing and its capacity.

    Between two frames the level only rises or only falls, until the supply crosses the steady
    draw. So it is held to its limits at frames and at those turns, and not at each row of sunshine.
    """

    def __init__(
        self,
        loop: Clock,
        initial: float,
        idle_power: float,
        sleep_power: float,
        *,
        capacity: float,
        supply: Supply,
        share: float,
        leakage: float,
        restart: float,
    ) -> None:
        """It gets this `share` of the supply, and restarts at this fraction of its capacity."""
        super().__init__(loop, initial, idle_power, sleep_power)
        self.capacity = capacity
        self.on_refilled: Callable[[], None] = lambda: None
        self._supply, self._share, self._leakage = supply, share, leakage
        self._restart = restart * capacity
        self._spilled = self._recharged = 0.0
        self._unleaked = 0.0
        """What would have leaked while there was nothing left."""
        self._chargers: dict[Callable[[], None], float] = {}
        self._charging = self._charging_since = 0.0
        self._turn = self._next_turn(0.0)
        self._rise = 0

    @property
    def harvest(self) -> float:
        self._supply.joules(self._loop.time())
        return self._share * self._supply.power

    @property
    def flows(self) -> dict[str, float]:
        now = self._loop.time()
        return {
            "harvested": self._share * self._supply.joules(now),
            "recharged": self._recharged + self._charging * (now - self._charging_since),
            "spilled": self._limited()[0],
        }

    @property
    def by_use(self) -> dict[str, float]:
        uses = self._by_use()
        if self._leakage:
            # A protocol may have a use of its own by this name.
            uses["leakage"] = uses.get("leakage", 0.0) + self._leaked()
        return uses

    @property
    def spent(self) -> float:
        return self._total() + self._leaked()

    @property
    def left(self) -> float:
        spilled, unleaked, _ = self._limited()
        return max(0.0, self._net(self._loop.time()) - spilled + unleaked)

    def spend(self, use: int, joules: float, seconds: float) -> None:
        if not self.empty:
            self._hold_to_limits()
            Battery.spend(self, use, joules, seconds)

    def charge(self, watts: float, on_full: Callable[[], None]) -> None:
        """Connect the charger that is to be told when it is full; with no watts, disconnect it."""
        self._hold_to_limits()
        now = self._loop.time()
        self._recharged += self._charging * (now - self._charging_since)
        self._chargers[on_full] = watts
        if not watts:
            del self._chargers[on_full]
        self._charging, self._charging_since = math.fsum(self._chargers.values()), now
        self._turn = self._next_turn(now)
        self._settle(self._idling)
        self._watch_rise()

    def _leaked(self) -> float:
        return self._leakage * self._loop.time() - self._limited()[1] if self._leakage else 0.0

    def _net(self, time: float) -> float:
        """The level if there were no limits, at a time since the latest frame."""
        income = self._share * self._supply.joules(time) + self._recharged
        income += self._charging * (time - self._charging_since)
        spent = self._total() - self._power * (self._loop.time() - time)
        return self.initial + income - spent - self._leakage * time

    def _limited(self) -> tuple[float, float, float]:
        """The joules spilled and unleaked by now, and the next turn. Looking changes nothing."""
        now, spilled, unleaked, turn = self._loop.time(), self._spilled, self._unleaked, self._turn
        while True:
            level = self._net(min(turn, now)) - spilled + unleaked
            if level > self.capacity:
                spilled += level - self.capacity
            elif level < 0 and self.empty:
                unleaked -= level
            if turn >= now:
                return spilled, unleaked, turn
            turn = self._next_turn(turn)

    def _hold_to_limits(self) -> None:
        self._spilled, self._unleaked, self._turn = self._limited()

    def _next_turn(self, time: float) -> float:
        drain = self._power + self._leakage - self._charging
        return self._supply.next_turn(time, drain / self._share) if self._share else math.inf

    def _balance(self) -> float:
        return self._net(self._loop.time()) - self._spilled + self._unleaked

    def _draw(self, use: int, power: float) -> None:
        self._hold_to_limits()
        Battery._draw(self, use, power)
        self._turn = self._next_turn(self._loop.time())
        if self._charging:
            self._watch_rise()

    def _settle(self, use: int) -> None:
        if not self.empty:
            self._hold_to_limits()
            Battery._settle(self, use)
            if self.empty:
                self._watch_rise()

    def _lasts(self, joules: float, watts: float) -> float:
        """Without any income it lasts at least so long, and with the present one maybe longer."""
        watts += self._leakage
        dark = Battery._lasts(self, joules, watts)
        return max(dark, self._within_row(joules, watts - self.harvest - self._charging))

    def _within_row(self, joules: float, watts: float) -> float:
        """Call this just after `harvest`, which finds the supply's present row."""
        row_lasts = self._supply.until - self._loop.time()
        return min(row_lasts, Battery._lasts(self, joules, max(watts, 0.0)))

    def _watch_rise(self) -> None:
        """Look again no later than it could restart, or be full for its chargers."""
        self._rise += 1
        if not (self.empty or self._charging):
            return
        now, wait = self._loop.time(), 0.0
        if (missing := self._missing()) > 0:
            gain = self.harvest + self._charging - self._leakage - self._power
            wait = self._within_row(missing, gain)
            if not self._charging:
                wanted = self._supply.joules(now) + missing / self._share if self._share else 0.0
                wait = max(wait, self._supply.time_of(wanted) - now) if wanted else math.inf
        if wait < LONGEST_WAIT_SECONDS:
            ticks = nanoseconds(wait) or missing > 0
            self._loop.at(self._loop.now + ticks, self._risen, self._rise)

    def _missing(self) -> float:
        missing = (self._restart if self.empty else self.capacity) - self.left
        return missing if missing > _FULL_ENOUGH_FRACTION * self.capacity else 0.0

    def _risen(self, asked_in: int) -> None:
        if asked_in != self._rise:
            return
        self._hold_to_limits()
        if self._missing():
            self._watch_rise()
        elif self.empty:
            self.empty = False
            self._settle(LISTEN)
            self.on_refilled()
            self._watch_rise()
        else:
            for on_full in list(self._chargers):
                on_full()
