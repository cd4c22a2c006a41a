"""From the keys to vary to checked scenarios, each packed with the files it needs."""

from __future__ import annotations

import itertools
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...errors import InputError
from ...field.field import Field
from ...measuring.monitor import Monitor
from ...scenario.keys import Fault, Scenario
from ...scenario.loading import Source, load_scenario, parse_override
from ...scenario.origin import Key, unknown
from ...scenario.protocol_choice import choose_planner, choose_protocol, parameters_of
from ...scenario.user_code import is_user_code, load_object
from ...storage.folder import PortableScenario
from ...text.writing import write_anywhere
from ...world.network import Network

MOST_RUNS = 100_000
PROTOCOL = "protocol.name"
SCENARIO_FILE = "scenario.toml"

# A quote opens a string only where a TOML value can begin, so that o'clock.csv is a plain name.
_TOKEN = re.compile(r"""(?:^|(?<=[,\[{=]))\s*(?:"(?:[^"\\]|\\.)*"|'[^']*')|.""", re.DOTALL)


@dataclass(frozen=True)
class Variant:
    values: dict[str, Any]
    """Its cells in the tables. A parameter that its protocol does not have is left out."""
    files: dict[str, bytes] = field(repr=False)
    """`scenario.toml` and its inputs, by relative path."""
    work: Callable[[Scenario], dict[str, Any]] | None = None
    """What makes a run's record, in place of a plain plan or emulation. It must pickle."""


@dataclass(frozen=True)
class Design:
    """Every variant meets every seed."""

    keys: list[str]
    variants: list[Variant]
    seeds: dict[int, dict[str, Any]]
    """Each seed, with any overrides that go with it."""
    plan: bool


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read each "key=A,B,C". Commas inside brackets, braces or quotes belong to one value."""
    vary: dict[str, list[Any]] = {}
    for text in texts:
        key, equals, listed = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {text!r} should look like table.key=A,B,C")
        if key in vary:
            raise InputError(f"{key} is varied twice; list all its values in one --vary")
        values, depth = [""], 0
        for token in _TOKEN.findall(listed):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            if token == "," and not depth:
                values.append("")
            else:
                values[-1] += token
        if depth:
            raise InputError(f"--vary {text!r} has brackets that do not match")
        if not all(value.strip() for value in values):
            raise InputError(f"--vary {text!r} has an empty value")
        vary[key] = [parse_override(f"{key}={value.strip()}")[1] for value in values]
    return vary


def cross(
    source: Source,
    vary: Mapping[str, Iterable[Any]],
    seeds: int | Iterable[int] | None,
    overrides: Mapping[str, Any],
    plan: bool,
) -> Design:
    """Every combination of the values, the last key changing fastest."""
    choices = {key: _choices(key, values) for key, values in vary.items()}
    if both := [key for key in choices if key in overrides]:
        raise InputError(f"{both[0]} is both set and varied")
    if "seed" in choices:
        if seeds is not None:
            raise InputError("give the seeds by number or by varying `seed`, not both")
        seeds = choices.pop("seed")
    seeds = 1 if seeds is None else seeds
    if isinstance(seeds, int) and seeds < 1:
        raise InputError(f"seeds must be at least 1, not {seeds}")
    listed = [] if isinstance(seeds, int) else _choices("seed", seeds)
    count = seeds if isinstance(seeds, int) else len(listed)
    if (runs := count * math.prod(map(len, choices.values()))) > MOST_RUNS:
        raise InputError(f"that makes {runs:,} runs, and a sweep takes at most {MOST_RUNS:,}")
    scenarios = _scenarios(source, choices, overrides)
    first = scenarios[0][1]
    numbers = [load_scenario(first, {"seed": seed}).seed for seed in listed]
    numbers = numbers or list(range(first.seed, first.seed + count))
    return Design(list(choices), packed(scenarios, plan), {seed: {} for seed in numbers}, plan)


def packed(scenarios: Sequence[tuple[dict[str, Any], Scenario]], plan: bool) -> list[Variant]:
    """Check each scenario as far as can be done without running it, and gather its files."""
    variants = []
    seen: dict[bytes, bytes] = {}
    for values, scenario in scenarios:
        with TemporaryDirectory() as folder:
            PortableScenario(Path(folder), _checked(scenario, plan)).write(scenario)
            paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
            files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        # Variants mostly share their inputs, so one copy in memory serves them all.
        variants.append(Variant(values, {n: seen.setdefault(b, b) for n, b in files.items()}))
    return variants


def unpack(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        write_anywhere(folder / name, content)


@contextmanager
def unpacked(files: Mapping[str, bytes]) -> Iterator[Path]:
    """A variant's scenario file, in a folder that lasts as long as the block."""
    with TemporaryDirectory() as folder:
        unpack(files, Path(folder))
        yield Path(folder, SCENARIO_FILE)


