from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from surveys import random_survey, survey_of

from motefield.sink.planners.parts.plan import PlanError, unreachable
from motefield.sink.planners.parts.validate import validate
from motefield.sink.planners.watershed.planner import MOST_ROUNDS, watershed
from motefield.sink.planners.watershed.rules import relay_clusters

# Head 1 has members 4 and 7. Head 13 has one member, 10, which hears both of those.
DIAMOND = survey_of(
    [(0, 0), (10, 5), (10, -5), (20, 0), (25, 0)],
    links=dict.fromkeys([(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)], 1),
    energy=[100, 60, 20, 10, 90],
    tour_limit=10,
)


def field(seed=1):
    energy = np.random.default_rng(seed).uniform(5, 10, 100)
    return random_survey(100, seed=seed, width=200, height=200, reach=40, energy=energy)


def test_a_gateway_uses_its_relays_in_proportion_to_their_energies():
    plan = watershed(DIAMOND, rebuild=0)
    assert {phase.stops for phase in plan.phases} == {(1,)}
    assert {phase.parents[13] for phase in plan.phases} == {10}
    assert Counter(phase.parents[10] for phase in plan.phases) == {4: 6, 7: 2}
    assert plan.lifetime == pytest.approx(10 / (2 * 2e-4 + 1e-4) * 10)


def test_a_member_takes_the_path_whose_poorest_sensor_is_richest():
    # Sensor 10 is nearer to the head through 4, but 4 is poorer than 10 itself.
    survey = survey_of(
        [(0, 0), (10, 0), (10, 9), (20, 0)],
        links=dict.fromkeys([(0, 1), (0, 2), (1, 3), (2, 3)], 1),
        energy=[100, 20, 60, 50],
    )
    assert watershed(survey, rebuild=0).phases[0].parents == {1: None, 4: 1, 7: 1, 10: 7}


@pytest.mark.parametrize("seed", [1, 2])
def test_rebuilding_moves_the_tour_each_period_and_lengthens_life(seed):
    survey = field(seed)
    never, rebuilt = watershed(survey, rebuild=0), watershed(survey, rebuild=1000)
    assert validate(survey, never) == validate(survey, rebuilt) == []
    assert len({phase.stops for phase in never.phases}) == 1
    assert rebuilt.lifetime > never.lifetime
    ends = np.cumsum([phase.duration for phase in rebuilt.phases])[:-1]
    moved = [a.stops != b.stops for a, b in zip(rebuilt.phases, rebuilt.phases[1:], strict=False)]
    assert any(moved)
    assert ends[moved] == pytest.approx(ends[moved].round(-3))


def test_huge_batteries_stretch_the_period_and_say_so():
    survey = replace(DIAMOND, energy=DIAMOND.energy * 1e9)
    plan = watershed(survey, subphases=2, max_iterations=1)
    assert len(plan.phases) <= 2 * MOST_ROUNDS
    assert "instead of every 5000 s" in plan.notes[-1]
    assert validate(survey, plan) == []


def test_with_no_head_in_reach_the_sink_collects_by_the_start():
    survey = survey_of([(1, 0), (20, 0), (40, 0)], energy=[1, 2, 3], tour_limit=5)
    plan = watershed(survey, rebuild=0)
    assert plan.phases[0].parents == {1: None, 4: 1, 7: 4}
    assert "no cluster head" in plan.notes[0]


def test_a_rich_stray_does_not_take_the_tour_from_the_network():
    survey = survey_of(
        [(-20, 0), (20, 0), (30, 0), (40, 0)], energy=[99, 3, 2, 1], reach=10, tour_limit=45
    )
    assert unreachable(survey, watershed(survey).phases) == [1]


@pytest.mark.parametrize("option", [{"rebuild": -1}, {"subphases": 0}])
def test_a_bad_option_is_named(option):
    with pytest.raises(PlanError, match=next(iter(option))):
        watershed(DIAMOND, **option)


@pytest.mark.parametrize(("head_energy", "expected"), [(False, [60, 50]), (True, [100, 90])])
def test_the_cluster_tree_weighs_the_mean_or_the_head(monkeypatch, head_energy, expected):
    weighed = []

    def spying(clusters, rendezvous):
        weighed[:] = [cluster.energy for cluster in clusters]
        return relay_clusters(clusters, rendezvous)

    monkeypatch.setattr("motefield.sink.planners.watershed.planner.relay_clusters", spying)
    watershed(DIAMOND, rebuild=0, head_energy=head_energy)
    assert weighed == expected
