"""Fields and probes for tests of protocols."""

import math

import networkx as nx
import numpy as np
from hooks import attach

from motefield.harness import Emulation, load_scenario, survey


def clear_field(count=40, side=150, seed=1, **keys):
    """A random field on a loss-free disc radio, with a quick sink."""
    tables = {
        "seed": seed,
        "duration": 900,
        "field": {"count": count, "width": side, "height": side},
        "radio": {"model": "disc", "range": 45},
        "energy": {"battery": [50, 100]},
        "traffic": {"period": 60},
        "sink": {"speed": 10, "tour_limit": 2 * side},
    }
    return load_scenario(tables, {key.replace("__", "."): value for key, value in keys.items()})


def linked(folder, positions, links, **keys):
    """A field with measured links: {(sender, receiver): probability}."""
    (folder / "motes.csv").write_text(
        "id,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in positions.items())
    )
    (folder / "links.csv").write_text(
        "sender,receiver,probability\n" + "".join(f"{a},{b},{p}\n" for (a, b), p in links.items())
    )
    tables = {
        "duration": 600,
        "field": {"positions": folder / "motes.csv", "links": folder / "links.csv"},
        "radio": {"model": "disc", "range": 5},
        "sink": {"start": list(next(iter(positions.values()))), "speed": 5},
    }
    return load_scenario(tables, {key.replace("__", "."): value for key, value in keys.items()})


def intel_lab(data, seed=1):
    lab = data / "intel"
    return load_scenario(
        {
            "seed": seed,
            "duration": "4h",
            "field": {"positions": lab / "mote_locs.txt", "links": lab / "connectivity.txt"},
            "radio": {"range": 10},
            "energy": {"battery": 10_000},
            "traffic": {"period": 31},
            "sink": {"tour_limit": 80},
        }
    )


def both_ways(*pairs, probability=1.0):
    return {link: probability for a, b in pairs for link in ((a, b), (b, a))}


def graph_of(scenario):
    """The usable links, with each sensor's position and battery."""
    surveyed = survey(scenario)
    graph = nx.Graph()
    for sensor, position, energy in zip(
        surveyed.ids, surveyed.positions, surveyed.energy, strict=True
    ):
        graph.add_node(sensor, position=tuple(position), energy=float(energy))
    ids = np.array(surveyed.ids)
    graph.add_edges_from(zip(*(ids[end].tolist() for end in surveyed.etx.nonzero()), strict=True))
    return graph


def parents(result):
    return {row["id"]: row["parent"] for row in result.nodes}


def sent(result, name):
    return result.summary["frames"]["by_message"].get(name, {"frames": 0})["frames"]


def next_hops(emulation):
    return {n: state.get("parents", ()) for n, state in emulation.monitor.routes.states.items()}


def detouring(emulation):
    states = emulation.monitor.routes.states
    return {n for n, state in states.items() if state["epoch"] is None and state["parents"]}


def advance_to(emulation, phase, step=0.25):
    while emulation.monitor.journey.phases()[-1:] == [] or phase not in (
        entry["name"] for entry in emulation.monitor.journey.phases()
    ):
        assert not emulation.over, f"it never got to {phase}"
        emulation.advance(step)


class Deliveries:
    """Follows every reading of a run."""

    def __init__(self, emulation):
        self._emulation = emulation
        self._taken, self._delivered = {}, {}
        attach(emulation, reading=self._follow)

    def share(self, result, begin, end, within=math.inf):
        """Of the readings that connected sensors take between two times, the share that arrives."""
        connected = still_connected(self._emulation.scenario, result)
        due = [key for key, at in self._taken.items() if begin <= at <= end and key[0] in connected]
        ages = [self._delivered[key] - self._taken[key] for key in due if key in self._delivered]
        return sum(age <= within for age in ages) / len(due) if due else math.nan

    def _follow(self, origin, number, event):
        if event == "delivered":
            self._delivered[origin, number] = self._emulation.now
        elif event == "taken":
            self._taken[origin, number] = self._emulation.now


def delivered_share(scenario, begin, end, protocol=None):
    """`Deliveries.share` and the run's result. `end` may be a function of the summary."""
    with Emulation(scenario, protocol) as emulation:
        deliveries = Deliveries(emulation)
        emulation.advance()
        result = emulation.result()
    return deliveries.share(result, begin, end(result.summary) if callable(end) else end), result


def still_connected(scenario, result):
    """Live sensors with a path to one that hears the sink's start, after the lasting faults."""
    graph, surveyed = graph_of(scenario), survey(scenario)
    doors = {n for n, etx in zip(surveyed.ids, surveyed.start_etx, strict=True) if etx < np.inf}
    graph.add_edges_from(("sink", door) for door in doors)
    for entry in result.summary["convergence"]:
        if "restored" not in entry:
            graph.remove_edges_from(entry.get("links", ()))
            graph.remove_nodes_from(set(entry.get("nodes", ())) - {"sink"})
    return nx.node_connected_component(graph, "sink")
