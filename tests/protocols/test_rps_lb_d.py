import math

import networkx as nx
import pytest
from emulated import (
    advance_to,
    both_ways,
    clear_field,
    delivered_share,
    graph_of,
    intel_lab,
    linked,
    parents,
)
from from_the_papers import FIGURE_4, FIGURE_4_LINKS
from scipy.sparse import csr_array

from motefield.harness import Emulation, run, survey
from motefield.sink.planners.parts.trees import Tree
from motefield.sink.planners.rps_lb.planner import recruited_stops


def first_tree(emulation):
    """The parents as they stand before the sink starts to recruit."""
    while True:
        tree = parents(emulation.result())
        emulation.advance(1)
        if emulation.result().summary["phases"][-1]["name"] not in ("discovery", "tree"):
            return tree


def test_figure_4_gives_its_tree_and_its_rendezvous_point(tmp_path):
    # Room for the trip to S1 and back, 44.7 m, and for nothing more.
    scenario = linked(tmp_path, FIGURE_4, FIGURE_4_LINKS, sink__tour_limit=46)
    with Emulation(scenario, "rps-lb-d") as emulation:
        assert first_tree(emulation) == {0: None, 1: 0, 2: 0, 3: 1, 4: 1}
        emulation.advance()
        result = emulation.result()
    assert result.summary["tour"]["stops"] == [0, 1]
    assert parents(result) == {0: None, 1: None, 2: 0, 3: 1, 4: 1}
    assert result.summary["frames"]["by_message"]["No"]["frames"] >= 1


@pytest.mark.parametrize("seed", range(1, 5))
def test_without_loss_it_equals_the_central_computation_on_its_tree(seed):
    scenario = clear_field(seed=seed, duration=400, radio__mac="ideal")
    with Emulation(scenario, "rps-lb-d") as emulation:
        tree = first_tree(emulation)
        advance_to(emulation, "collection")
        stops = emulation.result().summary["tour"]["stops"]
    surveyed, graph = survey(scenario), graph_of(scenario)
    centre = min(graph, key=lambda n: math.dist(graph.nodes[n]["position"], surveyed.start))
    edges = nx.Graph((child, parent) for child, parent in tree.items() if parent is not None)
    assert set(edges) == nx.node_connected_component(graph, centre)
    edges.add_nodes_from(surveyed.ids)
    links = csr_array(nx.to_scipy_sparse_array(edges, surveyed.ids, dtype=float))
    central = recruited_stops(surveyed, Tree(links, surveyed.index[centre]))
    assert stops == [surveyed.ids[stop] for stop in central]
    assert len(stops) > 2


@pytest.mark.parametrize("back", [0.0, 0.05], ids=["one-way", "bad"])
@pytest.mark.parametrize("seed", range(1, 4))
def test_no_parent_is_adopted_over_a_link_that_fails_on_the_way_back(tmp_path, back, seed):
    positions = {0: (0, 0), 1: (20, 0), 2: (40, 0), 3: (20, 20)}
    links = both_ways((0, 1), (1, 2), (2, 3)) | {(0, 3): 1.0, (3, 0): back}
    scenario = linked(tmp_path, positions, links, seed=seed, sink__tour_limit=0, duration=200)
    assert parents(run(scenario, "rps-lb-d"))[3] == 2


def test_a_sensor_with_only_a_poor_link_joins_late(tmp_path):
    positions = {0: (0, 0), 1: (20, 0), 2: (40, 0)}
    links = both_ways((0, 1)) | both_ways((1, 2), probability=0.5)
    scenario = linked(tmp_path, positions, links, sink__tour_limit=0, protocol__repair=False)
    assert parents(run(scenario))[2] == 1


def test_it_finishes_under_heavy_loss():
    share, result = delivered_share(clear_field(radio__loss=0.3, duration=1500), 0, 1400)
    summary = result.summary
    assert summary["phases"][-1]["name"] == "collection"
    assert summary["convergence"][0]["seconds"] is not None
    assert 0.8 * 300 < summary["tour"]["length"] <= 300
    assert share == 1
    assert summary["violations"] == []


def test_the_sink_goes_looking_when_nobody_is_near_its_start():
    summary = run(clear_field(sink__start=[400, 400]), "rps-lb-d").summary
    assert "went looking" in summary["warnings"][0]
    assert summary["readings"]["delivered"] > 0.9 * summary["readings"]["generated"]


def test_with_a_base_the_tour_passes_it_and_delivery_waits_for_the_return():
    direct, carried = (
        run(clear_field(sink__base=base, sink__speed=2, duration=2400), "rps-lb-d").summary
        for base in (False, True)
    )
    assert carried["violations"] == []
    assert carried["readings"]["delivered"] > 0.85 * carried["readings"]["generated"]
    assert carried["latency"]["p50"] > direct["latency"]["p50"] + 30


def test_the_intel_lab(shared_data):
    result = run(intel_lab(shared_data), "rps-lb-d")
    others = [row for row in result.nodes if row["id"] != 5]
    assert sum(r["delivered"] for r in others) >= 0.97 * sum(r["generated"] for r in others)
    assert result.summary["convergence"][0]["seconds"] is not None
    assert 0 < result.summary["tour"]["length"] <= 80
    assert result.summary["violations"] == []
