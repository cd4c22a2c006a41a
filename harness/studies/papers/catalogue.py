"""What each paper compares, and what it says of the outcome."""

from __future__ import annotations

from typing import Any

from ..sweeps.variants import PROTOCOL
from . import choices
from .claims import CLOSE, LITTLE_LESS, LITTLE_MORE, MORE, Claim, Need, Paper, Plot, times, within
from .departures import COUNT_SETS, NO_RADIO, OPTIMUM

_TOUR, _COUNT, _SIGMA = "sink.tour_limit", "field.count", "protocol.sigma"
_MOVE, _STAY, _REBUILD = "protocol.max_move", "protocol.min_sojourn", "protocol.rebuild"


def _named(*protocols: str) -> dict[str, dict[str, Any]]:
    return {name: {PROTOCOL: name} for name in protocols}


def _valued(name: str, key: str, *values: float) -> dict[str, dict[str, Any]]:
    return {name.format(value): {key: value} for value in values}


_RECRUITING = (choices.RECRUITING_START, choices.RECRUITING_TREE, choices.RECRUITS)
_PATHS = (choices.PATH_START, choices.PATH_LENGTH)
_TREES = (*_PATHS, choices.SPANNING_TREE)
_GREEDY = (*_TREES, choices.GREEDY_MOVES)
_OVER_WRP = (choices.SIGMA_CUT, choices.WRP_END)
_CUTS = (choices.SIGMA_UNIT, choices.UNBLENDED_SET)
_ROOTS = (choices.RECEPTION, choices.TREE_ROOT)

# fmt: off
_UNEQUAL = ("wrp", "watershed, 5,000 s", "watershed, 7,500 s", "watershed, 10,000 s")
_ENERGIES = ("energy_mean_curve", "energy_deviation_curve", "energy_min_curve")
_PANELS = {"unequal": _UNEQUAL, "equal": [f"{name}, 75 J" for name in _UNEQUAL]}
WATERSHED = Paper(
    "watershed-paper",
    _named("wrp") | _valued("{:,} s", _REBUILD, 5000, 7500, 10_000) | {
        "watershed": {PROTOCOL: "watershed", _REBUILD: 5000},
        "75 J": {"energy.battery": 75},
    },
    [
        Claim("Fig. 3", "It outlives WRP, rebuilding every 5,000 s",
              "lifetime", "watershed", "wrp", MORE, choices=(choices.RELAY_ENERGY,), quick=True),
        Claim("Fig. 3", "It outlives WRP, rebuilding every 7,500 s",
              "lifetime", "watershed, 7,500 s", "wrp", MORE),
        Claim("Fig. 3", "It outlives WRP, rebuilding every 10,000 s",
              "lifetime", "watershed, 10,000 s", "wrp", MORE,
              choices=(choices.READING_SIZE, choices.RELAY_ENERGY), quick=True),
        Claim("Fig. 3", "It outlives WRP on equal batteries, rebuilding every 5,000 s",
              "lifetime", "watershed, 75 J", "wrp, 75 J", MORE),
        Claim("Fig. 4", "Its lead is wider on unequal batteries than on equal ones",
              "lifetime", "watershed", "wrp", MORE, ("watershed, 75 J", "wrp, 75 J"),
              choices=(choices.RELAY_ENERGY,)),
        Claim("Fig. 1", "It drains the average sensor faster than WRP",
              "power_mean", "watershed", "wrp", MORE, quick=True),
        Claim("Fig. 1", "Rebuilding twice as often, free in a plan, hardly changes that drain",
              "power_mean", "watershed", "watershed, 10,000 s", CLOSE, quick=True),
    ],
    [
        *(Plot(f"{n}-{panel}", energy, curves)
          for n, energy in enumerate(_ENERGIES, 1) for panel, curves in _PANELS.items()),
        *(Plot(f"4-{panel}", "lifetime", curves, _TOUR, (400, 600, 800, 1000))
          for panel, curves in _PANELS.items()),
    ],
    seeds=30,
    keys={_TOUR: 600},
    # Scaled alike, they leave the lifetime as it was, and so the number of rebuilds.
    batteries=1 / 10,
    traffic=1 / 10,
)

