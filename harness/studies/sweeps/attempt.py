"""One run of a sweep, as a worker carries it out."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...measuring.result import ProtocolError
from ...release import version
from ...running.emulation import Emulation
from ...scenario.keys import Scenario
from ...scenario.loading import load_scenario
from ...scenario.user_code import user_traceback
from ...text.writing import json_text
from ..planning import plan_with_sources
from .columns import Row, caveats, of_plan, of_run
from .variants import unpacked

Record = dict[str, Any]
"""A `status` of complete or failed; then `measures`, `warnings` and so on, or the `error`.

The sweep adds `made_by`, the build that did the run.
"""


@dataclass(frozen=True)
class Attempt:
    files: dict[str, bytes]
    overrides: dict[str, Any]
    plan: bool
    version: str
    work: Callable[[Scenario], Record] | None = None


def carry_out(attempt: Attempt) -> Record:
    """A fresh folder loads the user's code afresh, so no run inherits another's globals."""
    if attempt.version != version():
        raise InputError(f"a worker has motefield {version()}, not {attempt.version}")
    loaded = set(sys.modules)
    with unpacked(attempt.files) as file:
        folder = str(file.parent)
        try:
            scenario = load_scenario(file, attempt.overrides)
            record = (attempt.work or (planned if attempt.plan else emulated))(scenario)
            if "warnings" in record:
                record["warnings"] = [w.replace(folder + os.sep, "") for w in record["warnings"]]
            # As it will be read back on resuming; what JSON cannot hold fails this run alone.
            return dict(json.loads(json_text(record)))
        except MemoryError:
            return failure("it ran out of memory", died=True)
        except Exception as error:
            explained = isinstance(error, InputError | ProtocolError)
            told = {
                "error": str(error) if explained else f"{type(error).__name__}: {error}",
                "traceback": user_traceback(error.__cause__ or error),
            }
            return failure(**{key: text.replace(folder + os.sep, "") for key, text in told.items()})
        finally:
            for name in set(sys.modules) - loaded:
                if str(getattr(sys.modules[name], "__file__", "")).startswith(folder):
                    del sys.modules[name]


def failure(error: str, **details: Any) -> Record:
    return {"status": "failed", "error": error, **details}


def emulated(scenario: Scenario, measure: Callable[..., Row] = of_run) -> Record:
    with Emulation(scenario) as emulation:
        emulation.advance()
        result = emulation.result()
    summary = result.summary
    drained = [
        device.battery.by_use["drain"] for device in emulation.monitor.network.sensors.values()
    ]
    broken = (f"{v['invariant']} broke: {v['detail']}" for v in summary["violations"])
    return {
        "status": "complete",
        "error": "; ".join(broken) or None,
        "measures": measure(result, drained),
        "warnings": [*emulation.monitor.field.warnings, *summary["warnings"], *caveats(summary)],
        "summary": summary,
    }


def planned(scenario: Scenario, measure: Callable[..., Row] = of_plan) -> Record:
    document, plan, survey = plan_with_sources(scenario, None, bound=False)
    if document["violations"]:
        return failure("the plan is unsound: " + "; ".join(document["violations"]))
    return {
        "status": "complete",
        "error": None,
        "measures": measure(document, plan, survey),
        "warnings": document["warnings"],
    }
