import pytest
from emulated import advance_to, clear_field, delivered_share, detouring, parents

from motefield.harness import Emulation, Fault, run

PROTOCOLS = ["rps-lb-d", "watershed", "ctp"]


def with_faults(scenario, *faults):
    return scenario.model_copy(update={"fault": tuple(Fault(**fault) for fault in faults)})


def settled(protocol, **keys):
    """A lossy field, and its nodes' rows once the protocol is collecting."""
    scenario = clear_field(60, 180, duration=1800, radio__loss=0.1, protocol__name=protocol, **keys)
    with Emulation(scenario) as emulation:
        advance_to(emulation, "collection")
        assert emulation.now < 500
        emulation.advance(599 - emulation.now)
        return scenario, emulation.result()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_fifth_of_the_links_cut_and_a_twentieth_of_the_nodes_crashed(protocol):
    scenario = with_faults(
        clear_field(200, 290, duration=2000, radio__loss=0.05, protocol__name=protocol),
        {"kind": "cut", "at": 900, "share": 0.2},
        {"kind": "crash", "at": 900, "share": 0.05},
    )
    share, result = delivered_share(scenario, 900, 1850)
    assert share >= 0.99
    assert all(entry["seconds"] is not None for entry in result.summary["convergence"])
    assert result.summary["violations"] == []


@pytest.mark.parametrize(
    ("protocol", "role"),
    [
        ("rps-lb-d", "rendezvous"),
        ("watershed", "rendezvous"),
        ("watershed", "head"),
        ("watershed", "gateway"),
    ],
)
def test_every_sensor_in_a_role_dies(protocol, role):
    scenario, before = settled(protocol)
    victims = [row["id"] for row in before.nodes if row["role"] == role]
    assert victims
    scenario = with_faults(scenario, {"kind": "crash", "at": 600, "nodes": victims})
    share, result = delivered_share(scenario, 600, 1650)
    assert share >= 0.99
    assert result.summary["convergence"][-1]["seconds"] is not None


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    "fault",
    [{"kind": "crash", "share": 0.3}, {"kind": "partition", "share": 0.3}, {"kind": "jam"}],
    ids=lambda fault: fault["kind"],
)
def test_after_a_fault_is_lifted_everything_flows_again(protocol, fault):
    scenario, _ = settled(protocol)
    share, result = delivered_share(
        with_faults(scenario, fault | {"at": 600, "lasts": 300}), 900, 1650
    )
    assert share >= 0.99
    assert result.summary["convergence"][-1]["restored"]["seconds"] is not None
    assert result.summary["violations"] == []


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_without_repair_a_lost_parent_stays_lost(protocol):
    scenario, before = settled(protocol, protocol__repair=False)
    child = next(r for r in before.nodes if r["role"] == "member" and type(r["parent"]) is int)
    cut = {"kind": "cut", "at": 600, "link": [child["id"], child["parent"]]}
    result = run(with_faults(scenario, cut))
    assert parents(result)[child["id"]] == child["parent"]
    assert result.summary["convergence"][-1]["seconds"] is None


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("protocol", ["rps-lb-d", "watershed", "maxlife", "wrp"])
def test_a_stop_that_cannot_reach_the_sink_gives_up_collecting(protocol, one_way):
    scenario = clear_field(16, 90, duration=1500, sink__tour_limit=120, protocol__name=protocol)
    with Emulation(scenario) as emulation:
        emulation.advance(400)
        stop = emulation.result().summary["tour"]["stops"][0]
    cut = {"kind": "cut", "at": 400, "link": [stop, "sink"], "one_way": one_way}
    share, result = delivered_share(with_faults(scenario, cut), 400, 1400)
    assert share == 1
    assert result.summary["convergence"][-1]["seconds"] is not None


def test_detours_from_before_a_plan_end_when_it_begins():
    scenario = clear_field(traffic__period=10, protocol__name="maxlife")
    with Emulation(scenario) as emulation:
        advance_to(emulation, "collection")
        assert detouring(emulation) == set()


def test_repair_is_local():
    scenario, before = settled("rps-lb-d")
    child = next(row for row in before.nodes if row["parent"] is not None)
    cut = {"kind": "cut", "at": 600, "link": [child["id"], child["parent"]]}
    result = run(with_faults(scenario, cut))
    moved = [n for n, parent in parents(result).items() if parent != parents(before)[n]]
    assert child["id"] in moved
    assert len(moved) <= 5


@pytest.mark.parametrize("listening", ["always-on", "low-power"])
@pytest.mark.parametrize("protocol", [*PROTOCOLS, "fixed-tree"])
def test_every_protocol_works_with_a_radio_that_pays_for_listening(protocol, listening):
    scenario = clear_field(
        20,
        110,
        duration=6000,
        radio__listening=listening,
        energy__battery=1000,
        traffic__period=120,
        protocol__name=protocol,
    )
    share, result = delivered_share(scenario, 0, 5500)
    assert share >= 0.98
    assert result.summary["convergence"][0]["seconds"] is not None
    assert result.summary["violations"] == []