_BALANCERS = ("rps-lb", "rps-lb-d, spanning tree", "rps-lb-d, flooding tree", "rp-ug", "nn")
_CROWDED = [f"{name}, 300 sensors" for name in _BALANCERS]
_TOURS = (100, 200, 300, 400, 500, 600)
RPS_LB = Paper(
    "rps-lb-paper",
    _named("rps-lb", "rp-ug", "nn") | {
        # The protocol floods, so over the radio a plan is carried out on the spanning tree.
        "rps-lb-d": {PROTOCOL: "plan:rps-lb-d", "protocol.tree": "mst"},
        **{tree.name: tree.keys for tree in choices.RECRUITING_TREE.options},
        "600 m": {_TOUR: 600},
        "300 sensors": {_TOUR: 600, _COUNT: 300},
        "10 sensors": {_TOUR: 100, _COUNT: 10, "field.width": 150, "field.height": 150,
                       "radio.range": 250, OPTIMUM: True},
    },
    [
        Claim("Fig. 5", "NN's data paths are longer than RPS-LB's",
              "path_length", "nn", "rps-lb", MORE, quick=True),
        Claim("Fig. 5", "NN's data paths are longer than RPS-LB-D's",
              "path_length", "nn", "rps-lb-d", MORE, choices=_RECRUITING, quick=True),
        Claim("Fig. 5", "RP-UG's data paths are longer than RPS-LB's",
              "path_length", "rp-ug", "rps-lb", MORE,
              choices=(choices.UTILITY_ROUTES,), quick=True),
        Claim("Fig. 5", "RPS-LB-D's data paths are only slightly longer than RPS-LB's",
              "path_length", "rps-lb-d", "rps-lb", LITTLE_MORE, choices=_RECRUITING, quick=True),
        Claim("Fig. 6", "RPS-LB-D's data paths are very close to RP-UG's, or shorter",
              "path_length", "rps-lb-d", "rp-ug", LITTLE_MORE,
              choices=(*_RECRUITING, choices.UTILITY_ROUTES), quick=True),
        Claim("Fig. 6", "RP-UG's data paths are longer than RPS-LB's on a 600 m tour too",
              "path_length", "rp-ug, 600 m", "rps-lb, 600 m", MORE,
              choices=(choices.UTILITY_ROUTES,)),
        Claim("Fig. 7", "RP-UG's largest load is above RPS-LB's",
              "max_load", "rp-ug", "rps-lb", MORE,
              choices=(choices.UTILITY_ROUTES, choices.ANY_TOUR), quick=True),
        Claim("Fig. 7", "RPS-LB-D's gap to RPS-LB in largest load narrows as the tour grows",
              "max_load", "rps-lb-d", "rps-lb", MORE, ("rps-lb-d, 600 m", "rps-lb, 600 m"),
              choices=(*_RECRUITING, choices.SHORT_TOUR)),
        Claim("Fig. 8", "RP-UG's loads vary more than RPS-LB's (300 sensors, 600 m)",
              "load_deviation", "rp-ug, 300 sensors", "rps-lb, 300 sensors", MORE,
              choices=(choices.SPREAD, choices.UTILITY_ROUTES)),
        Claim("Fig. 8", "RP-UG's loads vary more than RPS-LB-D's (300 sensors, 600 m)",
              "load_deviation", "rp-ug, 300 sensors", "rps-lb-d, 300 sensors", MORE,
              choices=(choices.SPREAD, *_RECRUITING, choices.UTILITY_ROUTES)),
        Claim("Fig. 9", "Sensors' loads vary more under RPS-LB-D than RPS-LB (300 sensors, 600 m)",
              "sensor_load_deviation", "rps-lb-d, 300 sensors", "rps-lb, 300 sensors", MORE,
              choices=_RECRUITING),
        Claim("Theorem 4", "RPS-LB keeps its approximation ratio on the worst field (10 sensors)",
              "over_bound", "rps-lb, 10 sensors", 1, Need(high=1), theorem=True),
    ],
    [
        Plot("5", "path_length", _BALANCERS, _COUNT, (100, 200, 300, 400)),
        Plot("6", "path_length", _BALANCERS, _TOUR, _TOURS),
        Plot("7", "max_load", _BALANCERS[:4], _TOUR, _TOURS),
        Plot("8", "stop_loads", _CROWDED[:4]),
        Plot("9", "sensor_loads", _CROWDED[:3]),
    ],
    seeds=100,
    keys={"sink.start": "random", _TOUR: 300, _COUNT: 200},
    traffic=1 / 8,
)

