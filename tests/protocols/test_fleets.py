"""The built-in protocols with several sinks, and with sinks that must go home for batteries."""

import pytest
from emulated import clear_field, delivered_share

from motefield.harness import run

OWN_KEYS = {
    "rps-lb-d": {},
    "watershed": {"protocol__rebuild": 500},
    "maxlife": {"protocol__phases": 3, "protocol__effort": 0},
}
APART = [[30, 30], [170, 40], [100, 170]]
DRONE = {"sink__power": "rotary-wing", "sink__battery": 9000, "sink__swap": 10}


def field(name, **keys):
    keys = {"protocol__name": name, "duration": 1500, "traffic__period": 120, **keys}
    return clear_field(70, 200, sink__tour_limit=250, **OWN_KEYS[name], **keys)


@pytest.mark.parametrize("name", OWN_KEYS)
@pytest.mark.parametrize("keys", [{"sink__count": 3}, {"sink__starts": APART}], ids=str)
def test_three_sinks_share_the_field_and_spare_the_busiest_sensor(name, keys):
    share, result = delivered_share(field(name, **keys), 0, 1300)
    summary = result.summary
    assert (share, summary["violations"]) == (1, [])
    assert min(sink["collected"] for sink in summary["sinks"]) > 0
    assert summary["frames"]["data"] < run(field(name)).summary["frames"]["data"]


@pytest.mark.parametrize("name", OWN_KEYS)
@pytest.mark.parametrize(("sink", "at"), [("sink", 20), ("sink", 500), ("sink3", 500)])
def test_the_others_take_over_from_a_sink_that_crashes(name, sink, at):
    crash = {"kind": "crash", "node": sink, "at": at}
    share, result = delivered_share(
        field(name, sink__count=3, fault=[crash], duration=2000), 0, 1500
    )
    assert (share, result.summary["violations"]) == (1, [])


@pytest.mark.parametrize("name", OWN_KEYS)
def test_a_lone_sink_collects_again_after_a_reboot(name):
    crash = {"kind": "crash", "node": "sink", "at": 500, "lasts": 60}
    share, result = delivered_share(field(name, fault=[crash], duration=2000), 0, 1700)
    assert (share, result.summary["violations"]) == (1, [])
    (entry,) = [entry for entry in result.summary["convergence"] if entry["cause"] == "crash"]
    assert entry["first_whole"] is None or entry["first_whole"] >= 60


@pytest.mark.parametrize("name", OWN_KEYS)
def test_a_drone_goes_home_in_time_even_during_set_up(name):
    """A battery lasts about a minute, which is less than any of the protocols' set-up."""
    share, result = delivered_share(field(name, **DRONE), 0, 1200)
    summary = result.summary
    assert (share, summary["violations"]) == (1, [])
    assert summary["sinks"][0]["energy"] > 10 * DRONE["sink__battery"]
    assert not [line for line in summary["warnings"] if "ran out" in line]


@pytest.mark.parametrize("name", OWN_KEYS)
def test_swaps_count_against_the_deadline(name):
    scenario = field(name, **DRONE, sink__count=2, traffic__deadline=35, duration=1400)
    assert delivered_share(scenario, 600, 1300)[0] == 1
    summary = run(scenario).summary
    assert summary["tour"]["length"] < 10 * (35 - DRONE["sink__swap"])
