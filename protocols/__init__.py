"""The built-in protocols, and the parts from which to build another."""

from .base import Protocol
from .charger import Charger
from .ctp import Ctp
from .direct import Direct
from .fixed_tree import FixedTree
from .leach import Leach
from .maxlife import MaxLife
from .parts.collector import Collector, Stop
from .parts.neighbours import Neighbours
from .parts.rendezvous import Rendezvous
from .parts.router import Router
from .planned import Planned
from .rps_lb_d import RpsLbD
from .watershed import Watershed
from .watershed.clustering import Clustering
from .watershed.relays import RelaySelection
from .watershed.trajectory import Trajectory

__all__ = [
    "Charger",
    "Clustering",
    "Collector",
    "Ctp",
    "Direct",
    "FixedTree",
    "Leach",
    "MaxLife",
    "Neighbours",
    "Planned",
    "Protocol",
    "RelaySelection",
    "Rendezvous",
    "Router",
    "RpsLbD",
    "Stop",
    "Trajectory",
    "Watershed",
]
