import random
from collections import Counter
from itertools import product

import networkx as nx
import numpy as np
import pytest
from surveys import random_survey, survey_of

from motefield.sink.planners.parts.hops import HopGraph
from motefield.sink.planners.sojourn.balanced_tree import (
    balanced_tree,
    breadth_first_tree,
    random_parent_tree,
    rooted_tree,
    spread_evenly,
)


def route(tree, sensor):
    return [sensor] if tree[sensor] is None else [sensor, *route(tree, tree[sensor])]


def branch_sizes(tree):
    return Counter(route(tree, sensor)[-1] for sensor in tree)


def test_spreading_equals_brute_force():
    draw = random.Random(1)
    for _ in range(200):
        choices = {guest: draw.sample(range(5), draw.randint(1, 3)) for guest in range(10, 18)}
        earlier = Counter(draw.choices(range(5), k=draw.randrange(8)))
        chosen = spread_evenly(choices, earlier)
        loads = [
            sorted((earlier + Counter(hosts)).values(), reverse=True)
            for hosts in (chosen.values(), *product(*choices.values()))
        ]
        assert all(chosen[guest] in hosts for guest, hosts in choices.items())
        assert loads[0] == min(loads)


@pytest.mark.parametrize("seed", range(15))
def test_each_layer_leaves_the_busiest_branch_as_light_as_it_can_be(seed):
    graph = HopGraph(random_survey(18, seed=seed, reach=36))
    layers = graph.layers([0, *graph.neighbours[0]])
    tree = balanced_tree(graph, layers[0])
    grown = dict.fromkeys(layers[0])
    for layer in layers[1:]:
        options = [{route(grown, p)[-1] for p in graph.neighbours[s] if p in grown} for s in layer]
        sizes = branch_sizes(grown)
        least = min(max((sizes + Counter(pick)).values()) for pick in product(*options))
        grown |= {sensor: tree[sensor] for sensor in layer}
        assert max(branch_sizes(grown).values()) == least
    assert grown == tree


def test_the_papers_example_splits_seven_sensors_three_to_four():
    # Section 3.2: x1 and x3 weigh 3 and x2 has no part in the third layer. The text gives the
    # split but not the links, so here y3 to y5 hear both branches.
    links = [(0, 3), (0, 4), (1, 5), (2, 6), (2, 7)]
    links += [(parent, y) for parent in (3, 4) for y in range(8, 13)]
    links += [(parent, y) for parent in (6, 7) for y in range(10, 15)]
    graph = HopGraph(survey_of(np.zeros((15, 2)), links=dict.fromkeys(links, 1)))
    tree = balanced_tree(graph, [0, 1, 2])
    assert sorted(branch_sizes(tree).values()) == [2, 3 + 3, 3 + 4]
    assert max(Counter(tree[y] for y in range(8, 15)).values()) == 2
    assert max(branch_sizes(breadth_first_tree(graph, [0, 1, 2])).values()) == 3 + 5


@pytest.mark.parametrize("build", [balanced_tree, breadth_first_tree])
def test_every_route_has_fewest_hops(build):
    survey = random_survey(80, reach=20)
    tree = build(HopGraph(survey), [0])
    hops = nx.single_source_shortest_path_length(nx.Graph(survey.etx), 0)
    assert {sensor: len(route(tree, sensor)) - 1 for sensor in tree} == hops


def test_a_random_parent_is_any_neighbour_one_layer_up():
    # 0 and 1 are the first layer, 2 hears both, and 3 hears only 2.
    links = {(0, 2): 1, (1, 2): 1, (2, 3): 1}
    graph = HopGraph(survey_of([(0, 0), (1, 0), (2, 0), (3, 0)], links=links))
    draw = random.Random(1)
    trees = [random_parent_tree(graph, [0, 1], draw) for _ in range(400)]
    assert Counter(tree[2] for tree in trees) == pytest.approx({0: 200, 1: 200}, abs=30)
    assert {(tree[0], tree[1], tree[3]) for tree in trees} == {(None, None, 2)}


def test_a_rooted_tree_takes_every_reading_through_the_stop():
    graph = HopGraph(random_survey(60))
    first_layer = [0, *graph.neighbours[0]]
    tree, balanced = rooted_tree(graph, first_layer), balanced_tree(graph, first_layer)
    assert branch_sizes(tree) == {0: 60}
    assert all(route(tree, sensor)[:-1] == route(balanced, sensor) for sensor in range(1, 60))
