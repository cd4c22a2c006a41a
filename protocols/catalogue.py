"""The built-in protocols, by the names that scenarios use."""

from __future__ import annotations

from .base import Protocol
from .charger import Charger
from .ctp import Ctp
from .direct import Direct
from .fixed_tree import FixedTree
from .leach import Leach
from .maxlife import MaxLife
from .planned import Planned
from .rps_lb_d import RpsLbD
from .watershed import Watershed

PROTOCOLS: dict[str, type[Protocol]] = {
    "maxlife": MaxLife,
    "rps-lb-d": RpsLbD,
    "watershed": Watershed,
    "ctp": Ctp,
    "charger": Charger,
    "leach": Leach,
    "direct": Direct,
    "fixed-tree": FixedTree,
}
PLANNED = MaxLife, Planned
"""Those whose tours come from a central planner."""
TOURING = *PLANNED, RpsLbD, Watershed
"""Those that fit their tours to a deadline."""
FLEETS = MaxLife, RpsLbD, Watershed, Ctp
"""Those that work with several sinks."""
