"""Names for the fields that the medium tells a tracer."""

from collections import namedtuple

Transmission = namedtuple(
    "Transmission", "start end sender to sequence packet fragment outcome heard_by"
)
