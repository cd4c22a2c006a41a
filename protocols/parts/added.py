"""Options added to a released protocol, whose subclasses may already use the same names."""

from dataclasses import fields
from functools import wraps
from typing import Any

from ...nodes import Node
from .pacing import LITERAL_NODES

ADDED = {"added": True}
"""The `metadata` of such an option's field, which is false by default."""
_NOT_GIVEN = object()


class AddedOptions:
    """A subclass's own attribute is neither overwritten by an option's default nor taken for it."""

    def __init_subclass__(cls: Any) -> None:
        generated = "__init__" not in vars(cls)
        super().__init_subclass__()
        init, added = cls.__init__, [f.name for f in fields(cls) if f.metadata == ADDED]

        @wraps(init)
        def remembering(self: Any, **given: Any) -> None:
            # A handwritten constructor that calls this one may have such a parameter of its own.
            self.__added = {n: given.get(n) for n in added if n in given or type(self) is cls}
            init(self, **dict.fromkeys(added, _NOT_GIVEN) | given)

        cls.__init__ = remembering if generated else init

    def __setattr__(self, name: str, value: object) -> None:
        if value is not _NOT_GIVEN:
            super().__setattr__(name, value)


def added_options(protocol: object) -> dict[str, Any]:
    """Their values by name. In a subclass, only what was passed to the constructor counts."""
    built_in = AddedOptions in type(protocol).__bases__
    given = getattr(protocol, "_AddedOptions__added", {})
    return {name: getattr(protocol, name) if built_in else given[name] for name in given}


def take_mode(protocol: Any, node: Node) -> bool:
    """Put the node in its protocol's mode, before any part is made. True if it is to repair."""
    if literal := added_options(protocol).get("literal"):
        LITERAL_NODES.add(node)
    return protocol.repair and not literal
