"""From `[protocol]` in a scenario to a protocol or planner with checked parameters."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pydantic import PydanticUserError, TypeAdapter, ValidationError

from ...protocols import Protocol
from ...protocols.catalogue import PROTOCOLS
from ...protocols.parts.added import added_options
from ...protocols.planned import Planned
from ...sink import Plan, Survey
from ...sink.planners.catalogue import PLANNERS
from ..errors import InputError
from .keys import Scenario, seconds
from .origin import complaint, unknown
from .signatures import keyword_parameters
from .user_code import is_user_code, load_object

PLAN = "plan:"
"""Before the name of a protocol that has a plan form, it means that plan."""


def choose_protocol(scenario: Scenario) -> Protocol:
    """The scenario's protocol. A planner's name gives the protocol that carries its plan out."""
    chosen = _find(scenario)
    known = parameters_of(scenario)
    for key in scenario.protocol.model_extra or {}:
        if key not in known:
            what = f"parameter of {display_name(scenario.protocol.name)},"
            raise scenario.error(("protocol", key), unknown(what, key, known))
    try:
        if isinstance(chosen, type):
            protocol: Protocol = chosen(**_arguments(scenario, chosen))
            return protocol
        planner = partial(chosen, **_arguments(scenario, chosen))
        return Planned(planner=planner, **_arguments(scenario, Planned))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise scenario.error(("protocol",), str(error)) from error
    except Exception as error:
        raise scenario.error(("protocol",), f"{type(error).__name__}: {error}") from error


def choose_planner(scenario: Scenario, name: str) -> Callable[[Survey], Plan]:
    """A planner, with those of the scenario's protocol parameters that it has."""
    check_planner_name(name)
    planner = load_object(name) if is_user_code(name) else PLANNERS[name.removeprefix(PLAN)]
    if isinstance(planner, type) or not callable(planner):
        raise InputError(f"{display_name(name)} is not a function from a survey to a plan")
    return partial(planner, **_arguments(scenario, planner))


def check_planner_name(name: str) -> None:
    if name.removeprefix(PLAN) not in PLANNERS and not is_user_code(name):
        raise InputError(unknown("planner", name, PLANNERS))


def parameters_of(scenario: Scenario) -> list[str]:
    """The keys that the scenario's protocol takes, as a protocol or in its plan form."""
    chosen, name = _find(scenario), scenario.protocol.name
    takers: list[Any] = [chosen] if isinstance(chosen, type) else [chosen, Planned]
    if name in PLANNERS:
        takers.append(PLANNERS[name])
    return list(dict.fromkeys(key for taker in takers for key in _parameters(taker)))


def plan_only_parameters(scenario: Scenario) -> list[str]:
    """Those given that the protocol's plan form takes, and the protocol itself does not."""
    protocol = PROTOCOLS.get(scenario.protocol.name)
    if protocol is None:
        return []
    return [key for key in scenario.protocol.model_extra or {} if key not in _parameters(protocol)]


def describe(protocol: Protocol) -> dict[str, Any]:
    """The `[protocol]` table for a protocol that was given as an object."""
    named: Any = type(protocol)
    added = added_options(protocol)
    unused = [key for key, on in added.items() if not on] + ["repair"] * bool(added.get("literal"))
    given = {key: getattr(protocol, key, None) for key in _parameters(named) if key not in unused}
    if isinstance(protocol, Planned) and named is Planned:
        named = getattr(protocol.planner, "func", protocol.planner)
        given |= getattr(protocol.planner, "keywords", {})
    built_in = [n for n, known in (*PROTOCOLS.items(), *PLANNERS.items()) if known is named]
    name = built_in[0] if built_in else named.__name__
    if built_in and PROTOCOLS.get(name, named) is not named:
        name = PLAN + name
    # The file of a script or notebook would start its own runs if it were loaded again.
    file = getattr(sys.modules.get(named.__module__), "__file__", None)
    if not built_in and file and named.__module__ != "__main__" and named.__qualname__ == name:
        name = f"{file}:{name}"
    plain = (bool, int, float, str, list, tuple, dict)
    return {"name": name} | {k: v for k, v in given.items() if isinstance(v, plain) and k != "name"}


def display_name(name: str) -> str:
    """A protocol's name in results: no folder, since results are the same everywhere."""
    return name.replace("\\", "/").rpartition("/")[2]


def _find(scenario: Scenario) -> Any:
    name = scenario.protocol.name
    if is_user_code(name):
        found = load_object(name)
        if issubclass(found, Protocol) if isinstance(found, type) else callable(found):
            return found
        cause = f"{display_name(name)} is neither a Protocol class nor a planner function"
    elif name in PROTOCOLS:
        return PROTOCOLS[name]
    elif name.removeprefix(PLAN) in PLANNERS:
        return PLANNERS[name.removeprefix(PLAN)]
    elif name.endswith(".py"):
        cause = f'name the class too, as in "{name}:MyProtocol"'
    else:
        cause = unknown("protocol", name, {**PROTOCOLS, **PLANNERS})
    raise scenario.error(("protocol", "name"), cause)


def _parameters(taker: Any) -> Mapping[str, Any]:
    """Names and types of a protocol class's parameters, or of a planner's after the survey."""
    parameters = keyword_parameters(taker)
    if taker is Planned:
        del parameters["planner"]
    return parameters


def _arguments(scenario: Scenario, taker: Any) -> dict[str, Any]:
    arguments = {}
    parameters = _parameters(taker)
    for key, value in (scenario.protocol.model_extra or {}).items():
        if key not in parameters:
            continue
        try:
            if parameters[key] in (float, float | None):
                value = seconds(value)
            if (isinstance(value, float) and math.isnan(value)) or (
                isinstance(value, bool) and parameters[key] in (int, int | None)
            ):
                raise ValueError("should be a number")
            arguments[key] = TypeAdapter(parameters[key]).validate_python(value)
        except ValidationError as error:
            raise scenario.error(("protocol", key), complaint(error.errors()[0])) from None
        except PydanticUserError:
            cause = "has a type that a scenario cannot give; set it from Python"
            raise scenario.error(("protocol", key), cause) from None
        except ValueError as error:
            raise scenario.error(("protocol", key), f"{error} (got {value!r})") from None
    return arguments
