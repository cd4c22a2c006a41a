from types import SimpleNamespace

import numpy as np
import pytest
from emulated import delivered_share
from scipy.sparse.csgraph import connected_components

from motefield.harness import Emulation, load_scenario, run
from motefield.protocols.maxlife import topology
from motefield.protocols.maxlife.margins import Margins
from motefield.protocols.maxlife.replanning import Replanner
from motefield.protocols.maxlife.reports import Report

FADING = {"radio.drift": 2, "radio.drift_time": 600}


def field(keys):
    tables = {
        "seed": 3,
        "duration": "4h",
        "field": {"count": 20, "width": 100, "height": 100},
        "radio": {"range": 45, "shadowing": 4},
        "energy": {"battery": 50},
        "traffic": {"period": 120},
        "sink": {"speed": 1, "tour_limit": 150},
        "protocol": {"name": "maxlife", "phases": 4, "effort": 1},
    }
    return load_scenario(tables, keys)


@pytest.fixture
def surveys(monkeypatch):
    """What each plan version was made from."""
    made, make = [], Replanner.next_version

    def noting(self, *when):
        if version := make(self, *when):
            made.append(version.survey)
        return version

    monkeypatch.setattr(Replanner, "next_version", noting)
    return made


def ignore_fading(monkeypatch):
    monkeypatch.setattr(Margins, "notice_fading", lambda *_, **__: False)


def control_fraction(keys):
    """Of the energy spent after set-up."""
    with Emulation(field(keys)) as emulation:
        emulation.advance(600)
        before = emulation.result().summary["energy"]
        emulation.advance()
        after = emulation.result().summary["energy"]
    control = sum(after["by_layer"].values()) - sum(before["by_layer"].values())
    return control / (after["spent"] - before["spent"])


def test_a_margin_keeps_control_traffic_low_under_fading(monkeypatch):
    ours = control_fraction(FADING)
    assert ours < 0.2
    ignore_fading(monkeypatch)
    assert ours < control_fraction(FADING) / 2


def test_readings_that_wait_for_a_link_arrive():
    share, _ = delivered_share(field(FADING), 0, 3 * 3600)
    assert share == 1


@pytest.mark.parametrize("keys", [{}, {"radio.power_control": True}, {"radio.drift": 0.2}])
def test_links_that_hardly_change_get_no_margin(keys, monkeypatch):
    keys = keys | {"duration": "1h"}
    ours = run(field(keys)).summary
    ignore_fading(monkeypatch)
    assert run(field(keys)).summary["energy"] == ours["energy"]


def test_a_margin_that_no_link_has_cuts_nobody_off(surveys, monkeypatch):
    monkeypatch.setattr(topology, "SAFE_MARGIN_DB", 100)
    run(field(FADING | {"duration": 80}))
    ignore_fading(monkeypatch)
    run(field(FADING | {"duration": 80}))
    sparse, plain = (survey.etx for survey in surveys)
    assert sparse.nnz < plain.nnz / 2
    assert np.array_equal(connected_components(sparse)[1], connected_components(plain)[1])


def test_a_link_that_returns_from_a_fade_has_its_usual_etx_and_a_lower_margin():
    settings = SimpleNamespace(period=60, broadcast_time=0.004)
    database = topology.TopologyDatabase(
        SimpleNamespace(now=0, settings=settings, on=lambda *_: None)
    )

    def report(time, tenths, margin, profile=None):
        database._report(1, Report(1, (time, 1, 0), {2: tenths}, profile, bytes([margin]), True))

    report(1, 10, 8, ((0, 0), 1))
    for _ in ("report", "duplicate"):
        report(2, 0, 0)
    assert not database.works(1, 2)
    report(3, 22, 2)
    assert database._links[1, 2] == (3, 1)
    assert database._margins[1][2] == ((8 + 0) / 2 + 2) / 2
