"""What a run gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    """The contents of `summary.json`, and the rows of `nodes.csv` and `series.csv`."""

    summary: dict[str, Any]
    nodes: list[dict[str, Any]] = field(repr=False)
    series: list[dict[str, Any]] = field(repr=False)
    folder: Path | None = None


class ProtocolError(RuntimeError):
    """Protocol code raised. The original error is the cause, and `result` has the run so far."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result
