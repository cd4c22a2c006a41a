"""Scenarios, runs and their results."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .emulation import Emulation as Emulation
    from .errors import InputError as InputError
    from .folder import load_result as load_result
    from .loading import load_scenario as load_scenario
    from .planning import plan as plan
    from .planning import survey as survey
    from .result import ProtocolError as ProtocolError
    from .result import Result as Result
    from .runner import run as run
    from .scenario import Fault as Fault
    from .scenario import Scenario as Scenario
    from .sweeps import sweep as sweep
    from .tracing import Trace as Trace

# Loaded on first use, so that the command line's help does not wait for numpy and scipy.
_HOMES = {
    "Emulation": "emulation",
    "Fault": "scenario",
    "InputError": "errors",
    "ProtocolError": "result",
    "Result": "result",
    "Scenario": "scenario",
    "Trace": "tracing",
    "load_result": "folder",
    "load_scenario": "loading",
    "plan": "planning",
    "run": "runner",
    "survey": "planning",
    "sweep": "sweeps",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
