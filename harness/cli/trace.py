"""`motefield trace`."""

from __future__ import annotations

import heapq
import json
import sys
from collections.abc import Iterable
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..text.wording import duration, printable, some
from .options import Json, option, reading_named

if TYPE_CHECKING:
    from ..storage.tracing import Trace
    from ..storage.tracing.frames import Event, Frame, Story

_OUTPUT_FORMAT = 1
_LINE = "{:>14}  {:>6} -> {:<8}  {:<21}  {}"
_ASIDE = "{:>14}  {:>6}    {}"
_READING = "{:>12}  {:>14}  {:>12}  {:>4}  {:>6}  {}"
_LOG_KEYS = ("time", "node", "text")
_MOST_MISSED = 4


def _any_of(metavar: str, subject: str) -> Any:
    return option(metavar, f"{subject} May be repeated.")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run made with --trace.")],
    node: Annotated[
        list[str] | None, _any_of("NAME", "Its events, and frames that it sent, got or missed.")
    ] = None,
    message: Annotated[list[str] | None, _any_of("TYPE", "A class name, Reading or ack.")] = None,
    outcome: Annotated[
        list[str] | None, _any_of("WORD", "received, duplicate, refused, broadcast or lost.")
    ] = None,
    since: Annotated[str | None, option("TIME", "Start at this time.")] = None,
    until: Annotated[str | None, option("TIME", "Stop before this.")] = None,
    follow: Annotated[
        str | None, option("NODE:NUMBER", "One reading, from its sensor to its fate.")
    ] = None,
    readings: Annotated[
        bool, typer.Option("--readings", help="List the readings with their fates instead.")
    ] = False,
    late: Annotated[bool, typer.Option("--late", help="The readings that came late.")] = False,
    lost: Annotated[bool, typer.Option("--lost", help="The readings that were lost.")] = False,
    pcap: Annotated[Path | None, option("FILE", "Write the frames for Wireshark instead.")] = None,
    dissector: Annotated[
        Path | None, option("FILE", "Write a Lua dissector of the run's messages for Wireshark.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the frames, events or readings of a traced run, or export a pcap."""
    from ..storage.tracing import Trace

    trace, readings = Trace(folder), readings or late or lost
    if follow is not None:
        reading = reading_named(follow, "--follow")
        if node or message or outcome or since or until or pcap or dissector or readings:
            raise InputError("--follow takes no filter and no --pcap")
        _print_story(trace.follow(*reading), as_json)
        return
    if readings and (message or outcome or pcap or dissector):
        raise InputError("--readings goes only with --node, --since, --until, --late and --lost")
    chosen = trace.filter(
        node=node or None,
        message=message or None,
        outcome=outcome or None,
        since=since,
        until=until,
    )
    if readings:
        _print_readings(chosen.readings(late=late, lost=lost), as_json)
    elif pcap or dissector:
        _export(chosen, pcap, dissector, as_json)
    else:
        log, events = ((), ()) if message or outcome else (chosen.log(), chosen.events())
        if as_json:
            lines = (dict(zip(_LOG_KEYS, line, strict=True)) for line in log)
            _stream_json({}, log=lines, events=_plain(events), frames=_plain(chosen))
        else:
            _print_frames(chosen, log, events, node or ())


def _export(trace: Trace, pcap: Path | None, dissector: Path | None, as_json: bool) -> None:
    written: dict[str, Any] = {"format": _OUTPUT_FORMAT}
    lines = []
    if pcap is not None:
        written |= {"pcap": str(pcap), "count": trace.save_pcap(pcap)}
        lines.append(f"{written['count']:,} frames are in {pcap}")
    if dissector is not None:
        trace.save_dissector(dissector)
        written["dissector"] = str(dissector)
        lines.append(f"To load the dissector: wireshark -X lua_script:{dissector}")
    print(json.dumps(written) if as_json else "\n".join(lines))


def _print_frames(
    frames: Iterable[Frame],
    log: Iterable[tuple[float, Any, str]] = (),
    events: Iterable[Event] = (),
    nodes: Iterable[str] = (),
) -> None:
    """Where one of `nodes` missed a broadcast, only those are named."""

    def aside(time: float, node: Any, text: str) -> tuple[float, str]:
        return time, _ASIDE.format(f"{time:.6f}", printable("" if node is None else node), text)

    print(_LINE.format("seconds", "from", "to", "outcome", "message"))
    logged = (aside(time, node, f"log: {printable(text)}") for time, node, text in log)
    happened = (aside(event.time, event.node, printable(event.text)) for event in events)
    sent = ((frame.time, _line_of(frame, set(nodes))) for frame in frames)
    for _, line in heapq.merge(happened, logged, sent, key=itemgetter(0)):
        print(line)


def _line_of(frame: Frame, nodes: set[str]) -> str:

    receiver, outcome = "all" if frame.receiver is None else frame.receiver, frame.outcome
    if frame.cause is not None:
        outcome = f"lost: {frame.cause}"
    elif frame.receiver is None:
        outcome = f"heard by {len(frame.heard_by)}"
    ends = map(printable, (frame.sender, receiver))
    line = _LINE.format(f"{frame.time:.6f}", *ends, outcome, frame.text)
    missed = [miss for miss in frame.missed_by if not nodes or str(frame.sender) in nodes]
    missed = missed or [miss for miss in frame.missed_by if str(miss["node"]) in nodes]
    if missed:
        names = [f"{printable(miss['node'])} ({miss['cause']})" for miss in missed]
        line += f"  missed by {some(names, _MOST_MISSED)}"
    return line + (f"  [{frame.fault}]" if frame.fault else "")


def _print_readings(rows: Iterable[dict[str, Any]], as_json: bool) -> None:

    if as_json:
        _stream_json({}, readings=rows)
        return
    print(_READING.format("reading", "taken", "latency", "hops", "at", "fate"))
    for row in rows:
        name, fate = f"{printable(row['origin'])}:{row['number']}", row["fate"]
        figures = f"{row['taken']:.6f}", duration(row["latency"]), row["hops"]
        fate += f": {printable(row['cause'])}" if row["cause"] else ""
        print(_READING.format(name, *figures, printable(row["at"]), fate))


def _print_story(story: Story, as_json: bool) -> None:

    if as_json:
        facts = {key: value for key, value in vars(story).items() if key != "frames"}
        _stream_json(facts, frames=_plain(story.frames))
        return
    print(f"Node {printable(story.origin)} took reading {story.number} at {story.taken_at:.6f} s")
    if story.frames:
        _print_frames(story.frames)
    if story.ended_at is None:
        print("Still buffered when the trace ends")
    else:
        fate = "Delivered" if story.cause is None else f"Lost ({story.cause})"
        took = duration(story.ended_at - story.taken_at)
        print(f"{fate} at {story.ended_at:.6f} s, after {took}")


def _plain(records: Iterable[Frame | Event]) -> Iterable[dict[str, Any]]:
    from ..storage.tracing.frames import for_json

    return (for_json(record.to_dict()) for record in records)


def _stream_json(facts: dict[str, Any], **lists: Iterable[dict[str, Any]]) -> None:
    """One document, written an entry at a time, since a trace may not fit in memory."""
    sys.stdout.write(json.dumps({"format": _OUTPUT_FORMAT, **facts})[:-1])
    for key, entries in lists.items():
        sys.stdout.write(f', "{key}": [')
        for place, entry in enumerate(entries):
            sys.stdout.write(("," if place else "") + "\n" + json.dumps(entry))
        sys.stdout.write("\n]")
    print("}")