def label(values: Mapping[str, Any]) -> str:
    """A variant's name for people."""
    named = (str(v) if key == PROTOCOL else f"{key}={v}" for key, v in values.items())
    return ", ".join(named) or "the scenario"


def cell(value: Any) -> Any:
    """A value as the tables show it: numbers and text as they are, and the rest as JSON."""

    def plain(item: Any) -> Any:
        if isinstance(item, Fault):
            return item.model_dump(exclude_none=True)
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        return item.tolist() if hasattr(item, "tolist") else str(item)

    text = json.dumps(value, default=plain, ensure_ascii=False)
    simple = json.loads(text, parse_constant=str)
    return simple if type(simple) in (int, float, str) else text


def _choices(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key}: give a list of values, not {values!r}")
    listed = list(itertools.islice(values, MOST_RUNS + 1))
    if not listed:
        raise InputError(f"{key}: there are no values to try")
    seen = set()
    for shown in map(cell, listed):
        if shown in seen:
            raise InputError(f"{key}: the value {shown} is given twice")
        seen.add(shown)
    return listed


def _scenarios(
    source: Source, choices: dict[str, list[Any]], overrides: Mapping[str, Any]
) -> list[tuple[dict[str, Any], Scenario]]:
    """With several protocols, each takes the parameters that it has, and some protocol must."""
    given = [*overrides, *choices]
    optional = [key for key in given if key.startswith("protocol.") and key != PROTOCOL]
    optional = optional if len(choices.get(PROTOCOL, ())) > 1 else []
    offered: dict[str, None] = {}
    scenarios = {}
    for combination in itertools.product(*choices.values()):
        keys = {**overrides, **dict(zip(choices, combination, strict=True))}
        if optional:
            bare = load_scenario(source, {k: v for k, v in keys.items() if k not in optional})
            own = parameters_of(bare)
            offered |= dict.fromkeys(own)
            keys = {k: v for k, v in keys.items() if k not in optional or _parameter(k) in own}
        values = {key: cell(keys[key]) for key in choices if key in keys}
        scenarios[tuple(values.items())] = values, load_scenario(source, keys)
    for key in optional:
        if _parameter(key) not in offered:
            cause = unknown("parameter of these protocols,", _parameter(key), offered)
            raise InputError(f"override {key}: {cause}")
    return list(scenarios.values())


def _parameter(key: str) -> str:
    return key.split(".")[1]


def _checked(scenario: Scenario, plan: bool) -> Field:
    field = Field(scenario)
    for name in scenario.invariants:
        if not (is_user_code(name) and callable(load_object(name))):
            cause = f'{name!r} should name a function, as in "checks.py:my_check"'
            raise scenario.error(("invariants",), cause)
    if plan:
        choose_planner(scenario, scenario.protocol.name)
    elif scenario.fault:
        monitor = Monitor(Network(field, choose_protocol(scenario)))
        try:
            for place, fault in enumerate(scenario.fault):
                monitor.faults.add(fault, partial(_fault_error, scenario, place))
        finally:
            monitor.network.close()
    return field


def _fault_error(scenario: Scenario, place: int, key: Key, cause: str) -> InputError:
    return scenario.error(("fault", place, *key), cause)
