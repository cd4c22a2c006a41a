"""The parts of the reference that are generated from the code.

In a page, `<!-- generated: NAME ARGUMENT... -->` and the paragraph under it give way to what the
function of that name returns. The paragraph is for those who read the Markdown.
"""

import inspect
import json
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import griffe
import typer
from pydantic import BaseModel

import motefield
from motefield.harness.cli import app
from motefield.harness.running.live.metrics import Metrics
from motefield.harness.scenario.keys import FAULT_KEYS
from motefield.harness.scenario.loading import built_in_scenarios
from motefield.harness.studies.sweeps.measures import PLAN_MEASURES, RUN_MEASURES, SHARE
from motefield.sink.planners.catalogue import PLANNERS

UNDESCRIBED = "UNDESCRIBED"
"""Stands where the code has no description. The tests look for it."""
LAYERS = ("nodes", "sink", "protocols", "harness")
_RETURNED = {
    "Frame": "harness.storage.tracing.frames",
    "Event": "harness.storage.tracing.frames",
    "Story": "harness.storage.tracing.frames",
    "Sweep": "harness.studies.sweeps.store",
}
"""Classes that users are handed, but never import. Only their described members are shown."""
_HANDED_OUT = ("Node", "Sensor", "Sink", "Buffer", "Mailbox", "Receipt", "Settings", "Result")
"""Only the harness makes these, so their constructors are not shown."""
_MARK = re.compile(r"^<!-- generated: (.+) -->\n(?:.+\n?)*", re.MULTILINE)


def expand(markdown):
    def generated(mark):
        name, *arguments = mark[1].split()
        return "\n\n".join(_GENERATORS[name](*arguments)) + "\n"

    return _MARK.sub(generated, markdown)


def keys():
    top, tables = {}, {}
    for name, field in motefield.Scenario.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        if found := [k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)]:
            listed = get_origin(field.annotation) is tuple
            tables[f"[[{name}]]" if listed else f"[{name}]"] = found[0]
        else:
            top[name] = field
    yield "## Top level"
    yield _key_table(motefield.Scenario, top)
    for heading, table in tables.items():
        yield f"## `{heading}`"
        if about := _source(table).docstring:
            yield about.value
        yield _key_table(table, table.model_fields)
        if table is motefield.Fault:
            rows = [(f"`{kind}`", _codes(sorted(own))) for kind, own in FAULT_KEYS.items()]
            yield _table(("Kind", "Its keys, besides `at` and `lasts`"), rows)


def scenarios():
    """The first line of each file is a comment that describes it."""
    lines = {
        name: file.read_text("utf-8").splitlines() for name, file in built_in_scenarios().items()
    }
    yield _table(("Name", "Setting"), [(f"`{n}`", own[0].lstrip("# ")) for n, own in lines.items()])


def planners():
    rows = []
    for name, planner in PLANNERS.items():
        options = list(inspect.signature(planner).parameters.values())[1:]
        defaults = "<br>".join(f"`{each.name} = {_toml(each.default)}`" for each in options)
        rows.append((f"`{name}`", defaults, inspect.getdoc(planner) or UNDESCRIBED))
    yield _table(("Planner", "Options", "Description"), rows)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
        yield f"## {name}"
        yield f"```text\n{' '.join(['motefield', name, *arguments, '[OPTIONS]'])}\n```"
        yield command.help or UNDESCRIBED
        context = command.context_class(command)
        yield _table(("Argument", "Meaning"), [_flag(each, context) for each in command.params])


def api(*names):
    for name in names:
        found, home = _public(name)
        yield f"### {name}"
        lines = [f"from {home} import {name}"] * bool(home)
        lines += filter(None, [_call(found)])
        if lines:
            yield "```python\n" + "\n\n".join(lines) + "\n```"
        yield _text(found)
        if found.is_class:
            yield from _class(found, name)


def measures():
    for title, listed in (("Of a run", RUN_MEASURES), ("Of a plan, with `--plan`", PLAN_MEASURES)):
        rows = [(f"`{m.name}`", m.title, "fraction" if m.unit == SHARE else m.unit) for m in listed]
        yield _table((title, "Meaning", "Unit"), rows)


def metrics():
    """They exist only as a run's snapshot, so this makes a small one."""
    scenario = {"duration": 60, "field": {"positions": [[0, 0]]}, "traffic": {"deadline": 10}}
    with motefield.Emulation(scenario, "fixed-tree") as emulation:
        emulation.advance(30)
        served = Metrics(emulation, per_node=True)
        served.refresh(paused=False)
    rows = []
    for family in served.collect():
        name = family.name.removeprefix("motefield_")
        name += {"counter": "_total", "info": "_info"}.get(family.type, "")
        rows.append((f"`{name}`", _codes(family._labelnames), family.documentation))
    yield _table(("Metric", "Label", "Meaning"), sorted(rows))


_GENERATORS = {
    each.__name__: each for each in (keys, scenarios, planners, commands, api, measures, metrics)
}


