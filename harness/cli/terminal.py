"""Results as a person reads them."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from ...nodes.battery import FLOWS
from ..text.wording import beside, counted, duration, percent, printable
from ..views.disturbances import episodes, healing

if TYPE_CHECKING:
    from ..running.emulation import Emulation

_MOST_ROWS = 12


def console(*, stderr: bool = False) -> Console:
    """Markup is off, so that users' names print as they are."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for fact in facts:
        grid.add_row(*fact)
    console().print(grid)


def print_table(columns: Sequence[str], rows: Sequence[Sequence[Any]], most: int = 1000) -> None:
    """The first column is text; the rest line up on the right."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for place, column in enumerate(columns):
        table.add_column(column, justify="right" if place else "left", overflow="fold")
    for row in rows[:most]:
        table.add_row(*(f"{cell:,}" if type(cell) is int else printable(cell) for cell in row))
    if len(rows) > most:
        table.add_row(f"and {len(rows) - most:,} more")
    console().print("", table)


def print_summary(summary: dict[str, Any]) -> None:
    print_facts(_facts(summary))
    by_message = sorted(summary["frames"]["by_message"].items(), key=lambda m: -m[1]["frames"])
    rows = [(name, sent["frames"], sent["bytes"]) for name, sent in by_message]
    print_table(("message", "frames", "bytes"), rows)
    if summary["frames"]["control"]:
        print_table(("control of", "frames", "joules", "of all energy"), _layers(summary))
    if phases := summary["phases"]:
        rows = [(p["name"], duration(p["seconds"]), p["control_frames"]) for p in phases]
        print_table(("phase", "took", "control frames"), rows, _MOST_ROWS)
    if measures := summary["measures"]:
        keys = ("mean", "min", "max", "last")
        figures = [(n, m["count"], *(f"{m[k]:.4g}" for k in keys)) for n, m in measures.items()]
        print_table(("measure", "count", *keys), figures, _MOST_ROWS)
    disturbances = [
        (
            entry["cause"],
            duration(entry["at"]),
            healing(entry),
            entry["first_whole_frames"],
            "-" if entry["whole_share"] is None else percent(entry["whole_share"], 1),
        )
        for entry in episodes(summary)
    ]
    columns = "convergence", "at", "converged in", "control frames", "% of time converged"
    print_table(columns, disturbances, _MOST_ROWS)


def _layers(summary: dict[str, Any]) -> list[tuple[str, int, str, str]]:
    spent, joules = summary["energy"]["spent"], summary["energy"]["by_layer"]
    return [
        (layer, frames, f"{joules[layer]:.4g}", f"{joules[layer] / spent if spent else 0:.1%}")
        for layer, frames in summary["frames"]["by_layer"].items()
    ]


def _facts(summary: dict[str, Any]) -> Iterable[tuple[str, str]]:
    readings, frames, tour = summary["readings"], summary["frames"], summary["tour"]
    yield (
        "run",
        f"{summary['protocol']}, seed {summary['seed']}, {duration(summary['time'])}, "
        f"{summary['status']}",
    )
    share = percent(readings["delivered"], readings["generated"])
    causes = ", ".join(f"{cause} {count:,}" for cause, count in readings["lost"].items())
    yield (
        "delivery",
        f"{readings['delivered']:,} of {readings['generated']:,} ({share}); "
        f"{readings['buffered']:,} buffered; lost: {causes or 'none'}"
        + (f"; {counted(readings['unserved'], 'sensor')} unserved" if readings["unserved"] else ""),
    )
    yield "latency", _durations(summary["latency"])
    if readings["deadline"] is not None:
        on_time = readings["on_time"]
        verdict = "no reading is that old" if on_time is None else f"{percent(on_time, 1)} on time"
        misses = f"{readings['late']:,} late, {readings['overdue']:,} overdue"
        yield "deadline", f"{duration(readings['deadline'])}: {verdict}; {misses}"
    if summary["age"]["mean"] is not None:
        yield "age", f"{_durations(summary['age'])} (Age of Information)"
    overhead = frames["control"] / max(1, frames["control"] + frames["data"])
    yield (
        "frames",
        f"{frames['data']:,} data, {frames['control']:,} control ({overhead:.1%}), "
        f"{frames['ack']:,} ACKs",
    )
    energy = summary["energy"]
    yield "energy", f"{energy['spent']:.4g} J spent; least left {energy['min_left']:.4g} J"
    if energy["harvested"] or energy["recharged"]:
        yield "income", ", ".join(f"{energy[flow]:.4g} J {flow}" for flow in FLOWS)
    lifetime = (
        "no battery ran out" if summary["lifetime"] is None else duration(summary["lifetime"])
    )
    if (first := summary["deaths"].get("first_node")) is not None:
        lifetime += f", until sensor {first} died"
    if summary["predicted_lifetime"] is not None:
        lifetime += f"; the plan predicted {duration(summary['predicted_lifetime'])}"
    yield "lifetime", lifetime
    if (deaths := summary["deaths"])["count"] > 1:
        times = [f"{k} {duration(deaths[k])}" for k in ("first", "half", "last") if deaths[k]]
        yield "deaths", f"{deaths['count']:,}: {', '.join(times)}"
    if deaths["revivals"] or energy["harvested"] or energy["recharged"]:
        up = percent(summary["availability"], 1)
        yield "availability", f"{up}; {counted(deaths['revivals'], 'revival')}"
    if len(sinks := summary["sinks"]) > 1 or sinks[0]["energy"]:
        for sink in sinks:
            spent = f" on {sink['energy']:,.0f} J" * bool(sink["energy"])
            yield sink["name"], f"{sink['collected']:,} readings, {sink['driven']:,.0f} m{spent}"
    if tour["stops"] or tour["laps"]:
        stops = counted(len(tour["stops"]), "stop")
        yield "tour", f"{stops}, {tour['length']:.1f} m of {tour['limit']:g} m"
    if tour["laps"]:
        absence, bound = tour["longest_absence"], tour["delay_bound"]
        yield (
            "laps",
            f"{tour['laps']:,}, mean {duration(tour['lap_time']['mean'])}, up to "
            f"{beside(absence, bound)} apart; {tour['late_laps']:,} "
            f"over the delay bound of {beside(bound, absence)}",
        )


def _durations(seconds: dict[str, float | None]) -> str:
    return ", ".join(f"{name} {duration(value)}" for name, value in seconds.items())


def progress_bar(*columns: Any, **settings: Any) -> Progress:
    """It shows only on a terminal, and leaves nothing behind."""
    settings |= {"transient": True, "redirect_stdout": False, "disable": not sys.stderr.isatty()}
    return Progress(*columns, console=console(stderr=True), **settings)


@contextmanager
def run_progress(total: float) -> Iterator[Callable[[Emulation], None]]:
    """A bar of emulated time, out of `total` seconds."""
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    bar = progress_bar(*columns, auto_refresh=False)
    task = bar.add_task("starting", total=total)
    drawn = 0.0

    def update(emulation: Emulation) -> None:
        nonlocal drawn
        if time.monotonic() > drawn + 0.1:
            drawn = time.monotonic()
            text = f"{duration(emulation.now)} of {duration(total)}"
            bar.update(task, completed=emulation.now, description=text, refresh=True)

    with bar:
        yield update
