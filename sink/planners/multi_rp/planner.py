"""Several sets of rendezvous points used in turn, each drawn from one level of a routing tree."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from ..parts.hops import Forest, HopGraph
from ..parts.plan import Phase, Plan, PlanError, load
from ..parts.round_trip import anchor_stops, fitted, touring_phase, within_reach
from ..parts.schedule import in_turn
from ..parts.survey import Floats, Survey


def multi_rp(survey: Survey, *, sigma: float = 0.0, skip_unblendable: bool = False) -> Plan:
    """Evenly spaced rendezvous sets from each level of a tree, used in turn.

    A linear programme shares the time among the sets. With `sigma` above zero it sees only the
    best few: sets are admitted until one changes the estimate of the busiest sensor's joules per
    lap by less than `sigma`. A set that cannot be blended in ends that, unless `skip_unblendable`.

    Source: the heuristic of the multi-RP paper, on multiple sets of rendezvous points used in turn.
    """
    if not sigma >= 0:
        raise PlanError(f"sigma must be zero or more, not {sigma:g}")
    phases, notes = phases_by_level(survey, within_level)
    kept = best_few(survey, phases, sigma, skip_unblendable)
    return Plan(phases=in_turn(survey, kept), notes=notes)


def phases_by_level(
    survey: Survey, gather: Callable[[HopGraph, list[int], list[int]], Forest]
) -> tuple[list[Phase], tuple[str, ...]]:
    """A phase for each rendezvous set, and any notes. `gather` routes a level to its points."""
    graph = HopGraph(survey)
    anchors = anchor_stops(survey, graph)
    # Where no base hears the field, the tree grows from a sensor near the start instead.
    levels = graph.layers(graph.beside_base or anchors[:1])
    fixed = anchors if graph.beside_base else anchors[1:]
    tree = least_children_tree(graph, levels)
    phases = []
    for depth, points, stops in _rendezvous_sets(survey, levels, fixed):
        forest = gather(graph, levels[depth], points)
        if graph.beside_base:
            forest = tree | forest
        else:
            for sensor, parent in tree.items():
                if parent in forest:
                    forest[sensor] = parent
        phases.append(touring_phase(survey, stops, graph.complete(forest | dict.fromkeys(fixed))))
    if not phases:
        alone = touring_phase(survey, anchors, graph.complete(tree | dict.fromkeys(fixed)))
        return [alone], ("No rendezvous set beyond the tree's first level fits the tour limit.",)
    return phases, ()


def within_level(graph: HopGraph, level: list[int], points: list[int]) -> Forest:
    return graph.nearest(dict.fromkeys(points, 0), within=set(level))[0]


def least_children_tree(graph: HopGraph, levels: list[list[int]]) -> Forest:
    """Each sensor joins the neighbour one level up that has fewest children so far."""
    tree: Forest = dict.fromkeys(levels[0])
    children: Counter[int] = Counter()
    for level in graph.uplinks(levels):
        for sensor, choices in level.items():
            tree[sensor] = parent = min(choices, key=children.__getitem__)
            children[parent] += 1
    return tree


def evenly_spaced(ring: list[int], size: int) -> list[list[int]]:
    """Every ⌈len(ring) / size⌉th sensor, from each offset. Counting past the end wraps round."""
    step = math.ceil(len(ring) / size)
    return [
        list(dict.fromkeys(ring[(first + turn * step) % len(ring)] for turn in range(size)))
        for first in range(step)
    ]


def sets_worth_keeping(joules: Floats, sigma: float, skip_unblendable: bool = False) -> int:
    """The paper's k_max, from each set's row of joules per lap, best set first.

    Each further set is blended in until its busiest sensor and the first set's spend the same.
    A set that allows no such blend changes nothing, and so ends the cut unless `skip_unblendable`.
    """
    blend = joules[0]
    busiest = blend.argmax()
    for count, added in enumerate(joules[1:], start=2):
        relief = added.max() - added[busiest]
        excess = max(blend[busiest] - blend[added.argmax()], 0.0)
        if skip_unblendable and not (relief and excess):
            continue
        share = relief / (relief + excess) if relief + excess else 1.0
        before, blend = blend[busiest], share * blend + (1 - share) * added
        if abs(blend[busiest] - before) < sigma:
            return count
    return len(joules)


def _rendezvous_sets(
    survey: Survey, levels: list[list[int]], fixed: list[int]
) -> Iterator[tuple[int, list[int], list[int]]]:
    """Algorithm 1: each set's level, its points, and its tour, which includes `fixed`."""
    candidates = set(within_reach(survey))
    east, north = (survey.positions - survey.start).T
    bearing = np.arctan2(east, north)
    most = len(survey)
    for depth, level in enumerate(levels[1:], start=1):
        ring = sorted(candidates.intersection(level), key=lambda s: (bearing[s], s))
        for size in range(min(most, len(ring)), 0, -1):
            found = [
                (depth, points, stops)
                for points in evenly_spaced(ring, size)
                if (stops := fitted(survey, points + fixed))
            ]
            if found:
                yield from found
                most = size
                break


def best_few(
    survey: Survey, phases: list[Phase], sigma: float, skip_unblendable: bool = False
) -> list[Phase]:
    """The phases that the cut at `sigma` keeps; all of them at zero."""
    if not sigma:
        return phases
    lap = survey.tour_limit / survey.speed
    joules = lap * np.array([load(survey, phase).power for phase in phases])
    order = np.argsort(joules.max(axis=1), kind="stable")
    count = sets_worth_keeping(joules[order], sigma, skip_unblendable)
    return [phases[index] for index in order[:count]]
