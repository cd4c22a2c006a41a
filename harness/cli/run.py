"""`motefield run`."""

from __future__ import annotations

import shlex
import signal
import sys
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from ..measuring.result import ProtocolError
from .options import (
    Json,
    Overrides,
    Overwrite,
    ScenarioName,
    note_the_build,
    option,
    print_json,
    report,
    scenario_of,
    user_code,
    warn,
)


def command(
    scenario: ScenarioName,
    overrides: Overrides = None,
    out: Annotated[Path | None, option("DIR", "Keep the results in this folder.")] = None,
    overwrite: Overwrite = False,
    trace: Annotated[bool, typer.Option("--trace", help="Keep every frame in --out.")] = False,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Open the live page. --out defaults to runs/NAME."),
    ] = False,
    listen: Annotated[
        str | None, option("HOST:PORT", "Serve metrics and the live page. Port 0 picks one.")
    ] = None,
    per_node: Annotated[
        bool, typer.Option("--per-node", help="Add series for each sensor to the metrics.")
    ] = False,
    pace: Annotated[
        float | None,
        option("X", "Emulated seconds per real second. By default full speed, unless watched."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Emulate a scenario, and print a summary of the run."""
    from ..running.runner import Interrupted, run
    from .terminal import print_summary, run_progress

    status = 0
    with user_code(as_json):
        loaded = scenario_of(scenario, overrides)
        if watch and out is None:
            out = _unused_folder(scenario)
        try:
            with run_progress(loaded.duration) as progress:
                result = run(
                    loaded,
                    out=out,
                    overwrite=overwrite,
                    trace=trace,
                    listen=listen,
                    per_node=per_node,
                    pace=pace,
                    watch=watch,
                    progress=progress,
                )
        except Interrupted as interruption:
            result, status = interruption.result, 128 + interruption.signal_number
        except KeyboardInterrupt:
            raise typer.Exit(128 + signal.SIGINT) from None
        except ProtocolError as error:
            if error.result is None:
                raise
            report(error)
            result, status = error.result, 1
    summary = result.summary
    if as_json:
        print_json(summary)
    else:
        print_summary(summary)
        if out is not None:
            print(f"\nThe results are in {out}")
        if watch:
            print(f"To repeat the run with its faults: motefield run {shlex.quote(str(out))}")
    note_the_build()
    warn(summary["warnings"])
    for violation in summary["violations"]:
        text = f"{violation['invariant']} broke at {violation['at']:g} s: {violation['detail']}"
        print(f"violation: {text}", file=sys.stderr)
    raise typer.Exit(status or int(bool(summary["violations"])))


def _unused_folder(scenario: str) -> Path:
    name = Path(scenario).stem or "run"
    folders = (Path("runs", f"{name}-{number}" if number > 1 else name) for number in count(1))
    return next(folder for folder in folders if not folder.exists())
