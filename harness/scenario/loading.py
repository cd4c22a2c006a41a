"""From a file, a built-in name or a dict, with overrides, to a checked scenario."""

from __future__ import annotations

import copy
import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ...nodes.radio.receivers import NOISE_FLOORS
from ...protocols import Protocol
from ..errors import InputError
from ..text.reading import read_text
from .keys import SCENARIO_FORMAT, Fault, ProtocolTable, Scenario
from .migration import migrate
from .origin import Key, Origin, complaint, unknown
from .protocol_choice import choose_protocol, parameters_of
from .user_code import is_user_code

Source = Scenario | str | PathLike[str] | Mapping[str, Any]


def built_in_scenarios() -> dict[str, Path]:
    files = sorted((Path(__file__).parent / "built_in").glob("*.toml"))
    return {file.stem: file for file in files}


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario. `overrides` maps dotted keys, such as "radio.loss", to values.

    Paths in a file are relative to it; all others are relative to the working directory. An
    override of `protocol.name` leaves behind the parameters that the new protocol does not have.
    """
    if isinstance(source, Scenario) and not overrides:
        return source
    return load_with_protocol(source, overrides)[0]


def load_with_protocol(
    source: Source, overrides: Mapping[str, Any] | None = None
) -> tuple[Scenario, Protocol]:
    """Text, tables, the present format, overrides, checked keys, and last the protocol."""
    if isinstance(source, Scenario):
        if not overrides:
            return source, choose_protocol(source)
        tables, origin = as_tables(source), source._origin
    elif isinstance(source, Mapping):
        tables, origin = _copied(source), Origin()
    else:
        tables, origin = _read(source)
    origin = migrate(tables, origin)
    keys = {_key(dotted): value for dotted, value in (overrides or {}).items()}
    for key, value in keys.items():
        _set(tables, key, _copied(value))
    _anchor(tables, Path.cwd())
    origin = replace(origin, overridden=origin.overridden.union(keys))
    if isinstance(version := tables.get("format"), int) and not 1 <= version <= SCENARIO_FORMAT:
        raise origin.error(("format",), f"this motefield reads formats up to {SCENARIO_FORMAT}")
    scenario = _validated(tables, origin)
    if ("protocol", "name") in keys:
        known = {"name", *parameters_of(scenario)}
        given = tables["protocol"].items()
        kept = {key: value for key, value in given if key in known or ("protocol", key) in keys}
        scenario = scenario.model_copy(update={"protocol": ProtocolTable(**kept)})
    return scenario, choose_protocol(scenario)


def as_tables(scenario: Scenario) -> dict[str, Any]:
    """The scenario as plain dicts and lists, every default spelled out."""
    tables: dict[str, Any] = _copied(scenario.model_dump(exclude_none=True, exclude={"field"}))
    tables["field"] = {key: _copied(value) for key, value in scenario.field if value is not None}
    if scenario.radio.noise_floor == NOISE_FLOORS[scenario.radio.receiver]:
        # Spelled out, it would stay behind when the receiver is overridden.
        del tables["radio"]["noise_floor"]
    return {key: tables[key] for key in Scenario.model_fields if key in tables}


def parse_override(text: str) -> tuple[str, Any]:
    """Split "table.key=value". The value is read as TOML, or else taken as a string."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{text!r} should look like table.key=value")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value


def check_fault(table: Mapping[str, Any]) -> Fault:
    """A fault from its keys, or the same kind of complaint that a scenario file would get."""
    return _validated({"fault": [dict(table)]}, Origin()).fault[0]


