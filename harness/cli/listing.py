"""`motefield list`."""

from __future__ import annotations

from .options import Json, print_json


def command(as_json: Json = False) -> None:
    """List the built-in scenarios, protocols and planners."""
    from ...protocols.catalogue import PROTOCOLS
    from ...sink.planners.catalogue import PLANNERS
    from ..scenario.loading import built_in_scenarios
    from .terminal import console, print_facts

    scenarios = {
        n: file.read_text("utf-8").lstrip("# ") for n, file in built_in_scenarios().items()
    }
    texts = {
        "scenarios": scenarios,
        "protocols": {name: protocol.__doc__ or "" for name, protocol in PROTOCOLS.items()},
        "planners": {name: planner.__doc__ or "" for name, planner in PLANNERS.items()},
    }
    listing = {
        kind: {name: text.partition("\n")[0] for name, text in named.items()}
        for kind, named in texts.items()
    }
    if as_json:
        print_json(listing)
        return
    for kind, named in listing.items():
        console().print(kind.capitalize(), style="bold underline")
        print_facts(named.items())
        print()
    print("Any planner's name also works as protocol.name: as plan:NAME, if a protocol has it too.")
