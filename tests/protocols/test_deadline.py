"""Keeping `traffic.deadline`, and the reasons for which a reading could wait more than a lap."""

import re
from types import SimpleNamespace

import pytest
from emulated import Deliveries, advance_to, clear_field, sent

from motefield.harness import Emulation, InputError, plan, run
from motefield.nodes import Reading
from motefield.protocols.parts.failure_detector import FailureDetector
from motefield.sink.planners.maxlife import maxlife

LAP = 60
"""Seconds, for the 300 m tour limit at the speed below."""


def field(protocol, **keys):
    usual = {"count": 25, "duration": 3000, "traffic__period": 20, "sink__speed": 5}
    return clear_field(protocol__name=protocol, **usual | keys)


def on_time(scenario, deadline):
    """The fraction after set-up, and the summary."""
    with Emulation(scenario) as emulation:
        deliveries = Deliveries(emulation)
        advance_to(emulation, "collection", step=5)
        begin = emulation.now + 2 * LAP
        emulation.advance()
        result = emulation.result()
    end = result.summary["time"] - deadline
    return deliveries.share(result, begin, end, within=deadline), result.summary


@pytest.mark.parametrize("base", [False, True])
@pytest.mark.parametrize("protocol", ["rps-lb-d", "watershed", "maxlife", "multi-rp"])
def test_a_deadline_of_half_the_usual_is_kept_only_when_it_is_asked_for(protocol, base):
    deadline = (1 + base) * LAP / 2
    keys = {"sink__base": base, "duration": 1200}
    assert on_time(field(protocol, **keys), deadline)[0] < 0.99
    kept, summary = on_time(field(protocol, traffic__deadline=deadline, **keys), deadline)
    assert kept == 1
    assert summary["tour"]["length"] > 60 or protocol == "watershed"


@pytest.mark.parametrize("base", [False, True])
def test_maxlife_keeps_it_through_changes_of_phase_and_does_not_stand_still(base):
    deadline = (1 + base) * LAP
    keys = {"sink__base": base, "energy__battery": 0.15, "until": "first-death", "duration": "1d"}
    loose, free = on_time(field("maxlife", **keys), deadline)
    kept, bound = on_time(field("maxlife", traffic__deadline=deadline, **keys), deadline)
    assert kept > 0.99
    assert 1 - kept < (1 - loose) / 2
    assert bound["lifetime"] > 0.7 * free["lifetime"]


def test_watershed_keeps_it_through_rebuilds():
    keys = {"protocol__rebuild": 600, "energy__battery": [0.5, 0.55], "count": 60}
    loose, _ = on_time(field("watershed", **keys), LAP)
    kept, _ = on_time(field("watershed", traffic__deadline=LAP, **keys), LAP)
    assert loose < 0.999 <= kept


@pytest.mark.parametrize("base", [False, True])
@pytest.mark.parametrize("protocol", ["rps-lb-d", "watershed", "maxlife", "multi-rp"])
def test_a_deadline_that_no_tour_keeps_is_refused_with_one_that_is_kept(protocol, base):
    keys = {"sink__base": base, "duration": 900}
    with pytest.raises(InputError, match="deadline: no tour can keep 1 s") as refusal:
        run(field(protocol, traffic__deadline=1, **keys))
    least = int(re.search(r"the least deadline is (\d+) s", str(refusal.value))[1])
    assert on_time(field(protocol, traffic__deadline=least, **keys), least)[0] >= 0.99


def test_a_base_out_of_range_adds_the_drive_to_the_least_deadline():
    keys = {"sink__base": True, "sink__start": [-100, 75], "traffic__deadline": 60}
    with pytest.raises(InputError, match="the least deadline is") as refusal:
        plan(field("rps-lb", **keys))
    # It drives out and back twice: while a reading waits, and while it rides.
    assert int(re.search(r"is (\d+) s", str(refusal.value))[1]) > 4 * 100 / 5


def test_a_standing_sink_is_only_judged_by_it():
    summary = run(field("ctp", traffic__deadline=0.001, duration=100)).summary
    assert summary["readings"]["on_time"] == 0


@pytest.mark.parametrize("planner", ["rps-lb", "maxlife"])
def test_plans_leave_room_for_the_ride_home(planner):
    made = plan(field(planner, sink__base=True, traffic__deadline=LAP), bound=False)
    assert 0.3 * 300 < max(phase["length"] for phase in made["phases"]) < 0.5 * 300


def test_no_reading_of_a_busy_stop_waits_for_a_second_lap():
    scenario = field("rps-lb-d", traffic__period=1, duration=700)
    lap = run(scenario).summary["tour"]["lap_time"]["max"]
    assert on_time(scenario, 1.1 * lap)[0] == 1


def test_watershed_asks_for_no_route_while_the_sink_walks():
    scenario = field("watershed", sink__speed=1, traffic__period=600)
    with Emulation(scenario) as emulation:
        advance_to(emulation, "second walk", step=5)
        assert emulation.now > 300
        assert emulation.result().summary["frames"]["by_layer"]["repair"] == 0


def test_a_lone_head_that_stays_one_keeps_collecting_through_a_rebuild():
    keys = {"side": 50, "count": 8, "traffic__period": 500, "protocol__rebuild": 1000}
    result = run(field("watershed", traffic__deadline=LAP, energy__battery=[50, 500], **keys))
    assert result.summary["tour"]["length"] == 0
    assert sent(result, "Stranded") == 0


def test_a_stop_that_is_cut_from_the_sink_gives_up_as_soon_under_a_visit_schedule():
    """Its lease is three laps and two minutes from the last visit that worked."""
    keys = {"sink__speed": 1, "traffic__period": 300, "duration": 6000}
    tour = run(field("rps-lb-d", **keys)).summary["tour"]
    cut = {"kind": "cut", "link": [tour["stops"][1], "sink"], "at": 4000}
    healing = run(field("rps-lb-d", fault=[cut], **keys)).summary["convergence"][1]
    assert 0 < healing["seconds"] <= 3 * tour["lap_time"]["max"] + 150


def test_a_sink_that_must_end_its_turns_at_the_base_keeps_its_visit_schedule():
    keys = {"sink__base": True, "traffic__period": 600, "protocol__phases": 2, "duration": "3h"}
    result = run(field("maxlife", traffic__deadline=2 * LAP, energy__battery=0.3, **keys))
    tour = result.summary["tour"]
    assert sent(result, "Visit") < tour["laps"] * len(tour["stops"]) / 4


def test_a_planner_that_changes_its_survey_gets_a_fresh_one_for_the_shorter_tours():
    batteries = []

    def draining(survey):
        made = maxlife(survey, phases=3, effort=0)
        batteries.append(survey.energy.tolist())
        survey.energy[:] /= 2
        return made

    plan(field("maxlife", traffic__deadline=LAP), draining, bound=False)
    first, second = batteries
    assert first == second


def test_a_last_reading_of_a_sensor_that_now_sends_to_the_base_raises_no_alarm():
    def searches(monitored):
        node = SimpleNamespace(now=0, settings=SimpleNamespace(period=10), on=lambda *_: None)
        detector = FailureDetector(node)
        detector.monitor(monitored)
        detector.hear(Reading(origin=1, number=0))
        node.now = 100
        return detector.searches(stops=3, lap=5)

    assert searches({2}) < searches({1, 2})
