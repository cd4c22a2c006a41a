"""Puts a field together from its positions and its links."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .delimited import read_delimited
from .deployment import Deployment
from .link_table import Unit, read_links
from .matching import match_links
from .node_table import read_nodes
from .text import Source


def read_deployment(
    positions: Any,
    links: Path | None = None,
    *,
    format: str | None = None,
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    links_format: str | None = None,
    links_columns: Sequence[str] | None = None,
    links_unit: Unit | None = None,
) -> Deployment:
    source = Source(positions, encoding)
    field, _ = read_nodes(read_delimited(source), columns)
    if links is None:
        return replace(field, warnings=source.warnings)
    other = Source(links, encoding)
    measured = match_links(
        read_links(read_delimited(other), links_columns, links_unit), field.names
    )
    return replace(field, links=measured, warnings=source.warnings + other.warnings)
