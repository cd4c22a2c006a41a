from collections import Counter

import numpy as np
import pytest
from emulated import clear_field, delivered_share, next_hops

from motefield.harness import Emulation, InputError, plan, run, survey
from motefield.protocols.maxlife.replanning import Replanner

QUICK = {"protocol__name": "maxlife", "protocol__phases": 4, "protocol__effort": 1}


def field(count=20, side=100, **keys):
    return clear_field(count, side, **QUICK | keys)


@pytest.fixture
def versions(monkeypatch):
    """Every plan version that the sink makes."""
    made, make = [], Replanner.next_version

    def noting(self, *when):
        if version := make(self, *when):
            made.append(version)
        return version

    monkeypatch.setattr(Replanner, "next_version", noting)
    return made


def off_plan(emulation):
    states = emulation.monitor.routes.states
    return [n for n, s in states.items() if s["role"] != "rendezvous" and s["epoch"] is None]


@pytest.mark.parametrize("base", [False, True])
def test_the_sink_learns_the_field_from_reports_alone(versions, base):
    scenario = field(duration=100, sink__base=base, radio__loss=0.1, traffic__rate=[1, 3])
    with Emulation(scenario) as emulation:
        emulation.advance()
        assert emulation.monitor.network._briefings == {}
        assert off_plan(emulation) == []
    learnt, true = versions[0].survey, survey(scenario)
    assert learnt.ids == true.ids
    assert (learnt.positions == true.positions).all()
    assert learnt.rate == pytest.approx(true.rate)
    assert learnt.energy == pytest.approx(true.energy, abs=0.1)
    assert ((learnt.etx > 0) != (true.etx > 0)).nnz == 0
    assert learnt.etx.data.mean() == pytest.approx(1 / 0.9**2, rel=0.15)
    assert (np.isfinite(learnt.start_etx) == (np.isfinite(true.start_etx) & base)).all()


def test_it_outlives_multi_rp_and_spreads_only_changes(versions):
    keys = {"until": "first-death", "duration": "1d", "energy__battery": 0.6}
    keys |= {"traffic__period": 5, "traffic__size": 100, "sink__tour_limit": 120}
    scenario = field(20, 130, radio__loss=0.1, protocol__phases=8, **keys)
    summary = run(scenario).summary
    assert summary["lifetime"] > 1.2 * plan(scenario, "multi-rp", bound=False)["lifetime"]
    assert summary["readings"]["delivered"] > 0.98 * summary["readings"]["generated"]
    assert summary["violations"] == []
    first, *later = (version.disseminator._updates.values() for version in versions)
    assert len(later) >= 2
    assert not any(update.whole for updates in later for update in updates)
    hops = [sum(len(update.changes) for update in updates) for updates in later]
    assert np.mean(hops) < sum(len(update.changes) for update in first) / 2


def busiest_relay(scenario):
    with Emulation(scenario) as emulation:
        emulation.advance(100)
        uses = Counter(hop for hops in next_hops(emulation).values() for hop in hops if hop >= 0)
    return uses.most_common(1)[0][0]


@pytest.mark.parametrize("base", [False, True])
def test_a_dead_sensor_is_planned_out_and_a_rebooted_one_back_in(versions, base):
    keys = {"duration": 1600, "traffic__period": 20, "sink__base": base, "sink__tour_limit": 80}
    keys |= {"count": 16, "side": 75}
    relay = busiest_relay(field(**keys))
    crash = {"kind": "crash", "at": 100, "lasts": 700, "node": relay}
    with Emulation(field(fault=[crash], **keys)) as emulation:
        emulation.advance(790)
        assert relay not in versions[-1].survey.ids
        assert off_plan(emulation) == []
        emulation.advance()
        assert relay in versions[-1].survey.ids
        assert off_plan(emulation) == []


def test_a_cut_link_is_planned_out(versions):
    keys = {"traffic__period": 20, "sink__tour_limit": 160, "duration": 1800}
    cut = {"kind": "cut", "at": 100, "share": 0.2}
    with Emulation(field(fault=[cut], **keys)) as emulation:
        emulation.advance()
        assert off_plan(emulation) == []
        links = emulation.result().summary["convergence"][1]["links"]
    learnt = versions[-1].survey
    assert links
    assert not any(learnt.etx[learnt.index[a], learnt.index[b]] for a, b in links)


