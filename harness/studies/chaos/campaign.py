"""Many trials, and a scenario file for each distinct failure."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...running.emulation import Emulation
from ...scenario.keys import Scenario
from ...storage.folder import PortableScenario, claim, claimed
from ...text.writing import writing
from ..sweeps.pool import Died, Outcome, Task, cores, in_processes
from .replays import fails_again, replay_of
from .schedules import SCHEDULES, Schedules
from .shrinking import shrink
from .trial import PASSED, RAISED, UNDECIDED, Trial, Verdict, calm_of, judge, messages_of

CHAOS_FORMAT = 1

Judged = tuple[Trial, Verdict]


def campaign(
    scenario: Scenario,
    runs: Sequence[int],
    out: Path | None = None,
    *,
    overwrite: bool = False,
    jobs: int | None = None,
    schedules: int = SCHEDULES,
    say: Callable[[str], None] = lambda _: None,
) -> dict[str, Any]:
    """Judge the numbered runs. The first failure of each kind is shrunk and saved in `out`."""
    if out is not None:
        claim(out, overwrite)
    with Emulation(scenario) as emulation:
        field = emulation.monitor.field
    plain = Trial.of(scenario)
    plain = replace(plain, calm=_once(calm_of, plain, jobs))
    drawn = Schedules(
        field, plain.window, lambda: (schedules > 1 and _once(messages_of, plain, jobs)) or []
    )
    trials = {run: plain.under(drawn.draw(run)) for run in runs}
    verdicts = _judge_all(trials, jobs, say)
    failed = {run: (trials[run], verdict) for run, verdict in verdicts.items() if verdict.failed}
    shrunk = _shrink_firsts(failed, jobs, say)
    failures = {run: {"run": run, **_told(*failed[run]), "shrunk": None} for run in failed}
    if shrunk or (out is not None and out.exists()):
        folder = out or _new_folder()
        with claimed(folder, overwrite), TemporaryDirectory() as scratch:
            portable = PortableScenario(folder, field)
            with writing(folder):
                for file in folder.glob("run-*.toml"):
                    if file.stem.removeprefix("run-").isdecimal():
                        file.unlink()
            for run, (trial, verdict) in shrunk.items():
                file = portable.write(replay_of(trial, verdict, Path(scratch)), f"run-{run}.toml")
                failures[run]["shrunk"] = {"scenario": str(file), **_told(trial, verdict)}
                if not fails_again(file):
                    say(
                        f"warning: {file} does not fail when run alone; does the protocol keep "
                        "state from one run to the next, in a global or on its class?"
                    )
    return {
        "format": CHAOS_FORMAT,
        "schedules": schedules,
        "runs": len(trials),
        "passed": sum(verdict.outcome == PASSED for verdict in verdicts.values()),
        "undecided": [run for run, verdict in verdicts.items() if verdict.outcome == UNDECIDED],
        "failures": list(failures.values()),
    }


def _once(function: Callable[[Trial], Outcome], plain: Trial, jobs: int | None) -> Outcome | None:
    """Where trials get processes of their own, so does this run, which may kill its process too."""
    each = _each if jobs == 1 else in_processes
    [(_, outcome)] = each(function, [plain], jobs)
    return None if isinstance(outcome, Died) else outcome


def _judge_all(
    trials: dict[int, Trial], jobs: int | None, say: Callable[[str], None]
) -> dict[int, Verdict]:
    runs, verdicts = list(trials), {}
    with closing(_each(judge, list(trials.values()), jobs)) as outcomes:
        for place, verdict in outcomes:
            run = runs[place]
            if isinstance(verdict, Died):
                verdict = Verdict(RAISED, trials[run].end, verdict.cause)
            if verdict.outcome != PASSED:
                say(f"run {run}: {verdict.outcome}: {verdict.detail}")
            verdicts[run] = verdict
    return {run: verdicts[run] for run in runs}


def _shrink_firsts(
    failed: dict[int, Judged], jobs: int | None, say: Callable[[str], None]
) -> dict[int, Judged]:
    firsts: dict[tuple[str, str], int] = {}
    for run, (_, verdict) in failed.items():
        firsts.setdefault(verdict.signature, run)
    shrunk = {run: failed[run] for run in firsts.values()}
    runs = list(shrunk)
    if runs:
        say(f"shrinking run {', '.join(map(str, runs))}")
    # A verdict with no episodes came from a process that died, and so might this one.
    alone = all(verdict.convergence for _, verdict in shrunk.values())
    each = _each if alone else in_processes
    with closing(each(_shrink, list(shrunk.values()), jobs)) as outcomes:
        for place, outcome in outcomes:
            if not isinstance(outcome, Died):
                shrunk[runs[place]] = outcome
    return shrunk


def _shrink(judged: Judged) -> Judged:
    return shrink(*judged)


def _each(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int | None
) -> Generator[tuple[int, Outcome | Died], None, None]:
    """With work for one process only, this one does it."""
    if min(jobs or cores(), len(tasks)) <= 1:
        yield from enumerate(map(function, tasks))
    else:
        yield from in_processes(function, tasks, jobs)


def _new_folder() -> Path:
    numbers = count(1)
    while True:
        folder = Path(f"chaos-{next(numbers)}")
        with writing(folder), suppress(FileExistsError):
            folder.mkdir()
            return folder


def _told(trial: Trial, verdict: Verdict) -> dict[str, Any]:
    return {
        "cause": verdict.outcome,
        "detail": verdict.detail,
        "duration": verdict.at,
        "faults": [fault.model_dump(mode="json", exclude_none=True) for fault in trial.faults],
    }
