"""The run folder: written as the run goes, and readable whenever it stops."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w

from ..errors import InputError
from ..field.field import Field
from ..field.readers import write_deployment
from ..measuring.accounting import WINDOW_COLUMNS
from ..measuring.result import Result
from ..measuring.summary import RESULT_FORMAT
from ..scenario.keys import Scenario
from ..scenario.loading import as_tables
from ..scenario.user_code import files_of, is_user_code
from ..text.writing import json_text, write_anywhere, write_whole, writing
from .folder_lock import lock
from .tables import csv_rows, csv_text

_LAYOUT_KEYS = ("layout", "count", "width", "height")
TOKEN_FILE = "token"
CONTROL_FILE = "control.json"
RUN_FILES = (
    *("summary.json", "nodes.csv", "series.csv", "latency.csv", "delivery.csv"),
    *(TOKEN_FILE, CONTROL_FILE),
)
"""What `overwrite` removes, summary first. A recording removes its own; the rest is the user's."""


def claim(path: Path, overwrite: bool) -> None:
    """Refuse a folder that already holds something, unless asked to overwrite."""
    with writing(path):
        if path.exists() and not path.is_dir():
            raise InputError("is a file; results need a folder", path)
        if not overwrite and path.exists() and any(path.iterdir()):
            raise InputError("is not empty; choose another folder, or pass --overwrite", path)


@contextmanager
def claimed(path: Path, overwrite: bool) -> Iterator[None]:
    """Make a folder and keep other runs out of it, until the block or the process ends."""
    claim(path, overwrite)
    with ExitStack() as stack:
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            if stack.enter_context(lock(path, shared=False)) is False:
                raise InputError("another run is writing to this folder", path)
        # Another run may have come and gone since the first look.
        claim(path, overwrite)
        yield


class PortableScenario:
    """Writes a scenario with copies of its input files, so that it runs anywhere.

    Each file is read once, so editing or removing it later changes nothing here.
    """

    def __init__(self, folder: Path, field: Field | None = None) -> None:
        """`field` is needed only if the positions came from a Python object."""
        self._folder = folder
        self._field = field
        self._sources: dict[Path, Path] = {}
        self._code_names: dict[str, str] = {}
        self._deployment: dict[str, str] = {}
        self._unwritten: dict[Path, bytes] = {}

    @property
    def inputs(self) -> list[str]:
        """The copies, relative to the folder."""
        return sorted(copy.as_posix() for copy in self._sources)

    def gather(self, scenario: Scenario) -> str:
        """Read the input files, which may lie in the folder, and give the scenario's text."""
        tables = as_tables(scenario)
        tables["field"] = self._field_table(tables["field"])
        tables["protocol"]["name"] = self._code(tables["protocol"]["name"])
        tables["invariants"] = [self._code(name) for name in tables["invariants"]]
        faults = tables.pop("fault")
        text = tomli_w.dumps({key: value for key, value in tables.items() if value != []})
        return text + "".join(f"\n[[fault]]\n{tomli_w.dumps(fault)}" for fault in faults)

    def write(self, scenario: Scenario, name: str = "scenario.toml") -> Path:
        text = self.gather(scenario)
        while self._unwritten:
            copy, content = self._unwritten.popitem()
            write_anywhere(self._folder / copy, content)
        write_whole(self._folder / name, text)
        return self._folder / name

    def _field_table(self, table: dict[str, Any]) -> dict[str, Any]:
        files = {key: table[key] for key in ("positions", "links") if key in table}
        if not files:
            return table
        if all(isinstance(file, str) for file in files.values()):
            kept = {key: value for key, value in table.items() if key not in _LAYOUT_KEYS}
            return kept | {key: self._copy(Path(file)) for key, file in files.items()}
        if not self._deployment:
            assert self._field is not None
            with writing(self._folder), TemporaryDirectory() as scratch:
                written = write_deployment(self._field.deployment, Path(scratch))
                paths = zip(("positions", "links"), written, strict=True)
                self._deployment = {key: self._copy(path) for key, path in paths if path}
        return self._deployment | {"replay": table["replay"]}

    def _code(self, name: str) -> str:
        if is_user_code(name) and name not in self._code_names:
            self._code_names[name] = f"{self._copy(*files_of(name))}:{name.rpartition(':')[2]}"
        return self._code_names.get(name, name)

    def _copy(self, main: Path, *beside: Path) -> str:
        """Copies keep their names, which results use, and modules stay beside their importer."""
        for home in (Path("inputs", str(number or "")) for number in count()):
            wanted = {home / file.relative_to(main.parent): file for file in (main, *beside)}
            if all(self._sources.get(copy, file) == file for copy, file in wanted.items()):
                break
        for copy, file in wanted.items():
            if copy not in self._sources:
                try:
                    self._unwritten[copy] = file.read_bytes()
                except OSError as error:
                    raise InputError(f"cannot be read: {error.strerror}", file) from None
                self._sources[copy] = file
        return (home / main.name).as_posix()


