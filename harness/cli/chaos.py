"""`motefield chaos`."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Json, Overrides, Overwrite, ScenarioName, print_json, scenario_of, user_code


def command(
    scenario: ScenarioName,
    runs: Annotated[int, typer.Option(metavar="N", min=1, help="How many schedules to try.")] = 20,
    first: Annotated[int, typer.Option(metavar="K", min=1, help="The first run's number.")] = 1,
    overrides: Overrides = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where failures go. By default a new folder, chaos-N."),
    ] = None,
    overwrite: Overwrite = False,
    jobs: Annotated[
        int | None, typer.Option(metavar="J", min=1, help="Processes. By default one a core.")
    ] = None,
    schedules: Annotated[
        int, typer.Option(metavar="V", min=1, max=2, help="Schedule version; 1 has no `drop`.")
    ] = 2,
    as_json: Json = False,
) -> None:
    """Try random fault schedules, and shrink those that fail.

    A schedule adds one to six faults in the first half of the run. The protocol then has a quiet
    repair time: the longest of 600 s, 20 reading periods and three laps. A run fails if an
    invariant breaks, if protocol code raises (`protocol-error`), if the routes do not stay
    converged for 60 s within that time (`never-reconverges`), or if control traffic grows about
    tenfold or one node floods the channel (`control-explodes`). It is undecided if battery deaths
    leave no quiet time. The first failure of each cause is shrunk, and saved as a scenario.
    """
    from ..studies.chaos.campaign import campaign

    with user_code(as_json):
        found = campaign(
            scenario_of(scenario, overrides),
            range(first, first + runs),
            out,
            overwrite=overwrite,
            jobs=jobs,
            schedules=schedules,
            say=lambda line: print(line, file=sys.stderr),
        )
    if as_json:
        print_json(found)
    else:
        _print_failures(found)
    raise typer.Exit(int(bool(found["failures"])))


def _print_failures(found: dict[str, Any]) -> None:
    tally = f"{found['passed']} of {found['runs']} runs passed, {len(found['failures'])} failed"
    print(tally + (f", {len(found['undecided'])} undecided" if found["undecided"] else ""))
    for failure in found["failures"]:
        if shrunk := failure["shrunk"]:
            print(f"\nrun {failure['run']}: {shrunk['cause']}: {shrunk['detail']}")
            for fault in shrunk["faults"]:
                print("  " + ", ".join(f"{k} = {json.dumps(v)}" for k, v in fault.items()))
            if not shrunk["faults"]:
                print("  with no faults added")
            print(f"  to replay it: motefield run {shrunk['scenario']}")
