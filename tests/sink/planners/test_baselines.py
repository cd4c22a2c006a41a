from dataclasses import replace

import pytest
from surveys import random_survey, survey_of

from motefield.sink.planners.baselines.on_trees import greedy, nn, rd_vt, rp_ug
from motefield.sink.planners.baselines.wrp import wrp
from motefield.sink.planners.parts.validate import validate
from motefield.sink.planners.rp_mr_ms import rp_mr, rp_ms

# Sensor 1 at the start, a long arm east (4, 7, 10) and a near dead end west (13).
ARMS = survey_of([(0, 0), (10, 0), (20, 0), (30, 0), (-5, 0)], reach=10, tour_limit=50)


def stops(planner, survey=ARMS, **options):
    return planner(survey, **options).phases[0].stops


def test_nn_takes_the_nearest_sensor_while_it_can_get_home():
    assert stops(nn) == (1, 13, 4, 7)
    assert stops(nn, replace(ARMS, tour_limit=49)) == (1, 13, 4)


def test_greedy_moves_only_between_radio_neighbours():
    assert stops(greedy) == (1, 13)


def test_rd_vt_finishes_a_branch_before_the_next():
    assert stops(rd_vt) == (1, 4, 7)
    assert stops(rd_vt, replace(ARMS, tour_limit=70)) == (1, 4, 7, 10, 13)


def test_rp_ug_weighs_saving_against_added_length():
    # Sensor 4 saves 30 m of path for 20 m of tour; sensor 13 saves 5 m a reading for 10 m.
    short = replace(ARMS, tour_limit=20)
    assert stops(rp_ug, short) == (1, 4)
    assert stops(rp_ug, replace(short, rate=ARMS.rate * [1, 1, 1, 1, 4])) == (1, 13)


def test_rp_ug_can_begin_at_the_median_or_a_seeded_random_sensor():
    still = replace(ARMS, tour_limit=0)
    assert stops(rp_ug, still, root="median") == (4,)
    drawn = [stops(rp_ug, replace(still, seed=seed % 6), root="random") for seed in range(12)]
    assert drawn[:6] == drawn[6:]
    assert len(set(drawn)) > 1


@pytest.mark.parametrize("planner", [nn, greedy, rd_vt, rp_ug])
@pytest.mark.parametrize("base", [False, True])
def test_plans_on_a_lossy_field_are_sound(planner, base):
    survey = random_survey(150, width=200, height=200, lossy=True, base=base, start=(0, 0))
    assert validate(survey, planner(survey)) == []


def test_rootward_readings_never_travel_away_from_the_root():
    field = random_survey(60, reach=30, tour_limit=120)
    rooted = rp_ug(replace(field, tour_limit=0)).phases[0].parents

    def turned(**options):
        parents = rp_ug(field, **options).phases[0].parents
        return [
            sensor for sensor, parent in parents.items() if parent not in (None, rooted[sensor])
        ]

    assert turned() and not turned(routes="rootward")
    assert len(stops(rp_ug, field, routes="rootward")) > 1
    assert not validate(field, rp_ug(field, routes="rootward"))


def test_greedy_on_the_tree_ends_at_a_dead_end_or_drives_back_out():
    heard = survey_of(ARMS.positions, reach=15, tour_limit=50)
    assert stops(greedy, heard) == (1, 13, 4, 7)
    assert stops(greedy, heard, moves="tree") == (1, 13)
    assert stops(greedy, heard, moves="backtracking") == (1, 13, 4, 7)
    assert stops(greedy, replace(heard, tour_limit=49), moves="backtracking") == (1, 13, 4)


@pytest.mark.parametrize("planner", [greedy, rd_vt, rp_mr, rp_ms])
def test_the_tree_of_least_etx_leaves_out_a_short_poor_link(planner):
    links = {(0, 1): 1.9, (0, 2): 1.2, (1, 2): 1.1}
    field = survey_of([(0, 0), (5, 0), (0, 20)], links=links, tour_limit=0)

    def edges(**options):
        parents = planner(field, **options).phases[0].parents
        return {frozenset(edge) for edge in parents.items() if None not in edge}

    assert edges() == {frozenset((1, 4)), frozenset((1, 7))}
    assert edges(tree="etx") == {frozenset((4, 7)), frozenset((1, 7))}


def test_wrp_can_end_at_the_first_sensor_that_does_not_fit():
    # The base hears 1 and 10. Sensor 4 weighs 2 readings × 2 hops and is beyond the tour's reach.
    places = [(10, 0), (20, 0), (30, 0), (-10, 0)]
    field = survey_of(places, reach=10, base=True, tour_limit=25)
    assert stops(wrp, field) == (1,)
    assert stops(wrp, field, skip=False) == ()