class RunFolder:
    """A folder that has been `claimed`. Making one clears it of an earlier run's files."""

    def __init__(self, path: Path, scenario: Scenario, field: Field) -> None:
        self.path = path
        self._portable = PortableScenario(path, field)
        self._rows_written = 0
        self._summary: dict[str, Any] | None = None
        self._portable.gather(scenario)
        self._clear()
        self._save_about({})
        self.save_scenario(scenario)

    def save_scenario(self, scenario: Scenario) -> None:
        self._portable.write(scenario)

    def save(self, result: Result, clock: dict[str, Any]) -> None:
        """The summary goes last, so that the other files are never behind it."""
        series = self.path / "series.csv"
        if rows := result.series[self._rows_written :]:
            with writing(series), series.open("a", encoding="utf-8", newline="") as file:
                file.write(csv_text(rows, list(rows[0]), header=not self._rows_written))
            self._rows_written += len(rows)
        write_whole(self.path / "nodes.csv", csv_text(result.nodes, list(result.nodes[0])))
        bins = [{"seconds": float(f"{s:.5g}"), "readings": n} for s, n in result._latencies or ()]
        write_whole(self.path / "latency.csv", csv_text(bins, ["seconds", "readings"]))
        write_whole(self.path / "delivery.csv", csv_text(result._windows, WINDOW_COLUMNS))
        self._save_about(clock)
        write_whole(self.path / "summary.json", json_text(result.summary))
        self._summary = result.summary

    def abandon(self) -> None:
        """Mark what was last saved as interrupted, if the run went no further and there is room."""
        if self._summary is not None and self._summary["status"] == "running":
            with suppress(InputError):
                summary = self._summary | {"status": "interrupted"}
                write_whole(self.path / "summary.json", json_text(summary))

    def _save_about(self, clock: dict[str, Any]) -> None:
        about = {"format": RESULT_FORMAT, **clock, "inputs": self._portable.inputs}
        write_whole(self.path / "run.json", json_text(about))

    def _clear(self) -> None:
        scenario, about = self.path / "scenario.toml", self.path / "run.json"
        if scenario.exists() and not about.exists():
            cause = "is yours and not a run's, and would be replaced; choose another folder"
            raise InputError(cause, scenario)
        stale: set[str] = set()
        with suppress(OSError, ValueError, KeyError, TypeError):
            stale = set(json.loads(about.read_bytes())["inputs"]) - set(self._portable.inputs)
        with writing(self.path):
            for name in RUN_FILES:
                (self.path / name).unlink(missing_ok=True)
            # Drafts that a killed run left, and the copies that only the earlier run needed.
            for file in (*self.path.glob(".*.part"), *self.path.glob("inputs/**/*")):
                if file.parent == self.path or file.relative_to(self.path).as_posix() in stale:
                    file.unlink()


def load_result(folder: str | PathLike[str]) -> Result:
    """Open a run folder, whether its run ended, was interrupted or is still going."""
    path = Path(folder)
    file = path / "summary.json"
    try:
        summary = json.loads(file.read_bytes())
        if not isinstance(summary, dict) or summary.get("format") != RESULT_FORMAT:
            raise InputError(f"is not a summary of format {RESULT_FORMAT}", file)
        result = Result(summary, [], [], path)
        for name in ("nodes", "series"):
            file = path / f"{name}.csv"
            result = replace(result, **{name: csv_rows(file.read_bytes().decode())})  # type: ignore[arg-type]
    except OSError as error:
        raise InputError(f"not a run folder: {error.strerror}", file) from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"is damaged: {error}", file, getattr(error, "lineno", None)) from None
    return result
