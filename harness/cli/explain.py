"""`motefield explain`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..text.wording import printable
from .options import Json, option, print_json, reading_named, user_code

_OUTPUT_FORMAT = 1
_MOST_ROWS = 20


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, traced or not.")],
    reading: Annotated[
        str | None, option("NODE:NUMBER", "Where a reading waited, how long and why.")
    ] = None,
    node: Annotated[str | None, option("NAME", "A node's energy, traffic and routes.")] = None,
    at: Annotated[
        str | None, option("TIME", "The fault at or before this time, and what followed.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say why a run went as it did. With no trace, this runs the folder's protocol again."""
    from ..storage.folder import load_result
    from ..storage.tracing.frames import for_json
    from ..studies.explaining.evidence import Evidence
    from ..studies.explaining.moment import explain_moment
    from ..studies.explaining.node import explain_node
    from ..studies.explaining.reading import explain_reading
    from ..text.moments import moment
    from .terminal import console, print_table, run_progress

    if [reading, node, at].count(None) != 2:
        raise InputError("ask one question: --reading 7:30, --node 21 or --at 16m")
    with user_code(True), run_progress(load_result(folder).summary["time"]) as progress:
        evidence = Evidence(folder, lambda line: print(line, file=sys.stderr), progress)
        if reading is not None:
            answer = explain_reading(evidence, *reading_named(reading, "--reading"))
        elif node is not None:
            answer = explain_node(evidence, node)
        else:
            answer = explain_moment(evidence, moment(at or "", "--at"))
    text = " ".join(answer.sentences)
    if as_json:
        document = {"format": _OUTPUT_FORMAT, **answer.facts, "text": text}
        print_json(for_json(document))
        return
    console().print(printable(text))
    for columns, rows in answer.tables:
        if rows:
            print_table(columns, rows, _MOST_ROWS)