def _key_table(table, fields):
    rows = []
    for name, field in fields.items():
        default = "" if field.is_required() or field.default in (None, ()) else _toml(field.default)
        text = field.description or _text(_source(table).all_members[name])
        if choices := _choices(field.annotation):
            text = f"{_either([f'`{_toml(choice)}`' for choice in choices])}. {text}"
        rows.append((f"`{name}`", default and f"`{default}`", text))
    return _table(("Key", "Default", "Meaning"), rows)


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _flag(parameter, context):
    """As `--help` shows it."""
    flags, text = parameter.get_help_record(context)
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar}`", parameter.help or UNDESCRIBED
    if choices := re.search(r"[a-z]+(\|[a-z]+)+", flags):
        flags = f"{parameter.opts[0]} CHOICE"
        text = f"{_either([f'`{each}`' for each in choices[0].split('|')])}. {text}"
    text = re.sub(r"\[default: ([^;\]]*).*", r"The default is `\1`.", text)
    return f"`{flags}`", re.sub(r"\[\S*x[<>]=.*", "", text) if parameter.help else UNDESCRIBED


def _class(found, name):
    if (constructor := found.members.get("__init__")) and constructor.docstring:
        yield constructor.docstring.value
    if name in ("Scenario", "Fault"):
        yield f"Its fields are the [keys of a {name.lower()}](scenarios.md)."
        return
    exported = {other for layer in LAYERS for other in import_module(f"motefield.{layer}").__all__}
    bases = [base for base in found.mro() if base.name in exported]
    if bases:
        yield f"It derives from [`{bases[0].name}`](#{bases[0].name.lower()})."
    inherited = {member for base in bases for member in base.all_members}
    # A built-in protocol's parameters are described on its page.
    if any(base.name == "Protocol" for base in bases):
        inherited |= set(inspect.signature(getattr(motefield.protocols, name)).parameters)
    members = {**found.members, **found.inherited_members, **found.members}
    for key, member in members.items():
        if key.startswith("_") or key in inherited or (name in _RETURNED and not member.docstring):
            continue
        # An override that says nothing has the description of what it overrides.
        versions = [member, *(base.members[key] for base in found.mro() if key in base.members)]
        text = _text(next((each for each in versions if each.docstring), member))
        gauge = member.is_function and any(str(d.value) == "Gauge" for d in member.decorators)
        term = _signature(key, member) if member.is_function and not gauge else key
        yield f"`{term}`\n:   " + text.replace("\n", "\n    ")


def _call(found):
    """How a function or a class is called, on one line if that fits."""
    if found.is_class and found.name not in (*_HANDED_OUT, *_RETURNED, "Scenario", "Fault"):
        called = found.members.get("__init__")
        if called is None and (home := _public(found.name)[1]):
            return _dataclass_call(getattr(import_module(home), found.name))
    else:
        called = found if found.is_function else None
    return called and _wrapped(found.name, _parameters(called))


def _dataclass_call(kind):
    """Protocols become dataclasses as they are defined, which the source does not show."""
    if not issubclass(kind, motefield.Protocol) or kind is motefield.Protocol:
        return None
    parameters = inspect.signature(kind).parameters.values()
    keywords = [str(each.replace(annotation=each.empty)) for each in parameters]
    return _wrapped(kind.__name__, ["*"] * bool(keywords) + keywords)


def _wrapped(name, parameters):
    line = f"{name}({', '.join(parameters)})"
    return line if len(line) <= 80 else f"{name}(\n    " + ",\n    ".join(parameters) + ",\n)"


def _signature(name, function):
    return f"{'await ' * ('async' in function.labels)}{name}({', '.join(_parameters(function))})"


def _parameters(function):
    stars = {"variadic positional": "*", "variadic keyword": "**"}
    shown = []
    for parameter in function.parameters:
        kind = parameter.kind.value
        if kind == "keyword-only" and not any(each.startswith("*") for each in shown):
            shown.append("*")
        if kind in stars:
            shown.append(stars[kind] + parameter.name)
        elif parameter.name != "self" and not parameter.name.startswith("_"):
            shown.append(parameter.name + f"={parameter.default}" * (not parameter.required))
    return shown


@cache
def _package():
    """Read from the source, which has the docstrings of attributes, compiled or not."""
    site = Path(import_module("motefield.nodes").__file__).parents[2]
    return griffe.load("motefield", search_paths=[site], allow_inspection=False)


def _source(kind):
    return _package()[kind.__module__.removeprefix("motefield.")][kind.__name__]


def _public(name):
    """A name's definition, and the module to import it from."""
    if name in _RETURNED:
        return _package()[_RETURNED[name]][name], None
    [layer] = [each for each in LAYERS if name in import_module(f"motefield.{each}").__all__]
    home = "motefield" if name in motefield.__all__ else f"motefield.{layer}"
    return _package()[layer][name].final_target, home


def _text(found):
    return found.docstring.value if found.docstring else UNDESCRIBED


def _toml(value):
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)


def _codes(names):
    return ", ".join(f"`{name}`" for name in names)


def _either(words):
    return " or ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(' '.join(c.split()) for c in line)} |" for line in lines)
