"""`motefield fault`."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..text.writing import json_text
from .options import Json, option, warn

_KINDS = "cut, degrade, drop, partition, jam, crash, drain, stall-sink or churn; or pause, resume."
_LISTS = {"link": 2, "center": 2, "line": 4, "nodes": None}
"""Keys that take several values, and how many."""


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of a run in progress.")],
    words: Annotated[list[str], typer.Argument(metavar="KIND", help=_KINDS)],
    at: Annotated[str | None, option("TIME", "Emulated time to inject it. By default now.")] = None,
    lasts: Annotated[str | None, option("TIME", "Its length. By default permanent.")] = None,
    link: Annotated[list[str] | None, option("A B", "The link's two ends.")] = None,
    links: Annotated[str | None, option("all", "cut, degrade: every link.")] = None,
    message: Annotated[str | None, option("NAME", "drop: the message to lose.")] = None,
    one_way: Annotated[bool, typer.Option("--one-way", help="Only from A to B.")] = False,
    node: Annotated[list[str] | None, option("ID", "The target node.")] = None,
    nodes: Annotated[list[str] | None, option("ID...", "Several targets.")] = None,
    share: Annotated[float | None, option("0..1", "Of the nodes, or the links in use.")] = None,
    loss: Annotated[float | None, option("0..1", "degrade, drop: the frames lost.")] = None,
    burst: Annotated[str | None, option("TIME", "degrade: the mean bad time.")] = None,
    gap: Annotated[str | None, option("TIME", "degrade: the mean good time.")] = None,
    line: Annotated[list[str] | None, option("X,Y X,Y", "partition: two points on it.")] = None,
    center: Annotated[list[str] | None, option("X,Y", "jam: the middle of the area.")] = None,
    radius: Annotated[float | None, option("METRES", "jam: its size.")] = None,
    joules: Annotated[float | None, option("J", "drain: how much. By default all.")] = None,
    mttf: Annotated[str | None, option("TIME", "churn: the mean time to failure.")] = None,
    mttr: Annotated[str | None, option("TIME", "churn: the mean time to repair.")] = None,
    as_json: Json = False,
) -> None:
    """Inject a fault into a run in progress, or pause or resume it.

    The flags are the keys of a scenario's fault. The command needs the secret in DIR/token, and
    works only on the run's own machine. The fault is added to DIR/scenario.toml.
    """
    from ..running.live.control import send

    kind, *loose = words
    given: dict[str, Any] = {
        **{"at": at, "lasts": lasts, "link": link, "one_way": one_way or None, "node": node},
        **{"nodes": nodes, "share": share, "loss": loss, "burst": burst, "gap": gap, "line": line},
        **{"center": center, "radius": radius, "joules": joules, "mttf": mttf, "mttr": mttr},
        **{"links": links, "message": message},
    }
    keys = {key: value for key, value in given.items() if value is not None and value != []}
    if kind in ("pause", "resume"):
        if keys or loose:
            raise InputError(f"{kind} takes nothing more")
        answer = send(folder, {"do": kind})
        text = f"{kind.removesuffix('e')}ed at {answer['time']:.3f} s"
    else:
        answer = send(folder, {"do": "inject", "fault": _fault(kind, keys, loose)})
        warn(answer["warnings"])
        text = f"{kind} is injected at {answer['fault']['at']:.3f} s"
        text += "; the run is paused" * answer["paused"]
    sys.stdout.write(json_text(answer) if as_json else text + "\n")


def _fault(kind: str, keys: dict[str, Any], loose: list[str]) -> dict[str, Any]:
    """A flag takes one word, so the 7 of `--link 3 7` comes loose. A fault has but one list."""
    from ..scenario.keys import FAULT_KEYS
    from ..scenario.loading import check_fault
    from ..scenario.origin import unknown

    if kind not in FAULT_KEYS:
        raise InputError(unknown("kind", kind, [*FAULT_KEYS, "pause", "resume"]))
    if "node" in keys:
        named = keys.pop("node")
        if len(named) == 1 and not loose and not re.fullmatch(r"\d+(,\d+)+", named[0]):
            keys["node"] = _name(named[0])
        else:
            keys["nodes"] = named + keys.get("nodes", [])
    lists = [key for key in _LISTS if key in keys]
    if loose and not lists:
        raise InputError(f"{loose[0]!r} belongs to no flag; name a target as in --node or --link")
    for key in lists:
        keys[key] = _values(key, keys[key] + (loose if key == lists[0] else []))
    try:
        return check_fault({"kind": kind, **keys}).model_dump(exclude_none=True)
    except InputError as error:
        cause = re.sub(r"^fault\.0(: |(\.))", lambda m: "--" if m[2] else "", str(error))
        raise InputError(cause) from None


def _values(key: str, words: list[str]) -> list[Any]:
    parts = [part.strip("[]()'\" ") for word in words for part in word.split(",")]
    if key in ("center", "line") or all(re.fullmatch(r"[\d\s]*", part) for part in parts):
        parts = " ".join(parts).split()
    parts = [part for part in parts if part]
    if key == "link" and len(parts) == 1:
        parts = re.split(r"[-:\s]+", parts[0])
    if _LISTS[key] not in (None, len(parts)):
        raise InputError(f"--{key} takes {_LISTS[key]} values (got {' '.join(words)!r})")
    if key == "line":
        return [parts[:2], parts[2:]]
    return parts if key == "center" else [_name(part) for part in parts]


def _name(word: str) -> int | str:
    return int(word) if re.fullmatch(r"0|[1-9][0-9]{0,17}", word) else word
