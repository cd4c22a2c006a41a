"""Readers of position and link files."""

from .deployment import Deployment, MeasuredLinks, Name
from .limits import MAX_LINKS, MAX_NODES
from .reading import read_deployment
from .text import read_text
from .writer import write_deployment

__all__ = [
    "MAX_LINKS",
    "MAX_NODES",
    "Deployment",
    "MeasuredLinks",
    "Name",
    "read_deployment",
    "read_text",
    "write_deployment",
]