_ON_PATHS = ("greedy", "rd-vt", "rp-mr", "rp-ms")
_SIZES = (100, 150, 200, 250, 300)
RP_MR_MS = Paper(
    "rp-mr-ms-paper",
    _named(*_ON_PATHS) | {"100 m": {_TOUR: 100}, "100 sensors": {_COUNT: 100}},
    [
        Claim("Fig. 14", "GREEDY costs more than RP-MR",
              "cost", "greedy", "rp-mr", MORE, choices=_GREEDY, quick=True),
        Claim("Fig. 14", "RD-VT costs more than RP-MR",
              "cost", "rd-vt", "rp-mr", MORE, choices=_TREES, quick=True),
        Claim("Fig. 12", "GREEDY costs almost triple RP-MS",
              "cost", "greedy", "rp-ms", times(3), choices=_GREEDY, quick=True),
        Claim("Fig. 12", "RD-VT costs almost triple RP-MS",
              "cost", "rd-vt", "rp-ms", times(3), choices=_TREES, quick=True),
        Claim("Fig. 12", "GREEDY costs almost triple RP-MR",
              "cost", "greedy", "rp-mr", times(3),
              choices=(*_PATHS, choices.CURVE_POINT, choices.GREEDY_MOVES)),
        Claim("Fig. 12", "RD-VT costs almost triple RP-MR",
              "cost", "rd-vt", "rp-mr", times(3), choices=(*_PATHS, choices.CURVE_POINT)),
        Claim("Fig. 14", "RP-MR costs only slightly more than RP-MS",
              "cost", "rp-mr", "rp-ms", LITTLE_MORE, choices=_TREES, quick=True),
        Claim("Fig. 15", "GREEDY's largest load is above RP-MS's",
              "max_load", "greedy", "rp-ms", MORE, choices=_GREEDY, quick=True),
        Claim("Fig. 15", "RD-VT's largest load is above RP-MS's",
              "max_load", "rd-vt", "rp-ms", MORE, choices=_TREES, quick=True),
        Claim("Fig. 15", "RP-MR's largest load is above RP-MS's",
              "max_load", "rp-mr", "rp-ms", MORE, choices=_TREES, quick=True),
        Claim("Fig. 13", "RP-MS's largest load falls from a tour of 100 m to one of 400 m",
              "max_load", "rp-ms, 100 m", "rp-ms", MORE, choices=(choices.PATH_LENGTH,)),
        Claim("Fig. 13", "RP-MR's gap to RP-MS in largest load narrows from 100 m to 400 m",
              "max_load", "rp-mr, 100 m", "rp-ms, 100 m", MORE, ("rp-mr", "rp-ms"), _PATHS),
    ],
    [
        *(Plot(str(n), "plan", [f"{name}, 100 sensors"]) for n, name in enumerate(_ON_PATHS, 8)),
        Plot("12", "cost", _ON_PATHS, _TOUR, _TOURS),
        Plot("13", "max_load", _ON_PATHS, _TOUR, _TOURS),
        Plot("14", "cost", _ON_PATHS, _COUNT, _SIZES),
        Plot("15", "max_load", _ON_PATHS, _COUNT, _SIZES),
    ],
    seeds=60,
    keys={"sink.start": "random", _TOUR: 400, _COUNT: 300},
    traffic=1 / 5,
)

