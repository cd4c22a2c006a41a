"""An example of the RPS-LB paper, and an algorithm of the watershed paper."""

import math

from emulated import both_ways

FIGURE_4 = {0: (0, 0), 1: (20, 10), 2: (10, -20), 3: (35, 30), 4: (45, 5)}
FIGURE_4_LINKS = both_ways((0, 1), (0, 2), (1, 2), (1, 3), (1, 4))


def central_heads(graph):
    """Algorithm 1, written out from the paper's pseudocode."""

    def parent(u):
        energy, position = graph.nodes[u]["energy"], graph.nodes[u]["position"]
        distance = {v: math.dist(position, graph.nodes[v]["position"]) for v in graph[u]}
        if greater := [v for v in graph[u] if graph.nodes[v]["energy"] > energy]:
            return max(greater, key=lambda v: (graph.nodes[v]["energy"] - energy) / distance[v])
        equal = [v for v in graph[u] if graph.nodes[v]["energy"] == energy and v > u]
        return min(equal, key=distance.get, default=None)

    def head(u):
        return u if parent(u) is None else head(parent(u))

    return {u: head(u) for u in graph}
