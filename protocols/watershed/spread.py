"""Telling when the spread of energies turns upward, from levels piggybacked on readings."""

from statistics import covariance

from ...nodes import Reading, Sensor


async def report_energy(node: Sensor, interval: float) -> None:
    async for _ in node.every(interval):
        node.rider = round(node.now), node.energy


class SpreadMonitor:
    """The variance of the energies changes at twice the covariance of their levels and slopes."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._reports: dict[int, list[tuple[int, float]]] = {}

    def hear(self, _sender: int, reading: Reading, _note: object) -> None:
        match reading.rider:
            case (int(time), float(joules)):
                known = self._reports.get(reading.origin, [])
                self._reports[reading.origin] = sorted({*known, (time, joules)})[-2:]

    def rising(self, since: float, now: float, lap_time: float) -> bool:
        """Judged on reports made after `since`, once each sensor has had time to deliver two."""
        levels, slopes = [], []
        for (then, had), (time, joules) in (r for r in self._reports.values() if len(r) > 1):
            if since <= then < time and now >= since + 2 * self._interval + lap_time:
                slopes.append((joules - had) / (time - then))
                levels.append(joules + slopes[-1] * (now - time))
        return len(levels) > 1 and covariance(levels, slopes) > 0
