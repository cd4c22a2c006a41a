"""`motefield plan`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..text.wording import duration, some
from .options import Json, Overrides, ScenarioName, option, print_json, scenario_of, user_code, warn


def command(
    scenario: ScenarioName,
    planner: Annotated[
        str | None, option("NAME", "A built-in or my_file.py:my_planner. [default: protocol.name]")
    ] = None,
    overrides: Overrides = None,
    bound: Annotated[bool, typer.Option(help="Also give an upper bound on lifetime.")] = True,
    draw: Annotated[Path | None, option("FILE", "Draw it as PNG, SVG or PDF.")] = None,
    as_json: Json = False,
) -> None:
    """Make a plan and predict its lifetime, with no packets.

    With --json, `cost` is the transmissions between sensors in one reading period, `max_load` the
    most readings that one sensor hands over in a period, and `trip` the metres that a standing sink
    drives in all. A plan that fails the validator makes the command exit with 1.
    """
    from ..scenario.protocol_choice import check_planner_name
    from ..studies.planning import plan
    from ..views import format_of

    if draw is not None:
        format_of(draw)
    with user_code(as_json):
        if planner is not None:
            check_planner_name(planner)
        naming = [] if planner is None else [f"protocol.name={planner}"]
        loaded = scenario_of(scenario, [*(overrides or ()), *naming])
        made = plan(loaded, bound=bound)
    if draw is not None:
        from ..field.field import Field
        from ..views.maps import draw_plan
        from ..views.style import save_figure

        save_figure(draw_plan(Field(loaded), made), draw)
    if as_json:
        print_json(made)
    else:
        _print_plan(made)
        warn(made["warnings"])
    for violation in made["violations"]:
        print(f"violation: {violation}", file=sys.stderr)
    raise typer.Exit(int(bool(made["violations"])))


def _caveat(covers: str) -> str:
    from ...sink.planners.bound.plan_class import ANY_MOTION

    if covers.endswith(ANY_MOTION):
        return "the bound is loose, so the best plan may be far below it"
    return "other plans, such as a standing sink's, can live longer"


def _print_plan(made: dict[str, Any]) -> None:
    from .terminal import print_facts, print_table

    facts = [("planner", made["planner"]), ("lifetime", duration(made["lifetime"]))]
    if made["bound"] and made["lifetime"] is not None:
        facts.append(("bound", f"{duration(made['bound'])} for {made['bound_covers']}"))
        share = f"this plan reaches {made['lifetime'] / made['bound']:.0%} of that"
        facts.append(("", f"{share}; {_caveat(made['bound_covers'])}"))
    if made["gap"] is not None:
        facts.append(
            ("gap", f"the best plan of this planner's kind is at most {made['gap']:.1%} better")
        )
    if made["trip"] is not None:
        facts.append(("trip", f"{made['trip']:.1f} m in all"))
    if made["cost"] is not None:
        facts.append(("cost", f"{made['cost']:,.6g} transmissions per period"))
        facts.append(("largest load", f"{made['max_load']:,.6g} readings per period"))
    print_facts([*facts, ("unreachable", some(made["unreachable"]))])
    rows = [
        (
            some(phase["stops"], 8),
            duration(phase["duration"]),
            "stands" if phase["standing"] else f"{phase['length']:.1f} m",
        )
        for phase in made["phases"]
    ]
    print_table(("stops", "duration", "tour"), rows, most=20)
