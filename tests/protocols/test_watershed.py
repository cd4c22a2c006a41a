from collections import Counter
from statistics import pstdev

import networkx as nx
import pytest
from emulated import advance_to, clear_field, delivered_share, graph_of, next_hops
from from_the_papers import central_heads
from hooks import attach
from scipy.stats import chisquare
from transmissions import transmission

from motefield.harness import Emulation, Fault, run
from motefield.nodes import Reading
from motefield.protocols import RelaySelection, Watershed
from motefield.protocols.watershed.spread import SpreadMonitor


def widest(graph, source, gateways):
    """The highest energy floor at which the source still reaches a gateway."""
    for floor in sorted((energy for _, energy in graph.nodes(data="energy")), reverse=True):
        rich = graph.subgraph(n for n, energy in graph.nodes(data="energy") if energy >= floor)
        if source in rich and gateways & nx.node_connected_component(rich, source):
            return floor


def watershed_field(**keys):
    return clear_field(**{"count": 90, "side": 220, "protocol__name": "watershed"} | keys)


@pytest.mark.parametrize("battery", [[50, 100], 75], ids=["drawn", "equal"])
@pytest.mark.parametrize(("seed", "mac"), [(1, "ideal"), (2, "csma"), (3, "csma")])
def test_without_loss_clusters_equal_algorithm_1(seed, mac, battery):
    scenario = watershed_field(seed=seed, duration=90, radio__mac=mac, energy__battery=battery)
    heads = {row["id"]: row["cluster_head"] for row in run(scenario).nodes}
    assert heads == central_heads(graph_of(scenario))


@pytest.mark.parametrize("seed", range(1, 4))
def test_without_loss_each_route_is_a_widest_path_to_a_gateway(seed):
    scenario = watershed_field(seed=seed, radio__mac="ideal", protocol__repair=False)
    graph = graph_of(scenario)
    heads = central_heads(graph)
    with Emulation(scenario) as emulation:
        advance_to(emulation, "collection")
        emulation.advance(30)
        hops, rows = next_hops(emulation), emulation.result().nodes
    stops = {row["id"] for row in rows if row["role"] == "rendezvous"}
    gateways = stops | {n for n in hops if hops[n] and heads[hops[n][0]] != heads[n]}
    inner = [n for n in hops if hops[n] and n not in gateways]
    for sensor in inner:
        path = [sensor]
        while path[-1] not in gateways:
            path.append(hops[path[-1]][0])
        cluster = graph.subgraph(n for n in graph if heads[n] == heads[sensor])
        assert min(graph.nodes[n]["energy"] for n in path) == widest(cluster, sensor, gateways)
    assert len(inner) > 30
    assert {row["role"] for row in rows} == {"head", "rendezvous", "gateway", "member"}


def test_a_gateway_splits_its_traffic_in_proportion_to_the_relays_energy():
    scenario = watershed_field(
        radio__mac="ideal", energy__battery=[100, 1000], traffic__period=10, duration=1200
    )
    energy = dict(graph_of(scenario).nodes(data="energy"))
    sent = Counter()
    with Emulation(scenario) as emulation:
        advance_to(emulation, "collection")
        emulation.advance(30)
        hops = {n: relays for n, relays in next_hops(emulation).items() if len(relays) > 1}

        def count(frame):
            if frame.packet and frame.packet.tally.type is Reading:
                sent[frame.sender, frame.to] += 1

        attach(emulation, frame=lambda frame: count(transmission(frame)))
        emulation.advance()
    seen, by_energy, evenly = [], [], []
    for gateway, relays in hops.items():
        total = sum(sent[gateway, relay] for relay in relays)
        for relay in relays:
            seen.append(sent[gateway, relay])
            by_energy.append(total * energy[relay] / sum(energy[r] for r in relays))
            evenly.append(total / len(relays))
    assert chisquare(seen, by_energy, ddof=len(hops) - 1).pvalue > 0.001
    assert chisquare(seen, evenly, ddof=len(hops) - 1).pvalue < 1e-9


