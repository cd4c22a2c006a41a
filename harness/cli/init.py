"""`motefield init`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..text.writing import write_whole, writing

_STARTER = ("scenario.toml", "my_protocol.py", "test_my_protocol.py")
_MONITORING = ("monitoring/prometheus.yml", "monitoring/dashboard.json")


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
    monitoring: Annotated[
        bool,
        typer.Option(
            "--monitoring", help="Write a Prometheus configuration and dashboard instead."
        ),
    ] = False,
) -> None:
    """Write a commented scenario, and a small protocol with its test, to edit."""
    names = _MONITORING if monitoring else _STARTER
    for name in names:
        if (folder / name).exists():
            raise InputError("already exists; nothing was written", folder / name)
    for name in names:
        with writing(folder):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        source = Path(__file__).parents[1] / "scenario" / "starter" / name
        write_whole(folder / name, source.read_bytes())
    print(f"Wrote {', '.join(names[:-1])} and {names[-1]}. Try:")
    first = shlex.quote(str(folder / names[0]))
    if monitoring:
        print(f"  prometheus --config.file={first}")
        print("  motefield run demo --listen 127.0.0.1:9464 --pace 20")
    else:
        print(f"  motefield run {first}")
        print(f"  pytest {shlex.quote(str(folder))}    # needs pytest and pytest-asyncio")