def _read(source: str | PathLike[str]) -> tuple[dict[str, Any], Origin]:
    path, built_in = Path(source), built_in_scenarios()
    if not os.path.isfile(path) and str(source) in built_in:
        path = built_in[str(source)]
    elif os.path.isfile(path / "scenario.toml"):
        path /= "scenario.toml"
    elif not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
        raise InputError(unknown("scenario", str(source), built_in))
    text = read_text(path)
    if not text.strip():
        raise InputError("is empty; `motefield init` writes a scenario to start from", path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        number = int(line[1]) if line else text.rstrip().count("\n") + 1
        culprit = text.split("\n")[number - 1]
        if "\\" in culprit:
            cause += "; write a Windows path in 'single quotes' or with forward slashes"
        elif odd := re.search("[\xa0\u2018\u2019\u201c\u201d\u2013\u2212]", culprit):
            cause += f"; replace the {unicodedata.name(odd[0]).lower()} with its plain form"
        raise InputError(f"not valid TOML: {cause}", path, number) from None
    except RecursionError:
        raise InputError("not valid TOML: nested too deeply", path) from None
    except ValueError:
        raise InputError("not valid TOML: a number has too many digits", path) from None
    _anchor(tables, path.absolute().parent)
    return tables, Origin.of(str(source) if path.stem in built_in else str(path), text)


def _anchor(tables: dict[str, Any], folder: Path) -> None:
    """Make every path absolute, so that the scenario works from anywhere."""

    def anchored(path: Any) -> Any:
        if not isinstance(path, str | PathLike):
            return path
        found = folder / os.path.expanduser(path)
        # A scenario saved on Windows separates folders with backslashes.
        return str(found if os.path.exists(found) else folder / str(found).replace("\\", "/"))

    def anchored_code(name: Any) -> Any:
        if not (isinstance(name, str) and is_user_code(name)):
            return name
        file, _, attribute = name.rpartition(":")
        return f"{anchored(file)}:{attribute}"

    if isinstance(field := tables.get("field"), dict):
        field.update({key: anchored(field[key]) for key in ("positions", "links") if key in field})
    if isinstance(harvest := tables.get("harvest"), dict) and "file" in harvest:
        harvest["file"] = anchored(harvest["file"])
    if isinstance(protocol := tables.get("protocol"), dict) and "name" in protocol:
        protocol["name"] = anchored_code(protocol["name"])
    if isinstance(tables.get("invariants"), list):
        tables["invariants"] = [anchored_code(name) for name in tables["invariants"]]


def _copied(value: Any) -> Any:
    if isinstance(value, Fault):
        return _copied(value.model_dump(exclude_none=True))
    if isinstance(value, dict | Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copied(item) for item in value]
    # A number that numpy made, as from a loop over numpy.arange, is a plain number here.
    return value.item() if getattr(value, "shape", None) == () else copy.copy(value)


def _key(dotted: str) -> Key:
    return tuple(int(part) if part.isdecimal() else part for part in dotted.split("."))


def _set(tables: dict[str, Any], key: Key, value: Any) -> None:
    place: Any = tables
    try:
        for part in key[:-1]:
            place = place.setdefault(part, {}) if isinstance(place, dict) else place[part]
        place[key[-1]] = value
    except (IndexError, TypeError):
        raise InputError(f"override {'.'.join(map(str, key))}: there is no such key") from None


def _validated(tables: dict[str, Any], origin: Origin) -> Scenario:
    try:
        scenario = Scenario.model_validate(tables)
    except ValidationError as error:
        problems = error.errors()
        problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        key = tuple(problem["loc"][: 3 if problem["loc"][:1] == ("fault",) else 2])
        if problem["type"] == "extra_forbidden":
            raise _unknown_key(key, origin) from None
        if isinstance(problem["input"], list) and len(problems) > 1:
            # Of a key that takes a number or a pair, the complaint about the pair is the apt one.
            problem = [p for p in problems if tuple(p["loc"][: len(key)]) == key][-1]
        cause = complaint(problem)
        if not key and (named := re.match(r"([\w.]+): (.*)", cause)):
            key, cause = _key(named[1]), named[2]
        raise origin.error(key, cause) from None
    scenario._origin = origin
    return scenario


def _unknown_key(key: Key, origin: Origin) -> InputError:
    models: dict[Any, Any] = {name: f.annotation for name, f in Scenario.model_fields.items()}
    models = {n: m for n, m in models.items() if isinstance(m, type) and issubclass(m, BaseModel)}
    here = Scenario if len(key) == 1 else Fault if key[0] == "fault" else models[key[0]]
    homes = [f"[{name}]" for name, model in models.items() if key[-1] in model.model_fields]
    if key[-1] in Scenario.model_fields and not homes:
        homes = ["no table: put it at the top of the file"]
    cause = unknown("key", key[-1], here.model_fields)
    if homes:
        cause = f"unknown key {key[-1]!r} here; it belongs under {' or '.join(homes)}"
    if any(overridden[: len(key)] == key for overridden in origin.overridden):
        origin = replace(origin, overridden=frozenset([key]))
    return origin.error(key, cause)