_IN_TURN = ("multi-rp", "multi-rp, σ = 0.001", "wrp", "watershed")
_BY_SIGMA = _SIGMA, (1e-6, 1e-5, 1e-4, 1e-3, 1e-2), "σ (J), log scale", {_SIGMA: (1e-3,)}
MULTI_RP = Paper(
    "multi-rp-paper",
    _named("multi-rp", "wrp") | _valued("{} s", _TOUR, 100, 160, 240) | {
        # Scaled down, it dies before its first rebuild, and loses for that reason alone.
        "watershed": {PROTOCOL: "watershed", NO_RADIO: True},
        **_valued("σ = {}", _SIGMA, 1e-3, 1e-4),
        "σ": {_COUNT: 50, _SIGMA: 1e-3},
        "skipping": {"protocol.skip_unblendable": True},
        "50 sensors": {_COUNT: 50},
        "optimal": {PROTOCOL: "multi-rp-optimal"},
        "cut": {PROTOCOL: "multi-rp", _COUNT: 50, _SIGMA: 1e-3, COUNT_SETS: True},
        "all sets": {PROTOCOL: "multi-rp", _COUNT: 50, _SIGMA: 0, COUNT_SETS: True},
    },
    [
        Claim("Fig. 5", "The heuristic approaches the optimum (50 sensors)",
              "lifetime", "multi-rp, 50 sensors", "optimal, 50 sensors", LITTLE_LESS,
              choices=(choices.LEVEL_HOP, choices.SPARSE_FIELDS), quick=True),
        Claim("Fig. 5", "Cutting the sets at σ = 0.001 loses almost nothing (50 sensors)",
              "lifetime", "multi-rp, σ", "multi-rp, 50 sensors", LITTLE_LESS, choices=_CUTS),
        Claim("Fig. 7", "It lives about 3 times as long as WRP, at a delay of 100 s",
              "lifetime", "multi-rp, 100 s", "wrp, 100 s", times(3), choices=_OVER_WRP, quick=True),
        Claim("Fig. 8", "It lives about 2 times as long as WRP, at 160 s",
              "lifetime", "multi-rp, 160 s", "wrp, 160 s", times(2), choices=_OVER_WRP),
        Claim("Fig. 8", "It lives about 3 times as long as WRP, at 240 s",
              "lifetime", "multi-rp, 240 s", "wrp, 240 s", times(3), choices=_OVER_WRP, quick=True),
        Claim("Fig. 7", "It lives about 10% longer than watershed, at 100 s",
              "lifetime", "multi-rp, 100 s", "watershed, 100 s", times(1.1),
              choices=(choices.SIGMA_CUT, choices.WATERSHED_BASE)),
        Claim("Fig. 8", "It lives about 10% longer than watershed, at 240 s",
              "lifetime", "multi-rp, 240 s", "watershed, 240 s", times(1.1),
              choices=(choices.LEVEL_HOP,)),
        Claim("Fig. 8", "Its gain over WRP grows with the delay, from 160 s to 240 s",
              "lifetime", "multi-rp, 240 s", "wrp, 240 s", MORE, ("multi-rp, 160 s", "wrp, 160 s"),
              choices=_OVER_WRP),
        Claim("Fig. 6", "The cut keeps more sets at σ = 0.0001 than at 0.001 (50 sensors)",
              "sets", "cut, σ = 0.0001", "cut", MORE, choices=_CUTS),
        Claim("Fig. 6", "At σ = 0.0001 it keeps all the sets (50 sensors)",
              "sets", "cut, σ = 0.0001", "all sets", LITTLE_LESS, choices=_CUTS),
    ],
    [
        Plot("5", "lifetime", ("multi-rp, σ", "multi-rp, σ, skipping", "optimal, 50 sensors"),
             *_BY_SIGMA),
        Plot("6", "sets", ("cut", "cut, skipping", "all sets"), *_BY_SIGMA),
        Plot("7", "lifetime", _IN_TURN, _COUNT, _SIZES),
        Plot("8", "lifetime", _IN_TURN, _TOUR, (40, 100, 160, 200, 240, 280), "Delay limit (s)"),
    ],
    seeds=20,
    keys={"sink.start": "random", _TOUR: 100, _COUNT: 200},
    batteries=1 / 100,
    traffic=1 / 4,
)

