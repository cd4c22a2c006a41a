"""Fewest-hop trees to a standing sink, by Liang, Luo and Xu."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from random import Random

from ..parts.hops import Forest, HopGraph


def balanced_tree(graph: HopGraph, first_layer: Sequence[int]) -> Forest:
    """Add layer after layer so that the busiest sensor of the first has fewest descendants.

    Each new sensor is given first an ancestor in the first layer, then a parent in that ancestor's
    branch, so that children too are spread as evenly as they can be.
    """
    tree: Forest = dict.fromkeys(first_layer)
    ancestor = {sensor: sensor for sensor in tree}
    for above in graph.uplinks(graph.layers(first_layer)):
        branches = {s: sorted({ancestor[other] for other in above[s]}) for s in above}
        ancestor |= spread_evenly(branches, Counter(ancestor.values()))
        parents = {s: [p for p in above[s] if ancestor[p] == ancestor[s]] for s in branches}
        tree |= spread_evenly(parents, {})
    return tree


def rooted_tree(graph: HopGraph, first_layer: Sequence[int]) -> Forest:
    """The balanced tree, in which the stop, listed first, relays for all its neighbours."""
    stop = first_layer[0]
    relayed = [sensor for sensor in graph.neighbours[stop] if sensor in first_layer]
    return balanced_tree(graph, first_layer) | dict.fromkeys(relayed, stop)


def breadth_first_tree(graph: HopGraph, first_layer: Sequence[int]) -> Forest:
    """Each sensor joins the first neighbour to find it."""
    tree: Forest = dict.fromkeys(first_layer)
    found = list(tree)
    for sensor in found:
        for other in graph.neighbours[sensor]:
            if other not in tree:
                tree[other] = sensor
                found.append(other)
    return tree


def random_parent_tree(graph: HopGraph, first_layer: Sequence[int], rng: Random) -> Forest:
    """Each sensor joins any of its neighbours one layer up, all equally likely."""
    tree: Forest = dict.fromkeys(first_layer)
    for above in graph.uplinks(graph.layers(first_layer)):
        tree |= {sensor: rng.choice(parents) for sensor, parents in above.items()}
    return tree


def spread_evenly(
    choices: Mapping[int, Sequence[int]], earlier_load: Mapping[int, int]
) -> dict[int, int]:
    """An optimal semi-matching: each sensor gets one of its choices, minimising the largest load.

    The paper solves a maximum flow for each trial capacity. Here each sensor takes the augmenting
    path that ends at the least loaded target, which reaches the same optimum and balances the
    lighter targets as well.
    """
    load = {
        target: earlier_load.get(target, 0) for targets in choices.values() for target in targets
    }
    assigned: dict[int, list[int]] = {target: [] for target in load}
    target_of: dict[int, int] = {}
    for new in sorted(choices, key=lambda sensor: len(choices[sensor])):
        reached_by = dict.fromkeys(choices[new], new)
        reached = list(reached_by)
        lightest = min(load[target] for target in reached)
        for target in reached:
            # The loads so far are optimal, so no path leads from a target to one lighter by two.
            # Skipping those searches saves about 6% of `plan` with cspli at 400 sensors.
            if load[target] > lightest:
                continue
            for sensor in assigned[target]:
                for other in choices[sensor]:
                    if other not in reached_by:
                        reached_by[other] = sensor
                        reached.append(other)
        target = min(reached, key=load.__getitem__)
        load[target] += 1
        while True:
            sensor = reached_by[target]
            assigned[target].append(sensor)
            target, target_of[sensor] = target_of.get(sensor, target), target
            if sensor == new:
                break
            assigned[target].remove(sensor)
    return target_of
