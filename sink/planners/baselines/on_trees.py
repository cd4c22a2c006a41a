"""The baselines of RPS-LB (NN, RP-UG) and of RP-MR and RP-MS (GREEDY, RD-VT).

Like those planners they route along the minimum spanning tree to the nearest stop, in metres for
the first two and in ETX for the others, so that only the choice of stops differs. With `to_base`,
sensors that hear a base hand over to it, and count as stops for the routes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, dijkstra

from ..parts.plan import Plan
from ..parts.round_trip import from_start
from ..parts.single_tour import along_tree, in_best_order, possible_stops, stay_at_base, tour_points
from ..parts.survey import Indices, Survey
from ..parts.tour import MIN_DETOUR, cheapest_insertions, tour_length
from ..parts.trees import Spanning, Tree, spanning_etx, spanning_metres


def nn(survey: Survey, *, to_base: bool = False) -> Plan:
    """From the sensor nearest the start, always on to the nearest unvisited sensor.

    NN, the nearest-neighbour baseline of the RPS-LB paper.
    """
    links = spanning_metres(survey)

    def walk(first: int) -> Iterator[int]:
        component = np.sort(Tree(links, first).order)
        return _nearest_next(survey, first, lambda _: component)

    return _follow(survey, links, walk, to_base)


def greedy(
    survey: Survey,
    *,
    tree: Spanning = "metres",
    moves: Literal["radio", "tree", "backtracking"] = "radio",
    to_base: bool = False,
) -> Plan:
    """From the sensor nearest the start, always on to the nearest unvisited radio neighbour.

    GREEDY, a baseline of the RP-MR and RP-MS paper. Other `moves` keep to the spanning tree's
    edges, and either end at a dead end or drive back out of it.
    """
    links = spanning_etx(survey, tree)
    good = (survey.good_etx if moves == "radio" else links).sorted_indices()

    def neighbours(sensor: int) -> Indices:
        return np.asarray(good.indices[good.indptr[sensor] : good.indptr[sensor + 1]], np.intp)

    walk = partial(_nearest_next, survey, choices=neighbours, backtrack=moves == "backtracking")
    return _follow(survey, links, walk, to_base)


def rd_vt(survey: Survey, *, tree: Spanning = "metres", to_base: bool = False) -> Plan:
    """From the sensor nearest the start, through the spanning tree in preorder.

    RD-VT, a baseline of the RP-MR and RP-MS paper.
    """
    links = spanning_etx(survey, tree).sorted_indices()
    return _follow(
        survey, links, lambda first: depth_first_order(links, first)[0].tolist(), to_base
    )


def rp_ug(
    survey: Survey,
    *,
    root: Literal["start", "median", "random"] = "start",
    routes: Literal["nearest", "rootward"] = "nearest",
    to_base: bool = False,
) -> Plan:
    """Adds the stop that saves most metres of data path for each metre that it adds to the tour.

    RP-UG, the utility-based greedy baseline of the RPS-LB paper.

    `root` is the first stop, which stands for the paper's base station: the sensor nearest the
    start, the spanning tree's median, or one drawn with the survey's seed. With `routes` set to
    rootward, readings only ever travel towards that root, and wait at the first stop they meet.
    """
    candidates = possible_stops(survey, depot=survey.base)
    if not len(candidates):
        return stay_at_base(survey)
    links, first = spanning_metres(survey), int(candidates[0])
    if root == "median":
        first = Tree(links, first).median(survey.rate, candidates)
    elif root == "random":
        first = int(np.random.default_rng(abs(survey.seed)).choice(candidates))
    if routes == "rootward":
        links = Tree(links, first).downward()
    stops = _by_utility(survey, links, first, candidates)
    return along_tree(survey, links, stops, to_base)


def _by_utility(survey: Survey, links: csr_array, first: int, candidates: Indices) -> list[int]:
    positions = survey.positions
    away = np.hypot(*(positions[candidates] - positions[first]).T)
    # Dropping those that can never fit saves a fifth of `plan` at 2,400 sensors.
    candidates = candidates[2 * away <= survey.tour_limit]
    to_first = dijkstra(links, indices=first)
    component = np.isfinite(to_first)
    rate, to_stop = survey.rate[component], to_first[component]
    to_candidate = dijkstra(links, indices=candidates)[:, component]
    stops, shortest = [first], True
    while True:
        points = tour_points(survey, stops)
        added, position = cheapest_insertions(points, positions[candidates])
        saved = np.maximum(to_stop - to_candidate, 0) @ rate
        utility = saved / np.maximum(added, MIN_DETOUR)
        utility[tour_length(points) + added > survey.tour_limit] = 0
        if utility[best := int(utility.argmax())] > 0:
            stops.insert(position[best] - survey.base, int(candidates[best]))
            to_stop, shortest = np.minimum(to_stop, to_candidate[best]), False
        elif shortest:
            return stops
        else:
            # Insertions leave the tour longer than necessary, so reordering may fit more stops.
            stops, shortest = in_best_order(survey, stops), True


def _follow(
    survey: Survey, links: csr_array, walk: Callable[[int], Iterable[int]], to_base: bool
) -> Plan:
    """Stop at each sensor of a walk, for as long as the way home keeps the tour limit."""
    candidates = possible_stops(survey, depot=survey.base)
    if not len(candidates):
        return stay_at_base(survey)
    first = int(candidates[0])
    positions = survey.positions
    home = survey.start if survey.base else positions[first]
    stops, driven = [first], from_start(survey)[first] * survey.base
    for sensor in islice(walk(first), 1, None):
        driven += math.dist(positions[stops[-1]], positions[sensor])
        if driven + math.dist(positions[sensor], home) > survey.tour_limit:
            break
        stops.append(sensor)
    return along_tree(survey, links, list(dict.fromkeys(stops)), to_base)


def _nearest_next(
    survey: Survey, first: int, choices: Callable[[int], Indices], backtrack: bool = False
) -> Iterator[int]:
    unvisited, path = np.ones(len(survey), dtype=bool), [first]
    while path:
        yield (sensor := path[-1])
        unvisited[sensor] = False
        left = choices(sensor)
        if len(left := left[unvisited[left]]):
            away = np.hypot(*(survey.positions[left] - survey.positions[sensor]).T)
            path.append(int(left[away.argmin()]))
        else:
            path = path[:-1] if backtrack else []
