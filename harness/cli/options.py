"""Arguments that several commands share."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..measuring.result import ProtocolError
from ..release import UNCOMPILED, compiled
from ..text.writing import json_text

if TYPE_CHECKING:
    from ..scenario.keys import Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML file, a run folder, or a name from `motefield list`."
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Override a key. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in --out.")]


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def scenario_of(name: str, overrides: Iterable[str] | None) -> Scenario:
    from ..scenario.loading import load_scenario, parse_override

    return load_scenario(name, dict(map(parse_override, overrides or ())))


def reading_named(text: str, flag: str) -> tuple[str, int]:
    origin, _, number = text.rpartition(":")
    if not origin or not number.isdecimal():
        raise InputError(f"{flag} takes a sensor and its reading's number, as in 7:0")
    return origin, int(number)


@contextmanager
def user_code(as_json: bool) -> Iterator[None]:
    """Run users' code: keep its printing out of JSON, and show its errors as its own."""
    try:
        with redirect_stdout(sys.stderr if as_json else sys.stdout):
            yield
    except ProtocolError as error:
        report(error)
        raise typer.Exit(1) from None
    except SystemExit as error:
        # Its own status, 0 above all, would pass for ours.
        failure = ProtocolError(f"protocol code called sys.exit({error.code!r})")
        failure.__cause__ = error
        report(failure)
        raise typer.Exit(1) from None


def report(error: ProtocolError) -> None:
    from ..scenario.user_code import user_traceback

    if error.__cause__ is not None:
        print(user_traceback(error.__cause__), end="", file=sys.stderr)
    print(f"error: {error}", file=sys.stderr)


def note_the_build() -> None:
    """pip hides a failed compile, so the commands that emulate tell of it."""
    if not compiled():
        print(UNCOMPILED, file=sys.stderr)


def print_json(document: Any) -> None:
    sys.stdout.write(json_text(document))


def warn(lines: Iterable[str]) -> None:
    for line in lines:
        print(f"warning: {line}", file=sys.stderr)
