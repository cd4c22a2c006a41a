"""A sweep from start to end: resumed, shared among workers, and saved as it goes."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...release import version
from ...scenario.keys import seconds
from ...scenario.loading import Source
from . import store
from .attempt import Attempt, carry_out, failure
from .build import build
from .cluster import on_cluster
from .pool import Died, in_processes
from .records import write_record
from .store import Sweep, write_comparison
from .variants import Design, cross

Progress = Callable[[int, int], None]
"""Told how many runs are done, and of how many."""

_REFRESH_PAUSE = 50
"""Times as long as writing the tables took. Pausing saves a tenth of a sweep of 200 small plans."""


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | Iterable[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    plan: bool = False,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Emulate, or only plan, every combination of the values in `vary` with every seed.

    `seeds` lists them, or counts them from the scenario's own. Runs that `out` already holds are
    not done again. A run that fails, or takes over `timeout` by the wall clock, becomes a row
    like any other, and raises nothing.
    """
    design = cross(scenario, vary or {}, seeds, overrides or {}, plan)
    folder = None if out is None else Path(out)
    return run_design(
        design,
        folder,
        overwrite=overwrite,
        jobs=jobs,
        scheduler=scheduler,
        timeout=timeout,
        progress=progress,
    )


def run_design(
    design: Design,
    folder: Path | None = None,
    *,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    if jobs is not None and scheduler is not None:
        raise InputError("give jobs or a scheduler, not both: a cluster uses all its workers")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    limit = None if timeout is None else _limit(timeout)
    begun = Sweep(store.manifest_of(design), {})
    if folder is not None:
        design, begun = store.begin(folder, design, overwrite)
    manifest, records = begun.manifest, dict(begun.records)
    if others := sorted({record["made_by"] for record in records.values()} - {build()}):
        logging.getLogger(__name__).warning(
            "%s holds runs by motefield %s, and this is %s: they are kept, not done again",
            *(folder, " and ".join(others), build()),
        )
    # Seed by seed, so that a sweep cut short has whole pairs to compare.
    every = [(n, seed) for seed in design.seeds for n in range(1, len(design.variants) + 1)]
    waiting = [run for run in every if run not in records]
    attempts = [
        Attempt(
            design.variants[number - 1].files,
            {"seed": seed, **design.seeds[seed]},
            design.plan,
            version(),
            design.variants[number - 1].work,
        )
        for number, seed in waiting
    ]
    progress = progress or (lambda done, total: None)
    progress(len(records), len(every))
    due = 0.0
    if scheduler is None or not attempts:
        outcomes = in_processes(carry_out, attempts, jobs, limit)
    else:
        outcomes = on_cluster(attempts, scheduler, limit)
    try:
        with closing(outcomes):
            for place, outcome in outcomes:
                record = failure(outcome.cause, died=True) if isinstance(outcome, Died) else outcome
                records[waiting[place]] = record = record | {"made_by": build()}
                if folder is not None:
                    write_record(store.record_file(folder, waiting[place]), record)
                    if (began := time.monotonic()) >= due:
                        # A spreadsheet may hold a table open, which is no reason to stop.
                        with suppress(InputError):
                            Sweep(manifest, records).write_tables(folder)
                        due = began + _REFRESH_PAUSE * (time.monotonic() - began)
                progress(len(records), len(every))
    finally:
        done = Sweep(manifest, records, folder)
        if folder is not None:
            done.write_tables(folder)
    if folder is not None:
        write_comparison(folder)
    return done


def _limit(timeout: float | str) -> float:
    try:
        limit = float(seconds(timeout))
    except (ValueError, TypeError) as error:
        raise InputError(f"timeout {timeout!r}: {error}") from None
    if not limit > 0:
        raise InputError(f"timeout must be above 0, not {timeout}")
    return limit
