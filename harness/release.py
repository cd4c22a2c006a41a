"""Which release of motefield is installed."""

from functools import cache
from importlib import metadata


@cache
def version() -> str:
    try:
        return metadata.version("motefield")
    except metadata.PackageNotFoundError:
        return "unknown"
