from itertools import permutations

import numpy as np
import pytest

from motefield.sink.planners.parts.tour import cheapest_insertion, tour_length
from motefield.sink.planners.watershed.rules import (
    Cluster,
    relay_clusters,
    team_trajectory,
    trajectory,
    uphill,
)

AREA = ((0, 0), (400, 300))
CENTRE = (200, 150)


def cluster(head, position, energy=50, neighbours=()):
    return Cluster(head, position, energy, frozenset(neighbours))


@pytest.mark.parametrize(
    ("neighbours", "parent"),
    [
        pytest.param([(1, 60, 5), (2, 90, 40), (9, 50, 1)], 1, id="steepest, not richest"),
        pytest.param([(4, 50, 1), (6, 50, 8), (7, 50, 9)], 6, id="nearest equal with a higher id"),
        pytest.param([(4, 50, 1), (9, 49, 1)], None, id="a head"),
        pytest.param([], None, id="alone"),
        pytest.param([(1, 51, 0), (2, 52, 0), (3, 99, 1)], 2, id="coincident"),
        pytest.param([(1, 60, 5), (2, 60, 5)], 2, id="tie"),
    ],
)
def test_a_sensor_climbs_the_energy_slope_whatever_order_it_heard_in(neighbours, parent):
    assert {uphill(5, 50, order) for order in permutations(neighbours)} == {parent}


@pytest.mark.parametrize("seed", range(5))
def test_the_trajectory_is_within_the_limit_and_no_other_head_fits(seed):
    draw = np.random.default_rng(seed)
    where = {head: tuple(draw.uniform(*AREA)) for head in range(30)}
    clusters = [cluster(head, where[head], draw.uniform(50, 100)) for head in where]
    heads = trajectory(clusters, CENTRE, AREA, 500)
    assert heads == trajectory(clusters[::-1], CENTRE, AREA, 500)
    tour = [CENTRE, *map(where.pop, heads)]
    assert tour_length(tour) <= 500
    assert all(tour_length(tour) + cheapest_insertion(tour, p)[0] > 500 for p in where.values())


@pytest.mark.parametrize("starts", [[CENTRE] * 3, [(0, 0), CENTRE, (400, 100)]])
@pytest.mark.parametrize("seed", range(3))
def test_a_team_shares_the_heads_until_no_other_fits_any_tour(seed, starts):
    draw = np.random.default_rng(seed)
    where = {head: tuple(draw.uniform(*AREA)) for head in range(40)}
    clusters = [cluster(head, where[head], draw.uniform(50, 100)) for head in where]
    team = team_trajectory(clusters, starts, AREA, 350)
    assert all(team)
    tours = [[start, *map(where.pop, heads)] for start, heads in zip(starts, team, strict=True)]
    assert where
    for tour in tours:
        assert (length := tour_length(tour)) <= 350
        assert all(length + cheapest_insertion(tour, p)[0] > 350 for p in where.values())


def test_a_head_goes_to_the_sink_whose_tour_stays_shortest():
    clusters = [cluster(1, (75, 150), 50), cluster(2, (325, 150), 60)]
    assert team_trajectory(clusters, [CENTRE] * 2, AREA, 1000) == [[2], [1]]
    assert team_trajectory(clusters, [(0, 0), (9e3, 0), (400, 0)], AREA, 1000) == [[1], [], [2]]
    assert team_trajectory([], [CENTRE] * 2, AREA, 1000) == [[], []]


def test_the_richer_of_two_heads_on_the_ring_is_visited():
    clusters = [cluster(1, (75, 150), 50), cluster(2, (325, 150), 60)]
    assert trajectory(clusters, CENTRE, AREA, 250) == [2]
    assert trajectory(clusters, CENTRE, AREA, 249) == []
    assert trajectory([], CENTRE, AREA, 250) == []


def test_a_head_on_the_ring_beats_a_richer_one_off_it():
    clusters = [cluster(1, (75, 150), 50), cluster(2, (300, 150), 90)]
    assert trajectory(clusters, CENTRE, AREA, 250) == [1]


def test_a_head_at_the_depot_needs_no_tour():
    assert trajectory([cluster(1, (0, 0))], (0, 0), ((0, 0), (0, 0)), 0) == [1]


def test_a_cluster_joins_the_tree_through_the_richer_relay():
    def relays(rendezvous_energy):
        clusters = [
            cluster(1, (0, 0), rendezvous_energy, {2, 3}),
            cluster(2, (10, 0), 50, {1, 3}),
            cluster(3, (20, 0), 50, {1, 2}),
        ]
        return relay_clusters(clusters, {1})

    assert relays(60) == {1: (), 2: (1,), 3: (1,)}
    assert relays(40) == {1: (), 2: (1,), 3: (1, 2)}


def test_a_cluster_relays_only_through_known_clusters_that_it_lists():
    clusters = [
        cluster(1, (0, 0), neighbours={2, 3}),
        cluster(2, (0, 0), neighbours={1, 99}),
        cluster(3, (5, 0), neighbours={2}),
        cluster(4, (9, 0), neighbours={99}),
    ]
    assert relay_clusters(clusters, {1, 99}) == {1: (), 2: (1,), 3: (2,)}