_TRIPS = ("rcspli", "cspli", "sst")
_LENGTHS, _FIELDS = (350, 400, 450, 525), (100, 200, 250, 300, 400)
SOJOURN = Paper(
    "sojourn-paper",
    _named(*_TRIPS) | _valued("{} sensors", _COUNT, 100, 250) | {
        **_valued("moves of {} m", _MOVE, 25, 50, 75),
        "525 m": {_TOUR: 525},
        "stays of 4,800 s": {_STAY: 4800},
        "bfs": {"protocol.tree": "bfs"},
        # With every limit lifted, the trip stays the profile time at each stop: the paper's bound.
        "no limits": {PROTOCOL: "sst", _TOUR: 1e9, _MOVE: 1e9, _STAY: 0, NO_RADIO: True},
    },
    [
        Claim("Fig. 3", "RCSPLI reaches at least 40% of the upper bound",
              "lifetime", "rcspli", "no limits", Need(low=0.4), choices=_ROOTS, quick=True),
        Claim("Fig. 3", "CSPLI reaches at least 40% of the upper bound",
              "lifetime", "cspli", "no limits", Need(low=0.4), choices=_ROOTS),
        Claim("Fig. 3", "SST reaches at least 30% of the upper bound",
              "lifetime", "sst", "no limits", Need(low=0.3), choices=_ROOTS),
        Claim("Fig. 3", "RCSPLI is marginally better than CSPLI",
              "lifetime", "rcspli", "cspli", MORE),
        Claim("Fig. 4b", "RCSPLI outlives SST",
              "lifetime", "rcspli", "sst", MORE, quick=True),
        Claim("Fig. 4b", "CSPLI lives 1.17 times as long as SST at 100 sensors",
              "lifetime", "cspli, 100 sensors", "sst, 100 sensors", times(1.17),
              choices=(choices.WHICH_PLANNER, *_ROOTS, choices.SPARSE_FIELDS)),
        Claim("Fig. 4b", "At its best, 250 sensors, RCSPLI lives 1.65 times as long as SST",
              "lifetime", "rcspli, 250 sensors", "sst, 250 sensors", times(1.65), choices=_ROOTS),
        Claim("Fig. 4b", "At 250 sensors, CSPLI lives 1.58 times as long as SST",
              "lifetime", "cspli, 250 sensors", "sst, 250 sensors", times(1.58), choices=_ROOTS),
        Claim("Fig. 5a", "A trip of 525 m outlives one of 400 m",
              "lifetime", "rcspli, 525 m", "rcspli", MORE),
        Claim("Fig. 5b", "Moves of up to 75 m outlive moves of up to 35 m",
              "lifetime", "rcspli, moves of 75 m", "rcspli", MORE),
        Claim("Fig. 5c", "Stays of at least 600 s outlive stays of at least 4,800 s",
              "lifetime", "rcspli", "rcspli, stays of 4,800 s", MORE),
        Claim("Fig. 5d", "With moves of up to 25 m, SST gains little from a trip over 400 m",
              "lifetime", "sst, 525 m, moves of 25 m", "sst, moves of 25 m", CLOSE),
        Claim("Fig. 5d", "On a trip of 525 m, moves of up to 75 m add further life",
              "lifetime", "rcspli, 525 m, moves of 75 m", "rcspli, 525 m", MORE),
        Claim("Fig. 5d", "Moves of up to 75 m add little to moves of up to 50 m",
              "lifetime", "rcspli, moves of 75 m", "rcspli, moves of 50 m", CLOSE),
        Claim("Fig. 6", "Balanced trees give RCSPLI 1.455 times the life of BFS trees",
              "lifetime", "rcspli", "rcspli, bfs", times(1.455),
              choices=(choices.BFS_PARENT,), quick=True),
        Claim("Fig. 6", "Balanced trees give CSPLI 1.498 times the life of BFS trees",
              "lifetime", "cspli", "cspli, bfs", times(1.498), choices=(choices.BFS_PARENT,)),
        Claim("Fig. 6", "Balanced trees give SST 1.332 times the life of BFS trees",
              "lifetime", "sst", "sst, bfs", times(1.332), choices=(choices.BFS_PARENT,)),
    ],
    [
        Plot("3", "lifetime", _TRIPS, _COUNT, _FIELDS, under="no limits"),
        Plot("4b", "lifetime", _TRIPS, _COUNT, _FIELDS),
        Plot("5a", "lifetime", _TRIPS, _TOUR, _LENGTHS),
        Plot("5b", "lifetime", _TRIPS, _MOVE, (25, 35, 50, 75, 100), "Longest move (m)"),
        Plot("5c", "lifetime", _TRIPS, _STAY, (600, 1200, 2400, 4800), "Shortest stay (s)"),
        Plot("5d", "lifetime", [f"{n}, moves of {m} m" for m in (25, 75) for n in _TRIPS],
             _TOUR, _LENGTHS),
        Plot("6", "lifetime", [*_TRIPS, *(f"{name}, bfs" for name in _TRIPS)], _COUNT, _FIELDS),
    ],
    seeds=40,
    keys={_TOUR: 400, _COUNT: 200, _MOVE: 35, _STAY: 600},
    # At a tenth, control traffic outgrows the plan's reserve and ends some lives in mid-trip.
    batteries=1 / 4,
    traffic=1 / 4,
)

