"""What `plan` refuses, warns of, and says about its bound."""

import re

import pytest
from small_runs import cli, saved

from motefield.harness import InputError, load_scenario, plan, run
from motefield.harness.field.field import Field
from motefield.harness.studies.planning import plan_with_sources
from motefield.harness.studies.sweeps.columns import of_plan
from motefield.harness.views.maps import draw_plan
from motefield.protocols import Planned
from motefield.sink import Phase, Plan
from motefield.sink.planners.catalogue import PLANNERS

ROW = {
    "duration": "30m",
    "field": {"positions": [[20 * step, 0] for step in range(1, 7)]},
    "radio": {"model": "disc", "range": 25},
    "sink": {"start": [0, 0], "tour_limit": 80},
    "protocol": {"name": "wrp"},
}


def row(**keys):
    return load_scenario(ROW, {key.replace("__", "."): value for key, value in keys.items()})


def test_an_ordinary_plan_has_no_warning():
    assert plan(row(), bound=False)["warnings"] == []


@pytest.mark.parametrize("planner", ["wrp", "maxlife", "best-stop", "watershed"])
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"radio__loss": 1}, "radio.loss.*nothing can be delivered"),
        ({"traffic__rate": 0, "radio__listening": "low-power"}, "no sensor takes readings"),
    ],
)
def test_a_field_that_can_deliver_nothing_is_refused(planner, keys, cause):
    with pytest.raises(InputError, match=cause):
        plan(row(**keys), planner)


def test_a_plan_that_reaches_only_silent_sensors_is_refused(tmp_path):
    (motes := tmp_path / "motes.csv").write_text("id,x,y,rate\n1,10,0,0\n2,500,0,1\n")
    with pytest.raises(InputError, match="nothing can be delivered"):
        plan(row(field__positions=motes, radio__listening="always-on"))


@pytest.fixture
def quick_bound(monkeypatch):
    monkeypatch.setattr("motefield.sink.planners.bound.program._MOST_STEPS", 10)


def test_unserved_sensors_are_named_and_narrow_the_bound(quick_bound):
    made = plan(row(field__positions=[[10, 0], [30, 0], [500, 0]]))
    (warning,) = made["warnings"]
    assert "leaves 1 of 3 sensors unserved (3)" in warning
    assert "the same 2 of 3 sensors" in made["bound_covers"]


def test_a_life_shorter_than_a_lap_is_pointed_out():
    (warning,) = plan(row(energy__battery=1e-3), bound=False)["warnings"]
    assert "before the sink has driven one lap" in warning


