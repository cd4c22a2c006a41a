"""A sink that only comes within radio range of its stops."""

import math
from dataclasses import replace
from itertools import product

import pytest
from emulated import clear_field, delivered_share

from motefield.harness import load_scenario, plan, survey
from motefield.sink.planners.parts.plan import load
from motefield.sink.planners.parts.tour import tour_length
from motefield.sink.planners.parts.validate import validate
from motefield.sink.planners.rp_mr_ms import rp_mr, rp_ms


def line(**sink):
    """Eleven sensors 10 m apart, each in range of those up to two places away."""
    field = {"positions": [[10 * place, 0] for place in range(11)]}
    radio = {"model": "disc", "range": 25}
    return survey(load_scenario({"field": field, "radio": radio, "sink": sink}))


@pytest.mark.parametrize("planner", [rp_mr, rp_ms])
def test_on_a_line_the_path_grows_by_the_range_at_each_end(planner):
    surveyed = line(start=[50, 0], tour_limit=45)
    [plain], [wider] = (planner(surveyed, in_range=on).phases for on in (False, True))
    assert (len(plain.stops), len(wider.stops), wider.length) == (3, 7, 40)


def test_with_a_base_the_tour_still_passes_it():
    surveyed = line(start=[0, 0], tour_limit=45, base=True)
    made = rp_ms(surveyed, in_range=True)
    [phase] = made.phases
    assert (len(phase.stops), phase.length, phase.depot) == (5, 40, True)
    assert validate(surveyed, made) == []


def test_with_no_sensor_in_reach_of_the_base_the_plan_is_as_without():
    surveyed = line(start=[0, 20], tour_limit=10, base=True)
    assert rp_ms(surveyed, in_range=True) == rp_ms(surveyed)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_other_halts_give_a_shorter_tour(seed):
    surveyed = survey(clear_field(10, 110, seed, sink__tour_limit=100, sink__base=True))
    [phase] = rp_ms(surveyed, in_range=True).phases
    places = surveyed.positions.tolist()
    near = [
        [p for p in places if math.dist(p, places[surveyed.index[s]]) <= 45] for s in phase.stops
    ]
    assert phase.length == pytest.approx(
        min(tour_length([surveyed.start, *h]) for h in product(*near))
    )


def test_the_validator_checks_the_halts():
    surveyed = line(start=[50, 0], tour_limit=45)
    made = rp_ms(surveyed, in_range=True)
    [phase] = made.phases

    def faults(**changes):
        return " ".join(validate(surveyed, replace(made, phases=(replace(phase, **changes),))))

    assert faults() == ""
    assert "out of range" in faults(halts=phase.stops[:1] * 7, length=0)
    assert "over the limit" in faults(halts=(), length=120)
    assert "one for each stop" in faults(halts=phase.halts[1:])
    assert "no such sensor" in faults(halts=(99,) * 7)


def test_an_upload_from_afar_is_charged_its_higher_power():
    surveyed = survey(clear_field(radio__power_control=True, sink__tour_limit=100))
    made = rp_ms(surveyed, in_range=True)
    [phase] = made.phases
    assert load(surveyed, phase).power.sum() > load(surveyed, replace(phase, halts=())).power.sum()
    longer = replace(made, phases=(replace(phase, duration=1.001 * phase.duration),))
    assert validate(surveyed, made) == [] != validate(surveyed, longer)


@pytest.mark.parametrize("limit", [0, 150])
def test_by_radio_the_sink_drives_the_shorter_tour_and_gets_every_reading(limit):
    keys = {"protocol__name": "rp-ms", "protocol__in_range": True, "protocol__repair": False}
    scenario = clear_field(duration=500, sink__tour_limit=limit, **keys)
    made = plan(scenario, bound=False)
    [phase], (share, result) = made["phases"], delivered_share(scenario, 0, 400)
    assert phase["halts"] != phase["stops"] == result.summary["tour"]["stops"]
    assert result.summary["tour"]["length"] == pytest.approx(phase["length"])
    assert (share, result.summary["violations"], made["violations"]) == (1, [], [])
