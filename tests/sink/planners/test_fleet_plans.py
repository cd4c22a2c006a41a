"""Plans for several sinks."""

import math
from dataclasses import replace

import pytest
from surveys import random_survey, survey_of

from motefield.sink.planners.bound.program import bound_for
from motefield.sink.planners.maxlife import maxlife, replan
from motefield.sink.planners.parts.buffers import largest_backlog, within_buffers
from motefield.sink.planners.parts.deadline import plan_for_deadline
from motefield.sink.planners.parts.plan import Phase, Plan
from motefield.sink.planners.parts.tour import tour_length
from motefield.sink.planners.parts.validate import validate
from motefield.sink.planners.watershed.planner import watershed

APART, TOGETHER = ((20, 30), (80, 30), (50, 80)), ((50, 50),) * 3
# Sensors 1, 4, 7, 10, 13 and 16 in a row, with a sink at each end.
ROW = survey_of(
    [(10 * x, 0) for x in range(1, 7)], reach=10, starts=((0, 0), (70, 0)), tour_limit=40
)
ENDS = Phase(
    duration=1,
    stops=(1, 16, 13),
    tours=((1,), (16, 13)),
    length=40,
    parents={1: None, 4: 1, 7: 4, 10: 7, 13: None, 16: None},
    depot=True,
)


def field(starts, **changes):
    settings = {"seed": 2, "reach": 28, "tour_limit": 90, "start": starts[0], "starts": starts}
    return random_survey(45, **settings | changes)


def quick(survey):
    return maxlife(survey, phases=4, effort=1)


def lengths(survey, plan):
    return [
        tour_length([start, *(survey.positions[survey.index[stop]] for stop in tour)])
        for phase in plan.phases
        for start, tour in zip(survey.starts, phase.tours, strict=True)
    ]


@pytest.fixture(scope="module")
def plan():
    return quick(field(APART))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, ""),
        ({"tours": ((1, 16, 13),)}, "it needs one tour for each sink, which is 2, not 1"),
        (
            {"tours": ((1,), (13, 16))},
            "its stops are not those of its tours, one tour after another",
        ),
        ({"tours": ((1,), (16, 99))}, "no such sensor: 99"),
        ({"length": 60}, "the longest tour is 40 m, not the 60 m stated"),
        ({"tours": ((1, 16), (13,)), "length": 120}, "tour 1 is 120 m, over the limit of 40 m"),
        ({"tours": (), "length": 120}, "the tour is 120 m, over the limit of 40 m"),
        ({"halts": (1, 16, 16), "length": 20}, ""),
        ({"depot": False, "length": 20}, ""),
        ({"standing": True, "stops": (1,)}, "a standing phase cannot have tours"),
    ],
)
def test_the_validator_measures_each_tour_from_its_own_start(changes, fault):
    faults = validate(ROW, Plan(phases=(replace(ENDS, **changes),)))
    assert faults == [f"phase 1: {fault}"] * bool(fault)


def test_a_stop_belongs_to_one_sink():
    twice = replace(ENDS, stops=(1, 13, 16, 13), tours=((1, 13), (16, 13)), length=100)
    faults = validate(replace(ROW, tour_limit=100), Plan(phases=(twice,)))
    assert faults == ["phase 1: stop 13 is in 2 tours"]


def test_a_stop_buffers_for_the_lap_of_its_own_sink():
    # Four sensors send every 10 s, through a lap of 20 m at 1 m/s and 1 s at the stop.
    assert largest_backlog(ROW, [ENDS]) == (pytest.approx(8.4), 21, 1)


def test_maxlife_finds_the_best_two_tours_of_a_row():
    # Each sink reaches two sensors, so a stop must relay one more: 2 sends and 1 receipt a period.
    assert maxlife(ROW, phases=1).lifetime == pytest.approx(50 / (5e-4 / 10))


def test_a_sink_leaves_a_near_sensor_to_another_to_reach_a_far_one():
    survey = survey_of([(10, 0), (-18, 0)], reach=1, starts=((0, 0), (25, 0)), tour_limit=40)
    assert [phase.tours for phase in quick(survey).phases] == [((4,), (1,))]


@pytest.mark.parametrize("base", [False, True])
@pytest.mark.parametrize("starts", [APART, TOGETHER])
def test_every_sink_works_and_the_field_lives_longer(starts, base):
    survey = field(starts, base=base, tour_limit=120)
    made = quick(survey)
    assert validate(survey, made) == []
    assert all(0 < length <= 120 for length in lengths(survey, made))
    assert made.lifetime > 1.2 * quick(replace(survey, starts=())).lifetime
    assert bound_for(survey, made) is None


@pytest.mark.parametrize("planner", [quick, watershed])
def test_a_sink_that_reaches_no_sensor_stays_at_its_start(planner):
    survey = field(((-500, 0), (50, 50)), energy=1)
    made = planner(survey)
    assert validate(survey, made) == []
    assert all(phase.tours == ((), phase.stops) for phase in made.phases)


def test_small_buffers_and_deadlines_shorten_every_tour(plan):
    small, timely = field(APART, buffer=60), field(APART, timely_tour=90)
    assert not within_buffers(small, plan.phases)
    assert within_buffers(small, quick(small).phases)
    assert max(lengths(timely, plan_for_deadline(quick, timely))) <= 81 < max(lengths(timely, plan))


def test_replanning_for_the_same_fleet_keeps_its_tours(plan):
    again = replan(field(APART), plan, phases=len(plan.phases), effort=0)
    assert [phase.tours for phase in again.phases] == [phase.tours for phase in plan.phases]


@pytest.mark.parametrize("starts", [APART[1:], APART[2:], (), APART[::-1], APART + TOGETHER[:1]])
def test_replanning_for_another_fleet_is_as_good_as_planning(plan, starts):
    survey = replace(field(APART), starts=starts)
    again = replan(survey, plan, phases=4)
    assert validate(survey, again) == []
    assert again.lifetime >= quick(survey).lifetime
    assert {len(phase.tours) for phase in again.phases} == {len(starts) if starts[1:] else 0}


def test_watershed_shares_its_heads_among_the_sinks():
    survey = field(APART, reach=20, energy=1)
    made = watershed(survey, rebuild=500)
    assert validate(survey, made) == []
    assert all(map(any, zip(*(phase.tours for phase in made.phases), strict=True)))


def test_with_no_head_in_reach_watershed_sends_the_nearest_sink():
    # The only head is sensor 16, which has the highest id.
    made = watershed(replace(ROW, starts=((0, -50), (0, 0))), rebuild=math.inf)
    assert [phase.tours for phase in made.phases] == [((), (1,))]
