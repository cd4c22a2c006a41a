import networkx as nx
import numpy as np
from emulated import both_ways, clear_field, linked, parents

from motefield.harness import Emulation, run, survey


def test_routes_come_close_to_the_least_etx():
    scenario = clear_field(radio__model="log-distance", radio__shadowing=3, duration=1800)
    surveyed = survey(scenario)
    graph = nx.relabel_nodes(
        nx.from_scipy_sparse_array(surveyed.etx), dict(enumerate(surveyed.ids))
    )
    doors = zip(surveyed.ids, surveyed.start_etx, strict=True)
    graph.add_weighted_edges_from((n, "sink", etx) for n, etx in doors if etx < np.inf)
    least = nx.single_source_dijkstra_path_length(graph, "sink")
    parent = parents(run(scenario, "ctp"))

    def cost(n):
        return 0 if n == "sink" else graph[n][parent[n]]["weight"] + cost(parent[n])

    assert sum(map(cost, least)) < 1.15 * sum(least.values())


def test_beacons_die_down_in_a_quiet_network_and_return_after_a_fault():
    scenario = clear_field(duration=3000, fault=[{"kind": "crash", "at": 2000, "share": 0.2}])
    beacons = []
    with Emulation(scenario, "ctp") as emulation:
        for seconds in (200, 1500, 299, 301):
            emulation.advance(seconds)
            beacons.append(emulation.result().summary["frames"]["by_message"]["Gradient"]["frames"])
    start, _, quiet, healing = np.diff([0, *beacons])
    assert quiet < start / 10
    assert healing > quiet


def test_a_link_that_only_carries_beacons_is_left(tmp_path):
    positions = {1: (0, 0), 2: (20, 0), 3: (40, 0)}
    scenario = linked(tmp_path, positions, both_ways((1, 2), (2, 3)) | {(1, 3): 1.0})
    result = run(scenario, "ctp")
    assert parents(result) == {1: "sink", 2: 1, 3: 2}
    assert result.summary["readings"]["buffered"] == 0
