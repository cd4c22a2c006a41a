"""The one error that bad input raises."""

from __future__ import annotations

from os import PathLike


class InputError(ValueError):
    """Something the user gave cannot be used. The command line prints it and exits with 2."""

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "" if file is None else f"{file}: " if line is None else f"{file}, line {line}: "
        super().__init__(place + cause)