def test_rebuilds_under_loss_move_the_tour_and_lose_no_reading():
    scenario = watershed_field(
        radio__loss=0.2, energy__battery=5, protocol__rebuild=600, duration=2400
    )
    with Emulation(scenario) as emulation:
        advance_to(emulation, "rebuild")
        first_stops = emulation.result().summary["tour"]["stops"]
    share, result = delivered_share(scenario, 0, 2300)
    summary = result.summary
    assert share == 1
    assert summary["readings"]["lost"] == {}
    assert summary["tour"]["stops"] != first_stops
    rebuilds = [entry for entry in summary["convergence"] if entry["cause"] == "rebuild"]
    assert len(rebuilds) >= 3
    assert all(entry["seconds"] > 0 and entry["control_frames"] > 0 for entry in rebuilds[:3])
    assert sum(p["control_frames"] for p in summary["phases"]) == summary["frames"]["control"]
    assert summary["violations"] == []


def test_with_no_head_in_reach_it_says_so_and_collects_at_the_start():
    share, result = delivered_share(watershed_field(sink__tour_limit=0), 0, 700)
    assert any("collects at the start" in line for line in result.summary["warnings"])
    assert share > 0.95


def test_a_cluster_whose_head_died_unheard_still_delivers():
    scenario = watershed_field(duration=1000)
    head, _ = Counter(central_heads(graph_of(scenario)).values()).most_common(1)[0]
    # After its announcement, and before it has summed up its cluster.
    crash = Fault(kind="crash", at=60, node=head)
    share, result = delivered_share(scenario.model_copy(update={"fault": (crash,)}), 100, 900)
    assert any("never heard" in line for line in result.summary["warnings"])
    assert share == 1


class Misled(RelaySelection):
    def begin(self, relays):
        super().begin(relays and (10_000,))


class NoGateways(Watershed):
    relay_selection = Misled


def test_a_cluster_with_no_gateway_is_reported_and_takes_the_detour():
    result = run(watershed_field(), NoGateways)
    assert any("no gateway" in line for line in result.summary["warnings"])
    assert result.summary["convergence"][0]["seconds"] is not None


class RichestOnly(Watershed):
    @staticmethod
    def choose_heads(clusters, depot, area, tour_limit, effort):
        return [max(clusters, key=lambda cluster: cluster.energy).head]


def test_the_trajectory_can_be_swapped():
    scenario = watershed_field(sink__tour_limit=1000, duration=400)
    graph = graph_of(scenario)
    heads = central_heads(graph)

    def mean_energy(head):
        members = [graph.nodes[n]["energy"] for n in graph if heads[n] == head]
        return sum(members) / len(members)

    stops = run(scenario, RichestOnly).summary["tour"]["stops"]
    assert stops[0] == max(set(heads.values()), key=mean_energy)


def test_the_spread_turns_upward_when_the_richer_sensor_has_become_the_poorer():
    # 20 J falling at 0.015 W meets 10 J falling at 0.005 W after 1,000 s.
    monitor = SpreadMonitor(interval=100)
    for time in (200, 100, 200):
        monitor.hear(1, Reading(1, 0, rider=(time, 20 - 0.015 * time)), None)
        monitor.hear(2, Reading(2, 0, rider=(time, 10 - 0.005 * time)), None)
    assert [monitor.rising(0, now, lap_time=50) for now in (990, 1010)] == [False, True]
    assert not monitor.rising(150, 1010, lap_time=50), "one report is of the routes before"
    assert not monitor.rising(0, 1010, lap_time=900), "other reports may be on their way"


@pytest.mark.parametrize("battery", [[50, 100], 75], ids=["drawn", "equal"])
def test_it_rebuilds_on_the_spread_only_if_that_truly_rises(battery):
    keys = {"protocol__rebuild": 0, "protocol__report_every": 100, "traffic__period": 20}
    keys |= {"protocol__rebuild_on_spread": True, "energy__battery": battery}
    scenario = watershed_field(count=30, side=110, duration=700, **keys)
    with Emulation(scenario) as emulation:
        spreads = []
        for _ in range(2):
            emulation.advance(250)
            spreads.append(pstdev(row["energy_left"] for row in emulation.result().nodes))
        emulation.advance()
        causes = [entry["cause"] for entry in emulation.result().summary["convergence"]]
    assert ("rebuild" in causes) == (spreads[1] > spreads[0]) == (battery == 75)
