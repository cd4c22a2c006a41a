from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from surveys import random_survey, survey_of

from motefield.sink.planners.parts.plan import PlanError, load
from motefield.sink.planners.parts.trees import Tree, spanning_metres
from motefield.sink.planners.parts.validate import validate
from motefield.sink.planners.rps_lb.planner import MedianSubtree, recruited_stops, rps_lb, rps_lb_d

# S0 to S4 of the paper's Figure 4, with ids to match.
FIGURE_4 = survey_of(
    [(0, 0), (10, 0), (5, -8), (20, 5), (20, -5)],
    links=dict.fromkeys([(0, 1), (0, 2), (1, 2), (1, 3), (1, 4)], 1),
    ids=(0, 1, 2, 3, 4),
)
# Arms of four, four and two sensors, 10 m apart, round sensor 1.
STAR = survey_of(
    [(0, 0), *[(x, 0) for x in (10, 20, 30, 40, -10, -20, -30, -40)], (0, 10), (0, 20)], reach=10
)


def test_figure_2_gives_its_distance_sums_and_median():
    edges = {"ED": 3, "EG": 4, "EC": 3, "CB": 4, "CF": 5, "BA": 5}
    place = "ABCDEFG".index
    links = {tuple(map(place, ends)): length for ends, length in edges.items()}
    tree = Tree(survey_of(np.zeros((7, 2)), links=links).etx, place("E"))
    sums = tree.gathering_costs(np.ones(7))
    assert [sums[place(node)] for node in "EDGCA"] == [37, 52, 57, 34, 71]
    assert tree.median(np.ones(7), np.arange(7)) == place("C")


@pytest.mark.parametrize("seed", range(10))
def test_the_median_equals_brute_force(seed):
    rate = np.random.default_rng(seed).uniform(0, 5, 25)
    links = spanning_metres(random_survey(25, seed=seed, reach=150))
    metres = nx.floyd_warshall_numpy(nx.from_scipy_sparse_array(links))
    tree = Tree(links, seed)
    assert tree.gathering_costs(rate) == pytest.approx(metres @ rate)
    assert tree.median(rate, np.arange(25)) == (metres @ rate).argmin()


@pytest.mark.parametrize(
    ("size", "boundary"),
    [
        (0, [(0, 0)]),
        (10, [(-5, 0), (0, 0), (5, 0)]),
        (40, [(-20, 0), (0, 0), (20, 0)]),
        (46, [(-22, 0), (0, 2), (22, 0)]),
        (999, [(-40, 0), (0, 20), (40, 0)]),
    ],
)
def test_the_subtree_grows_into_its_largest_branches_at_an_equal_rate(size, boundary):
    subtree = MedianSubtree(STAR, Tree(spanning_metres(STAR), 0))
    assert subtree.boundary(size) == pytest.approx(np.array(boundary))


def test_stops_are_the_sensors_nearest_the_rim_and_the_rest_send_to_the_nearest():
    (phase,) = rps_lb(replace(STAR, tour_limit=84)).phases
    assert sorted(STAR.positions[STAR.index[stop], 0] for stop in phase.stops) == [-20, 0, 20]
    assert phase.length == 80
    assert load(STAR, phase).cost == 11


def test_a_rim_that_snaps_past_the_limit_is_taken_back():
    # The rim reaches ±19 m, whose nearest sensors would need 80 m.
    (phase,) = rps_lb(replace(STAR, tour_limit=76)).phases
    assert phase.length == 40


@pytest.mark.parametrize("slack", [0, -1, float("nan")])
def test_slack_must_be_positive(slack):
    with pytest.raises(PlanError, match="slack"):
        rps_lb(STAR, slack=slack)


def test_figure_4_gives_its_tree_and_recruits_s1():
    (alone,) = rps_lb_d(replace(FIGURE_4, tour_limit=0)).phases
    assert alone.parents == {0: None, 1: 0, 2: 0, 3: 1, 4: 1}
    (phase,) = rps_lb_d(replace(FIGURE_4, tour_limit=21)).phases
    assert phase.stops == (0, 1)
    assert phase.parents == {0: None, 1: None, 2: 0, 3: 1, 4: 1}


def test_the_next_busiest_recruits_when_the_busiest_has_no_child_in_reach():
    # After S1 the reach is 10 m: short of S3 and S4, but enough for S0 to take S2.
    assert sorted(rps_lb_d(replace(FIGURE_4, tour_limit=40)).phases[0].stops) == [0, 1, 2]


@pytest.mark.parametrize("base", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_plans_on_the_papers_field_are_sound(seed, base):
    survey = random_survey(200, seed=seed, width=500, height=500, reach=100, base=base)
    flooded, spanning = rps_lb_d(survey), rps_lb_d(survey, tree="mst")
    for plan in (rps_lb(survey), flooded, spanning):
        assert validate(survey, plan) == []
    assert load(survey, flooded.phases[0]).cost < load(survey, spanning.phases[0]).cost


def test_any_neighbour_may_be_recruited_where_no_child_is_in_reach():
    # The tree is the chain 1, 4, 7, 10. The first stop also hears 7, which is nearer than 4.
    links = dict.fromkeys([(0, 1), (1, 2), (2, 3), (0, 2)], 1)
    field = survey_of([(0, 0), (20, 0), (5, 0), (5, 30)], links=links, tour_limit=10)
    chain = Tree(survey_of(field.positions, links=dict(list(links.items())[:3])).etx, 0)
    assert recruited_stops(field, chain) == [0]
    assert recruited_stops(field, chain, any_neighbour=True) == [0, 2]
    wide = random_survey(80, tour_limit=150)
    assert validate(wide, rps_lb_d(wide, any_neighbour=True)) == []
