"""The run folder: written as the run goes, and readable whenever it stops."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from .errors import InputError
from .field import Field
from .loading import as_tables
from .measures import RESULT_FORMAT
from .readers import write_deployment
from .result import Result
from .scenario import Scenario
from .tables import csv_rows, csv_text
from .user_code import files_of, is_user_code

_LAYOUT_KEYS = ("layout", "count", "width", "height")
RUN_FILES = ["summary.json", "nodes.csv", "series.csv", "latency.csv", "run.json"]
"""What `overwrite` removes. Anything else in the folder is the user's."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk, or any other refusal, into one clear message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from None


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that no reader and no crash meets half of it."""
    draft = path.with_name(f".{path.name}.part")
    with writing(path):
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def claim(path: Path, overwrite: bool) -> None:
    """Refuse a folder that already holds something, unless asked to overwrite."""
    with writing(path):
        if path.exists() and any(path.iterdir()) and not overwrite:
            raise InputError("is not empty; choose another folder, or pass --overwrite", path)


class PortableScenario:
    """Writes a scenario with copies of its input files, so that it runs anywhere."""

    def __init__(self, folder: Path, field: Field | None = None) -> None:
        """`field` is needed only if the positions came from a Python object."""
        self._folder = folder
        self._field = field
        self._copies: dict[Path, Path] = {}

    def write(self, scenario: Scenario, name: str = "scenario.toml") -> Path:
        tables = as_tables(scenario)
        tables["field"] = self._field_table(tables["field"])
        tables["protocol"]["name"] = self._code(tables["protocol"]["name"])
        tables["invariants"] = [self._code(name) for name in tables["invariants"]]
        faults = tables.pop("fault")
        text = tomli_w.dumps({key: value for key, value in tables.items() if value != []})
        text += "".join(f"\n[[fault]]\n{tomli_w.dumps(fault)}" for fault in faults)
        write_whole(self._folder / name, text)
        return self._folder / name

    def _field_table(self, table: dict[str, Any]) -> dict[str, Any]:
        files = {key: table[key] for key in ("positions", "links") if key in table}
        if not files:
            return table
        if all(isinstance(file, str) for file in files.values()):
            kept = {key: value for key, value in table.items() if key not in _LAYOUT_KEYS}
            return kept | {key: self._copy(Path(file)) for key, file in files.items()}
        assert self._field is not None
        with writing(self._folder):
            (self._folder / "inputs").mkdir(exist_ok=True)
            written = write_deployment(self._field.deployment, self._folder / "inputs")
        paths = zip(("positions", "links"), written, strict=True)
        return {key: f"inputs/{path.name}" for key, path in paths if path is not None}

    def _code(self, name: str) -> str:
        if not is_user_code(name):
            return name
        main, *beside = files_of(name)
        copy = self._copy(main)
        for file in beside:
            self._copy(file, Path(copy).parent / file.relative_to(main.parent))
        return f"{copy}:{name.rpartition(':')[2]}"

    def _copy(self, file: Path, to: Path | None = None) -> str:
        """Copies keep their names, as messages and results use them."""
        if file not in self._copies:
            to = to or Path("inputs", file.name)
            if to in self._copies.values():
                to = Path("inputs", str(len(self._copies)), file.name)
            target = self._folder / to
            with writing(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                if not (target.exists() and target.samefile(file)):
                    shutil.copyfile(file, target)
            self._copies[file] = to
        return self._copies[file].as_posix()


class RunFolder:
    def __init__(self, path: Path, field: Field) -> None:
        self.path = path
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            for name in RUN_FILES:
                (path / name).unlink(missing_ok=True)
        self._portable = PortableScenario(path, field)
        self._scenario: Scenario | None = None
        self._rows_written = 0

    def save_scenario(self, scenario: Scenario) -> None:
        if self._scenario is None or scenario.fault != self._scenario.fault:
            self._portable.write(scenario)
            self._scenario = scenario

    def save(self, result: Result, latencies: list[tuple[float, int]], clock: Any) -> None:
        """The summary goes last, so that the other files are never behind it."""
        series = self.path / "series.csv"
        if rows := result.series[self._rows_written :]:
            with writing(series), series.open("a", encoding="utf-8", newline="") as file:
                file.write(csv_text(rows, list(rows[0]), header=not self._rows_written))
            self._rows_written += len(rows)
        write_whole(self.path / "nodes.csv", csv_text(result.nodes, list(result.nodes[0])))
        bins = [{"seconds": float(f"{s:.5g}"), "readings": count} for s, count in latencies]
        write_whole(self.path / "latency.csv", csv_text(bins, ["seconds", "readings"]))
        write_whole(self.path / "run.json", json_text({"format": RESULT_FORMAT, **clock}))
        write_whole(self.path / "summary.json", json_text(result.summary))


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
