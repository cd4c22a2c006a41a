"""What the papers leave open, and the fair interpretations of each."""

from __future__ import annotations

from typing import Any

from ..sweeps.variants import PROTOCOL
from .claims import Choice, Option
from .departures import ANY_RANGE, CONNECTED
from .judging import COEFFICIENT_OF_VARIATION


def _choice(name: str, ours: str, *others: Option) -> Choice:
    return Choice(name, (Option(ours), *others))


def _for(name: str, keys: dict[str, Any], *protocols: str) -> Option:
    return Option(name, keys, where={PROTOCOL: protocols})


# watershed gives no size, and the size sets how many rebuilds fit into a life.
READING_SIZE = _choice("the size of a reading", "100 B", Option("30 B", {"traffic.size": 30}))
# Its Algorithm 4 weighs a cluster by E_u, which elsewhere is one sensor's energy.
RELAY_ENERGY = _choice(
    "a relay cluster's energy",
    "its mean",
    _for("its head's", {"protocol.head_energy": True}, "watershed"),
)

_RECRUITERS = ("rps-lb-d", "plan:rps-lb-d")
# rps-lb starts RPS-LB-D from "a random initial position (i.e., the center node)". RP-UG's base is
# plainly random, and RPS-LB has no start.
RECRUITING_START = _choice(
    "the start",
    "random start",
    _for("central start", {"sink.start": [250, 250]}, *_RECRUITERS, "nn"),
)
# It describes RPS-LB-D on a flooding tree, and says that its evaluation builds a spanning tree.
RECRUITING_TREE = _choice(
    "RPS-LB-D's tree",
    "spanning tree",
    _for("flooding tree", {PROTOCOL: "rps-lb-d", "protocol.tree": None}, *_RECRUITERS),
)
# A stop invites "one neighboring node" within reach, and in its example a child.
RECRUITS = _choice(
    "who is recruited",
    "a child",
    _for("any neighbour", {"protocol.any_neighbour": True}, *_RECRUITERS),
)
# Its "short" tour has loads over 160, which takes a tour of about 100 m.
_SHORT = Option("100 m", {"sink.tour_limit": 100}, where={"sink.tour_limit": (300,)})
SHORT_TOUR = _choice("the short tour", "300 m", _SHORT)
ANY_TOUR = _choice("the tour limit", "300 m", _SHORT, Option("600 m", {"sink.tour_limit": 600}))
# It does not say whether RP-UG's readings may travel away from the base to reach a stop.
UTILITY_ROUTES = _choice(
    "RP-UG's routes",
    "to the nearest stop",
    _for("towards the base", {"protocol.routes": "rootward"}, "rp-ug"),
)
# It judges by eye how smooth the loads are, over different numbers of stops.
SPREAD = _choice(
    "the measure of spread",
    "standard deviation",
    Option("deviation over the mean", measure=COEFFICIENT_OF_VARIATION),
)

# rp-mr-ms never says where the sink is. In its one example the rivals keep to a corner.
PATH_START = _choice(
    "the start",
    "random start",
    _for("central start", {"sink.start": [100, 100]}, "rp-mr", "greedy", "rd-vt"),
    _for("corner start", {"sink.start": [200, 200]}, "rp-mr", "greedy", "rd-vt"),
)
# It says "almost triple" of a whole curve over L, and names no point on it.
CURVE_POINT = _choice(
    "the tour limit", "L = 400 m", Option("L = 600 m", factors={"sink.tour_limit": 1.5})
)
# Its algorithms are handed L/2, and their steps say L.
PATH_LENGTH = _choice(
    "the path's length",
    "path of L/2",
    Option("path of L", factors={"sink.tour_limit": 2}, where={PROTOCOL: ("rp-mr", "rp-ms")}),
)
# Its mobile element "must walk along the edges of the tree", which may hold for GREEDY too.
GREEDY_MOVES = _choice(
    "GREEDY's moves",
    "to radio neighbours",
    _for("along the tree", {"protocol.moves": "tree"}, "greedy"),
    _for("backtracking", {"protocol.moves": "backtracking"}, "greedy"),
)
# Its spanning tree "reduces the total count of ETX". Where all links are alike, any tree does.
SPANNING_TREE = _choice(
    "the spanning tree", "least length", Option("least ETX", {"protocol.tree": "etx"})
)

# multi-rp describes a WRP that ends at the first sensor that does not fit.
WRP_END = _choice("WRP's end", "WRP skips", _for("WRP stops", {"protocol.skip": False}, "wrp"))
# Its sensors send "to the nearest RP", which is often out of range. Its example relays.
LEVEL_HOP = _choice(
    "the hop to a rendezvous point",
    "hops within range",
    _for("one hop of any length", {ANY_RANGE: True}, "multi-rp"),
)
# It gives σ no unit. Its batteries are in joules, and its radio's power in milliwatts.
SIGMA_UNIT = _choice(
    "σ's unit",
    "joules",
    Option("millijoules", factors={"protocol.sigma": 1e-3}, where={"protocol.sigma": (1e-3, 1e-4)}),
)
# Its equation (4) has no solution for some sets, such as one with the same busiest sensor.
UNBLENDED_SET = _choice(
    "a set that cannot be blended",
    "ends the cut",
    _for("is passed over", {"protocol.skip_unblendable": True}, "multi-rp"),
)
# The two ends of what those interpretations of the cut can give.
SIGMA_CUT = _choice(
    "the cut at σ", "all sets", _for("cut at 0.001 J", {"protocol.sigma": 1e-3}, "multi-rp")
)
# It gives watershed a base, for which watershed's own paper has no rule.
WATERSHED_BASE = _choice(
    "watershed's use of the base",
    "base unused",
    _for("base used", {"protocol.to_base": True}, "watershed"),
)
# Its tree covers all sensors, as sojourn's trees do, which sparse fields seldom allow.
SPARSE_FIELDS = _choice(
    "which fields count", "fields as drawn", Option("connected fields", {CONNECTED: True})
)

# sojourn does not say which parent a sensor takes in a breadth-first tree.
BFS_PARENT = _choice(
    "the parent in a BFS tree",
    "first parent found",
    Option("random parent", {"protocol.tree": "random"}, where={"protocol.tree": ("bfs",)}),
)
# Its system model charges for receiving, and its equations do not.
RECEPTION = _choice(
    "the cost of receiving",
    "receiving charged",
    Option("receiving free", {"energy.receive_per_bit": 0}),
)
# Its trees are "rooted at" the stop's sensor, which would then carry every reading.
TREE_ROOT = _choice(
    "the tree's root", "the sink", Option("the stop's sensor", {"protocol.tree": "rooted"})
)
# It says "it is 117%" after a sentence on both planners.
WHICH_PLANNER = _choice(
    "which planner is meant", "CSPLI", _for("RCSPLI", {PROTOCOL: "rcspli"}, "cspli")
)
