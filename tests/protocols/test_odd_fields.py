"""Fields and settings at the edges of what a scenario allows, under each protocol."""

import pytest

from motefield.harness import load_scenario, run

FIELD = {
    "duration": 900,
    "field": {"count": 6, "width": 60, "height": 60},
    "sink": {"tour_limit": 150, "speed": 2},
    "traffic": {"period": 30},
}
ODD = {
    "one sensor under the sink": {"field": {"positions": [[5, 5]]}},
    "coincident sensors": {"field.width": 0, "field.height": 0},
    "no width": {"field.width": 0},
    "no tour": {"sink.tour_limit": 0},
    "a base": {"sink.base": True},
    "a base and no tour": {"sink.base": True, "sink.tour_limit": 0},
    "a slow radio": {"energy.profile": "cc1000", "duration": 3000, "traffic.period": 100},
    "fragmented readings": {"traffic.size": 300},
    "a very fast sink": {"sink.speed": 1e12},
}

pytestmark = pytest.mark.parametrize("protocol", ["rps-lb-d", "watershed", "ctp", "fixed-tree"])


def summary_of(protocol, overrides):
    rebuilding = {"protocol.rebuild": 400} if protocol == "watershed" else {}
    scenario = load_scenario(FIELD, {**overrides, "protocol.name": protocol, **rebuilding})
    summary = run(scenario).summary
    assert summary["violations"] == []
    return summary


@pytest.mark.parametrize("case", ODD)
def test_an_odd_field_converges_and_delivers(protocol, case):
    summary = summary_of(protocol, ODD[case])
    readings = summary["readings"]
    assert summary["convergence"][0]["seconds"] is not None
    # Each sensor takes 30 readings, and those of the last two laps may still be waiting.
    assert readings["delivered"] >= 0.8 * readings["generated"] > 0


def test_routes_form_with_no_readings_to_carry(protocol):
    summary = summary_of(protocol, {"traffic.rate": 0})
    assert summary["readings"]["generated"] == summary["frames"]["data"] == 0
    assert summary["convergence"][0]["seconds"] is not None


def test_a_radio_that_loses_everything_keeps_every_reading_and_never_converges(protocol):
    summary = summary_of(protocol, {"radio.loss": 1})
    assert summary["readings"]["buffered"] == summary["readings"]["generated"] == 180
    assert {entry["seconds"] for entry in summary["convergence"]} == {None}
