"""`motefield inspect`."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..text.wording import some
from .options import Json, Overrides, print_json, scenario_of, user_code, warn

if TYPE_CHECKING:
    from ..scenario.keys import Scenario

_Subject = typer.Argument(
    metavar="SCENARIO",
    help="A TOML file, a name from `motefield list`, or a file of positions or links.",
)
_Draw = typer.Option("--plot", "--draw", metavar="FILE", help="Draw it as PNG, SVG or PDF.")
_Links = typer.Option("--links", help="List every link with its delivery.")


def command(
    scenario: Annotated[str, _Subject],
    overrides: Overrides = None,
    draw: Annotated[Path | None, _Draw] = None,
    links: Annotated[bool, _Links] = False,
    as_json: Json = False,
) -> None:
    """Show what was read of a scenario's field or a data file, and how well it is connected."""
    from ..field.field import Field
    from ..field.inspection import inspection, link_list
    from ..views import format_of
    from .terminal import print_facts, print_table

    if draw is not None:
        format_of(draw)
    with user_code(as_json):
        field = Field(_scenario(scenario, overrides or []))
    found = inspection(field)
    if links:
        found["link_list"] = link_list(field)
    if draw is not None:
        from ..field.outset import at_outset
        from ..views.maps import draw_field
        from ..views.style import save_figure

        save_figure(draw_field(at_outset(field), found["connectivity"]["cut_off"]), draw)
    if as_json:
        print_json(found)
        return
    (left, bottom), (right, top) = field.area
    nodes, groups = found["nodes"], found["connectivity"]
    source = "measured" if found["measured"] else f"by the {field.scenario.radio.model} model"
    if found["changing"]:
        source += "; they change, and are shown as the run begins"
    print_facts(
        [
            ("sensors", f"{len(nodes):,} on {right - left:,.6g} × {top - bottom:,.6g} m"),
            ("links", f"{found['links']:,} directed, {source}"),
            ("usable", f"{groups['usable_links']:,} pairs, both ways"),
            ("groups", f"{groups['components']:,}; the largest has {groups['largest']:,} sensors"),
            ("cut off", some(groups["cut_off"])),
            ("sink", "starts at ({:g}, {:g})".format(*field.start)),
            ("in its reach", some(groups["near_start"])),
        ]
    )
    rows = [[str(node["id"]), *(f"{v:.6g}" for v in list(node.values())[1:])] for node in nodes]
    print_table(list(nodes[0]), rows, most=5)
    if listed := found.get("link_list"):
        # Not through rich, which takes a millisecond for each row.
        rows = [list(listed[0]), *([_cell(value) for value in link.values()] for link in listed)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        print("", *("  ".join(map(str.rjust, row, widths)) for row in rows), sep="\n")
    warn(found["warnings"])


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _scenario(name: str, overrides: list[str]) -> Scenario:
    """A data file is the field of a scenario that is otherwise the default."""
    from ..scenario.loading import load_scenario, parse_override

    if not _is_data(Path(name)):
        return scenario_of(name, overrides)
    given = dict(map(parse_override, overrides))
    describes_links = any(key.startswith("field.links_") for key in given)
    as_links = "field.positions" in given or (describes_links and "field.links" not in given)
    return load_scenario({"field": {"links" if as_links else "positions": name}}, given)


def _is_data(path: Path) -> bool:
    """A scenario may have any name, and a broken one should still get a scenario's message."""
    from ..scenario.keys import Scenario
    from ..text.reading import Source

    if path.suffix.lower() == ".toml" or not os.path.isfile(path):
        return False
    try:
        head = Source(path, None, []).head
    except InputError:
        return True
    keys = "|".join(Scenario.model_fields)
    if re.search(rf"(?m)^[ \t]*\[\[?[ \t]*(?:{keys})\b[\w. ]*\]", head):
        return False
    try:
        tomllib.loads(head)
    except (ValueError, RecursionError):
        return not re.search(r"(?m)^[ \t]*field[ \t]*[.=]", head)
    return False