def test_a_drained_sensor_is_spared(versions):
    keys = {"traffic__period": 20, "sink__tour_limit": 160, "energy__battery": 50}
    relay = busiest_relay(field(**keys))
    run(field(fault=[{"kind": "drain", "at": 100, "node": relay, "joules": 45}], **keys))
    last = versions[-1]
    assert last.survey.energy[last.survey.index[relay]] == pytest.approx(5, abs=0.2)
    used = [p for p, seconds in zip(last.phases, last.timetable.durations, strict=True) if seconds]
    assert not any(relay in phase.parents.values() for phase in used)


def test_silent_sensors_are_not_taken_for_dead(versions):
    run(field(4, 50, traffic__period="100h", duration="5h", sink__speed=0.2))
    assert [len(version.survey) for version in versions] == [4]


def test_it_runs_under_low_power_listening():
    scenario = field(10, 80, radio__listening="low-power", radio__loss=0.1, duration=2000)
    share, result = delivered_share(scenario, 0, 1500)
    assert share == 1
    assert result.summary["phases"][-1]["name"] == "collection"


def test_a_sink_that_starts_out_of_earshot_goes_looking():
    summary = run(field(sink__start=[-60, 50], sink__tour_limit=300)).summary
    assert summary["warnings"] == [
        "sink: no sensor answered at the start, so it went looking for one"
    ]
    assert summary["readings"]["delivered"] > 0.9 * summary["readings"]["generated"]


def test_with_no_tour_to_be_had_the_sink_stands_and_says_why():
    summary = run(field(sink__tour_limit=0.1)).summary
    assert "reaches no sensor" in summary["warnings"][0]
    assert summary["readings"]["delivered"] > 0.9 * summary["readings"]["generated"]


def test_a_single_sensor_is_served():
    summary = run(field(1, 20)).summary
    assert summary["readings"]["delivered"] >= summary["readings"]["generated"] - 2
    assert summary["phases"][-1]["name"] == "collection"


def test_no_phases_is_refused():
    with pytest.raises(InputError, match="phases must be at least 1"):
        run(field(protocol__phases=0))


def test_on_small_batteries_it_takes_fewer_phases_and_longer_cycles(versions):
    for battery in (50, 0.02):
        run(field(10, 100, energy__battery=battery, protocol__phases=16, duration=100))
    ample, scant = versions[0], versions[-1]
    assert len(scant.phases) < len(ample.phases)

    def share(version):
        return sum(version.timetable.durations) / sum(phase.duration for phase in version.phases)

    assert share(ample) == pytest.approx(0.35, abs=0.01)
    assert share(scant) > 0.4


def test_the_topology_database_has_the_buffer_and_the_cost_of_an_upload(versions):
    keys = {"radio__listening": "low-power", "traffic__buffer": 500, "traffic__period": 20}
    scenario = field(6, 60, duration=900, sink__start=[0, 0], sink__tour_limit=200, **keys)
    run(scenario)
    assert versions[0].survey.buffer == 500
    assert versions[0].survey.upload_cost == pytest.approx(survey(scenario).upload_cost)


def huddle(**keys):
    """All twelve hear the start."""
    return field(12, 40, traffic__period=20, sink__tour_limit=40, **keys)


def test_the_sink_stands_where_it_hears_everybody():
    """No plan can beat one hop for each reading, which is what `ctp` does here."""
    scenario = huddle(until="first-death", duration="10d", energy__battery=0.2)
    ours, ctp = run(scenario).summary, run(scenario, "ctp").summary
    assert ours["lifetime"] == pytest.approx(ctp["lifetime"], rel=0.1)
    assert ours["tour"]["driven"] == 0
    assert any("stands at its start" in warning for warning in ours["warnings"])


def test_a_standing_sink_heals_its_links_and_plans_round_them(versions):
    faults = [{"kind": "cut", "at": 300, "link": [1, "sink"]}]
    faults += [{"kind": "crash", "at": 300, "lasts": 60, "node": 2}]
    share, result = delivered_share(huddle(duration=2400, fault=faults), 400, 2300)
    assert share == 1
    assert result.summary["tour"]["driven"] == 0
    assert not np.isfinite(versions[-1].survey.start_etx[0])
    assert [row["parent"] for row in result.nodes].count("sink") == 11