def test_the_buffer_that_the_warning_names_is_enough():
    (warning,) = plan(row(traffic__buffer=8), bound=False)["warnings"]
    needed = int(re.search(r"needs a buffer of (\d+)", warning)[1])
    assert plan(row(traffic__buffer=needed), bound=False)["warnings"] == []
    assert run(row(traffic__buffer=needed)).summary["readings"]["lost"] == {}
    assert run(row(traffic__buffer=needed // 2)).summary["readings"]["lost"]["buffer-full"] > 0


@pytest.mark.parametrize(
    ("planner", "covers"),
    [
        ("maxlife", "collect at stops on tours of at most 80 m through the start"),
        ("rp-ms", "collect at stops on tours of at most 80 m"),
        ("best-stop", "move the sink in any way at all"),
    ],
)
def test_the_bound_names_the_plans_that_it_covers(planner, covers, quick_bound):
    assert plan(row(), planner)["bound_covers"] == f"plans that {covers}"
    assert plan(row(), planner, bound=False)["bound_covers"] is None


def test_the_terminal_says_that_other_plans_can_outlive_the_bound(command, quick_bound):
    keys = ["field.count=15", "radio.range=45", "sink.base=false", "sink.tour_limit=40"]
    options = [word for key in keys for word in ("--set", key)]
    status, printed, _ = command("plan", "multi-rp-paper", *options)
    shown = " ".join(printed.split())
    assert status == 0
    assert "collect at stops on tours of at most 40 m through the start this plan reaches" in shown
    assert "a standing sink's, can live longer" in shown


ALOFT = {
    "duration": "1d",
    "until": "first-death",
    "field": {"positions": [[0, 0], [30, 0], [60, 0]]},
    "radio": {"model": "disc", "range": 35},
    "energy": {"battery": 0.1},
    "sink": {"height": 25},
    "protocol": {"name": "best-stop", "repair": False},
}


def test_a_standing_sink_is_not_promised_links_that_its_height_rules_out():
    summary = run(ALOFT).summary
    assert summary["lifetime"] == pytest.approx(summary["predicted_lifetime"], rel=0.03)
    assert summary["readings"]["delivered"] > 0.99 * summary["readings"]["generated"]


def test_a_plan_that_relies_on_such_links_is_warned_of():
    def hopeful(survey):
        parents = dict.fromkeys(survey.ids)
        stay = Phase(duration=9, stops=(2,), length=0, parents=parents, depot=True, standing=True)
        return Plan(phases=(stay,))

    made = plan(load_scenario(ALOFT, {"sink.start": [0, 0]}), hopeful, bound=False)
    [warning] = made["warnings"]
    assert "does not hear 2 sensors that the plan has send to it (1, 3)" in warning
    assert made["trip"] == 60


def test_the_plan_form_of_a_protocol_has_a_name_of_its_own(tmp_path):
    ran = run(row(duration=300), Planned(planner=PLANNERS["rps-lb-d"]), out=tmp_path / "run")
    assert ran.summary["protocol"] == "plan:rps-lb-d"
    assert ran.summary["predicted_lifetime"] is not None
    assert run(tmp_path / "run").summary == ran.summary
    with pytest.raises(TypeError, match="plan:NAME"):
        Planned(planner="maxlife")


FLEET = ROW | {"sink": {"starts": [[0, 0], [140, 0]], "tour_limit": 80}}


@pytest.mark.parametrize("planner", ["wrp", "plan:rps-lb-d", PLANNERS["milp"]])
def test_a_planner_for_one_sink_refuses_several(planner):
    with pytest.raises(InputError, match="for one sink; several work under maxlife, watershed"):
        plan(FLEET, planner)


def test_only_a_fleet_has_tours_and_it_has_no_bound():
    made = plan(FLEET, "maxlife")
    assert (made["bound"], made["bound_covers"], made["warnings"]) == (None, None, [])
    assert all(
        a + b == phase["stops"] and a and b for phase in made["phases"] for a, b in [phase["tours"]]
    )
    assert "tours" not in plan(ROW, bound=False)["phases"][0]


def test_a_plan_without_tours_leaves_the_other_sinks_idle():
    made = plan(FLEET, lambda survey: PLANNERS["wrp"](survey))
    assert made["warnings"] == ["a phase with no `tours` uses only the first of the 2 sinks"]
    assert (made["lifetime"], made["bound"]) == (plan(ROW, bound=False)["lifetime"], None)
    assert made["phases"][0]["tours"] == [made["phases"][0]["stops"], []]


def test_a_fleet_is_printed_drawn_and_tabulated_tour_by_tour(tmp_path, capsys):
    scenario = load_scenario(FLEET | {"protocol": {"name": "maxlife", "phases": 1}})
    made, planned, surveyed = plan_with_sources(scenario, None, False)
    first, second = made["phases"][0]["tours"]
    row = of_plan(made, planned, surveyed)
    assert (row["stops"], row["tour_length"]) == (2, 80)
    lines = draw_plan(Field(scenario), made).axes[0].lines
    assert [sorted(line.get_xdata()) for line in lines] == [[0, 0, 20, 40], [100, 120, 140, 140]]
    assert (
        cli(
            "plan",
            saved(tmp_path / "s.toml", FLEET),
            "--planner=maxlife",
            "--set=protocol.phases=1",
        )
        == 0
    )
    *_, above, below = capsys.readouterr().out.splitlines()
    assert above.startswith("{}, {} ".format(*first)) and below.strip() == "{}, {}".format(*second)
