"""Many trials, and a scenario file for each distinct failure."""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..emulation import Emulation
from ..folder import PortableScenario, writing
from ..scenario import Fault, Scenario
from .schedules import Schedules
from .shrinking import shrink
from .trial import PASSED, UNDECIDED, Trial, Verdict, judge

CHAOS_FORMAT = 1


def campaign(
    scenario: Scenario,
    runs: Sequence[int],
    out: Path,
    *,
    jobs: int = 1,
    say: Callable[[str], None] = lambda _: None,
) -> dict[str, Any]:
    """Judge the numbered runs. The first failure of each kind is shrunk and saved in `out`."""
    with Emulation(scenario) as emulation:
        field = emulation._watch.field
    plain = Trial.of(scenario)
    schedules = Schedules(field, plain.window)
    trials = [plain.under(schedules.draw(run)) for run in runs]
    passed, undecided, failures = 0, [], []
    firsts: dict[tuple[str, str], tuple[Trial, Verdict, dict[str, Any]]] = {}
    with _mapper(min(jobs, len(trials))) as each:
        for run, trial, verdict in zip(runs, trials, each(judge, trials), strict=True):
            if verdict.outcome == PASSED:
                passed += 1
                continue
            say(f"run {run}: {verdict.outcome}: {verdict.detail}")
            if verdict.outcome == UNDECIDED:
                undecided.append(run)
            else:
                failures.append({"run": run, **_told(trial, verdict), "shrunk": None})
                firsts.setdefault(verdict.signature, (trial, verdict, failures[-1]))
    portable = PortableScenario(out, field)
    for trial, verdict, failure in firsts.values():
        say(f"shrinking run {failure['run']}")
        trial, verdict = shrink(trial, verdict)
        with writing(out):
            out.mkdir(parents=True, exist_ok=True)
        file = portable.write(trial.scenario(verdict.at), f"run-{failure['run']}.toml")
        failure["shrunk"] = {"scenario": str(file), **_told(trial, verdict)}
    return {
        "format": CHAOS_FORMAT,
        "runs": len(trials),
        "passed": passed,
        "undecided": undecided,
        "failures": failures,
    }


def _told(trial: Trial, verdict: Verdict) -> dict[str, Any]:
    return {
        "cause": verdict.outcome,
        "detail": verdict.detail,
        "duration": verdict.at,
        "faults": [_keys(fault) for fault in trial.faults],
    }


def _keys(fault: Fault) -> dict[str, Any]:
    return fault.model_dump(mode="json", exclude_none=True)


@contextmanager
def _mapper(jobs: int) -> Iterator[Any]:
    if jobs <= 1:
        yield map
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
