"""The built-in protocols, and the parts from which to build another."""

from .base import Protocol
from .collector import Collector, Stop
from .ctp import Ctp
from .fixed_tree import FixedTree
from .maxlife import MaxLife
from .neighbours import Neighbours
from .planned import Planned
from .rendezvous import Rendezvous
from .router import Router
from .rps_lb_d import RpsLbD
from .watershed import Watershed
from .watershed.clustering import Clustering
from .watershed.relays import RelaySelection
from .watershed.trajectory import Trajectory

__all__ = [
    "Clustering",
    "Collector",
    "Ctp",
    "FixedTree",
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
