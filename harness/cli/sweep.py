"""`motefield sweep`."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Json, Overrides, Overwrite, ScenarioName, option, print_json, user_code, warn

if TYPE_CHECKING:
    from ..studies.sweeps.store import Sweep

Jobs = Annotated[int | None, option("J", "Runs at a time. By default one for each core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler's workers.")]
Timeout = Annotated[
    str | None,
    option("TIME", "Fail a run that takes longer by the wall clock, as in 10m."),
]

_MOST_LINES = 10
_LOG_EVERY = 10.0


def command(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None, option("KEY=A,B,C", "Values to try, as for --set. May be repeated.")
    ] = None,
    seeds: Annotated[
        int | None, option("N", "How many seeds, from the scenario's own. By default 1.")
    ] = None,
    out: Annotated[Path | None, option("DIR", "Keep the results here, and resume from it.")] = None,
    overrides: Overrides = None,
    plan: Annotated[bool, typer.Option("--plan", help="Make plans, with no packets.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compare variants of a scenario over many seeds.

    Each variant keeps the protocol parameters that its protocol has. A run that raises, dies twice
    or times out becomes a failed row, and stays out of the means. The same command resumes a sweep
    or adds seeds to it, and is refused if a setting, an input file or your code has changed.
    """
    from ..scenario.loading import parse_override
    from ..studies.sweeps import sweep
    from ..studies.sweeps.store import SWEEP_FORMAT
    from ..studies.sweeps.table import PAGE
    from ..studies.sweeps.variants import parse_vary

    with user_code(as_json), resumable(out), counting("runs") as progress:
        done = sweep(
            scenario,
            parse_vary(vary or ()),
            seeds=seeds,
            overrides=dict(map(parse_override, overrides or ())),
            plan=plan,
            out=out,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            progress=progress,
        )
    if as_json:
        tables = {"runs": done.runs, "means": done.means, "warnings": done.warnings}
        print_json({"format": SWEEP_FORMAT, **tables})
    else:
        _print_means(done)
        if out is not None:
            print(f"\nThe results are in {out}; open {out / PAGE}")
    warn(_first(done.warnings))
    raise typer.Exit(int(report_errors(done)))


def report_errors(done: Sweep) -> bool:
    """Name the runs that failed or broke an invariant, and say whether there were any."""
    from ..studies.sweeps.variants import label

    bad = [run for run in done.runs if run["error"]]
    if bad:
        first = done.records[bad[0]["variant"], bad[0]["seed"]]
        print(first.get("traceback", ""), end="", file=sys.stderr)
    variants = done.variants
    lines = [f"{label(variants[r['variant'] - 1])}, seed {r['seed']}: {r['error']}" for r in bad]
    for line in _first(lines):
        print(f"error: {line}", file=sys.stderr)
    return bool(bad)


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    """Stop alike on Ctrl-C and SIGTERM, and say how to go on."""

    def terminated(number: int, _frame: object) -> None:
        raise KeyboardInterrupt(number)

    before = signal.signal(signal.SIGTERM, terminated)
    try:
        yield
    except KeyboardInterrupt as stop:
        advice = "" if out is None else f"; the same command goes on from what {out} holds"
        print(f"interrupted{advice}", file=sys.stderr)
        raise typer.Exit(128 + (stop.args or [signal.SIGINT])[0]) from None
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    from rich.progress import MofNCompleteColumn, Progress

    from .terminal import progress_bar

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = progress_bar(*columns, refresh_per_second=2, speed_estimate_period=3600)
    task = bar.add_task(what, total=None)
    due = 0.0

    def update(done: int, total: int) -> None:
        nonlocal due
        if not due:
            # Runs from before must not count towards the speed.
            bar.reset(task, total=total, completed=done)
        bar.update(task, completed=done)
        if done == total or time.monotonic() >= due:
            due = time.monotonic() + _LOG_EVERY
            if bar.disable:
                print(f"{done:,} of {total:,} {what} done", file=sys.stderr)

    with bar:
        yield update


def _print_means(done: Sweep) -> None:
    from ..studies.sweeps.sections import cautions, chosen
    from ..studies.sweeps.variants import label
    from .terminal import print_table

    names = [f"{number} {label(values)}" for number, values in enumerate(done.variants, 1)]
    seeds = len(done.manifest["seeds"])
    print(f"Means over {seeds} seeds, ± their 95% interval." if seeds > 1 else "One seed.")
    for line in cautions(done):
        print(line)
    for section in chosen(done):
        cells = list(zip(names, section.means, section.differences, strict=True))
        print_table((section.heading, "mean", "seed by seed" * section.paired), cells, most=40)


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {more:,} more"] * (more > 0)
