"""`protocol.literal`: the papers' messages, counted against their algorithms on lossless links."""

from collections import Counter

import networkx as nx
import pytest
from emulated import both_ways, clear_field, graph_of, linked, parents, sent
from from_the_papers import FIGURE_4, FIGURE_4_LINKS, central_heads

from motefield.harness import Emulation, run
from motefield.protocols import Clustering, RpsLbD, Watershed

MEETING = {"Reading", "Visit", "Uploaded", "Backlog", "Release", "Call", "Offer"}


def lossless(name, seed=1, **keys):
    keys = {"duration": 300, "radio__mac": "ideal", "protocol__literal": True} | keys
    scenario = clear_field(30, 110, seed, protocol__name=name, **keys)
    assert nx.is_connected(graph_of(scenario))
    return scenario


def own_messages(result):
    return {
        name: sent(result, name) for name in result.summary["frames"]["by_message"].keys() - MEETING
    }


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_rps_lb_d_answers_every_beacon_once(seed):
    scenario = lossless("rps-lb-d", seed)
    graph, result = graph_of(scenario), run(scenario)
    joined, requests = len(graph) - 1, sent(result, "Recruit")
    assert own_messages(result) == {
        "Centre": 1,
        "Beacon": len(graph),
        "Yes": joined,
        "No": 2 * graph.number_of_edges() - joined,
        "Size": joined,
        "Recruit": requests,
        "Promote": len(result.summary["tour"]["stops"]) - 1,
        "Workload": 1 + requests,
    }
    assert result.summary["warnings"] == []


def test_figure_4_as_printed(tmp_path):
    scenario = linked(tmp_path, FIGURE_4, FIGURE_4_LINKS, sink__tour_limit=46, radio__mac="ideal")
    result = run(scenario, RpsLbD(literal=True))
    assert parents(result) == {0: None, 1: None, 2: 0, 3: 1, 4: 1}
    assert [sent(result, name) for name in ("Beacon", "Yes", "No", "Size")] == [5, 4, 6, 4]
    assert result.summary["warnings"] == []


def test_a_one_way_link_is_adopted_only_as_printed(tmp_path):
    positions = {0: (0, 0), 1: (20, 0), 2: (40, 0), 3: (20, 20)}
    links = both_ways((0, 1), (1, 2), (2, 3)) | {(0, 3): 1.0}
    scenario = linked(tmp_path, positions, links, sink__tour_limit=0, duration=200)
    assert [parents(run(scenario, RpsLbD(literal=on)))[3] for on in (True, False)] == [0, 2]


def test_one_lost_size_stops_rps_lb_d_for_good():
    fault = [{"kind": "drop", "at": 0, "lasts": 30, "message": "Size"}]
    printed = run(lossless("rps-lb-d", fault=fault)).summary
    hardened = run(lossless("rps-lb-d", fault=fault, protocol__literal=False)).summary
    assert [s["phases"][-1]["name"] for s in (printed, hardened)] == ["tree", "collection"]
    assert any("waits without limit" in line for line in printed["warnings"])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_watershed_announces_each_energy_and_head_once(seed):
    scenario = lossless("watershed", seed)
    heads, result = central_heads(graph_of(scenario)), run(scenario)
    assert {row["id"]: row["cluster_head"] for row in result.nodes} == heads
    counts, clusters = own_messages(result), len(set(heads.values()))
    assert counts.keys() == {"Energy", "Head", "Tally", "Summary", "Who", "Order", "Path"}
    assert (counts["Energy"], counts["Head"]) == (len(heads), len(heads))
    assert (counts["Tally"], counts["Order"]) == (len(heads) - clusters, clusters)
    assert result.summary["convergence"][0]["seconds"] is not None


def test_watershed_repeats_nothing_in_its_rebuilds():
    scenario = lossless("watershed", duration=1150, protocol__rebuild=300, traffic__period=200)
    with Emulation(scenario, trace=True) as emulation:
        emulation.advance()
        result, frames = emulation.result(), list(emulation.frames())
    assert [entry["seconds"] is not None for entry in result.summary["convergence"]] == [True] * 4
    assert [sent(result, name) for name in ("Energy", "Head", "Rebuild")] == [120, 120, 3 * 31]
    assert not any(result.summary["frames"]["by_layer"].get(name) for name in ("links", "repair"))
    paths = Counter((frame.sender, frame.text) for frame in frames if frame.message == "Path")
    assert set(paths.values()) == {1}


def test_a_sensor_that_misses_its_head_stays_without_one():
    fault = [{"kind": "drop", "at": 0, "lasts": 100, "message": "Head"}]
    scenario = lossless("watershed", fault=fault)
    heads = set(central_heads(graph_of(scenario)).values())
    assert {row["id"] for row in run(scenario).nodes if row["cluster_head"] is not None} == heads


@pytest.mark.parametrize(("key", "value"), [("repair", True), ("max_etx", 2)])
def test_what_it_overrules_gets_a_warning(key, value, capsys):
    scenario = lossless("rps-lb-d", duration=1, **{f"protocol__{key}": value})
    run(scenario)
    assert f"protocol.{key} has no effect with protocol.literal" in capsys.readouterr().err


class OwnClustering(Clustering):
    def __init__(self, node, neighbours, max_etx):
        super().__init__(node, neighbours, max_etx)


class Swapped(Watershed):
    clustering = OwnClustering


def test_a_subclass_with_a_swapped_part_has_the_option():
    assert sent(run(lossless("watershed", duration=10), Swapped(literal=True)), "Energy") == 30


class Parameter(RpsLbD):
    literal: bool = True


class Attribute(RpsLbD):
    literal = True


class Property(RpsLbD):
    @property
    def literal(self):
        return True


class Assigned(RpsLbD):
    def __post_init__(self):
        self.literal = True


class Handwritten(RpsLbD):
    def __init__(self, literal=True):
        self.literal = literal
        super().__init__()


@pytest.mark.parametrize("kind", [Parameter, Attribute, Property, Assigned, Handwritten])
def test_a_subclass_keeps_a_literal_of_its_own(kind):
    assert kind().literal is True
    with Emulation(lossless("rps-lb-d", duration=30), kind()) as emulation:
        emulation.advance()
        assert sent(emulation.result(), "Hello") == 300
        stored = emulation.scenario.protocol.model_extra
    assert ("literal" in stored) == (kind in (Parameter, Handwritten))