_ROUND = 20
LEACH = Paper(
    "leach-paper",
    _named("direct", "leach"),
    [
        Claim("its table", "Sending directly, the first sensor dies after 109 rounds",
              "lifetime", "direct", 109 * _ROUND, within(0.05), quick=True),
        Claim("its table", "Sending directly, the last dies after 234",
              "last_death", "direct", 234 * _ROUND, within(0.05), quick=True),
        Claim("its table", "Under LEACH, the first dies after 932",
              "lifetime", "leach", 932 * _ROUND, within(0.15), quick=True),
        Claim("its table", "Under LEACH, the last dies after 1,312",
              "last_death", "leach", 1312 * _ROUND, within(0.15), quick=True),
        Claim("its table", "LEACH's first sensor lives 8.6 times as long as direct sending's",
              "lifetime", "leach", "direct", times(932 / 109), quick=True),
        Claim("its table", "LEACH's last sensor lives 5.6 times as long as direct sending's",
              "last_death", "leach", "direct", times(1312 / 234), quick=True),
    ],
    emulated=True,
    notes=(
        "A number of rounds is judged by ours over the paper's. Control messages are charged here, "
        "and were free there.",
        "The paper's table is taken from a reprint, and its setting from memory.",
    ),
)
# fmt: on

PAPERS = {
    "watershed": WATERSHED,
    "rps-lb": RPS_LB,
    "rp-mr-ms": RP_MR_MS,
    "multi-rp": MULTI_RP,
    "sojourn": SOJOURN,
    "leach": LEACH,
}
