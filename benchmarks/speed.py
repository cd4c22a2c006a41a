"""Hop attempts per CPU second on the same grid: motefield, ns-3 and wsnsimpy.

Run `python benchmarks/speed.py [ROUNDS]` after `pip install wsnsimpy`; ns3_driver.py says what
ns-3 needs. The three take turns, so that a busy machine slows them alike. Each one's time includes
building its network, and none includes starting its process or importing libraries.
"""

import sys
import time
from statistics import median

from ns3_driver import Grid, run_ns3

from motefield.harness import run

try:
    from wsnsimpy import wsnsimpy
except ImportError:
    raise SystemExit("This benchmark needs: pip install wsnsimpy") from None

SECONDS = {10: (1000, 100, 40), 25: (100, 10, 10)}
"""By the grid's side: emulated seconds for motefield, ns-3 and wsnsimpy."""
REACH = 42.2
"""Metres at which the grid's path loss is 111 dB, where ns-3 stops passing a signal on."""


def on_motefield(grid, seed):
    scenario = grid.scenario(seed)
    began = time.process_time()
    summary = run(scenario).summary
    return summary["frames"]["data"] / (time.process_time() - began)


def on_ns3(grid, seed):
    outcome = run_ns3(grid, seed)
    return outcome["attempts"] / outcome["cpu"]


def on_wsnsimpy(grid, seed):
    """With its own layered node. `add_node` is cubic in the nodes, so it is spared that."""

    class Mote(wsnsimpy.LayeredNode):
        tx_range = REACH

        def run(self):
            yield self.timeout(self.sim.random.uniform(0, grid.period))
            while self.id:
                self.send(self.parent, reading=(self.id, self.now), nbits=8 * grid.payload)
                yield self.timeout(grid.period)

        def on_receive(self, sender, reading, nbits):
            if self.id and reading not in self.seen:
                self.seen.add(reading)
                self.send(self.parent, reading=reading, nbits=nbits)

    simulator = wsnsimpy.Simulator(until=grid.seconds, timescale=0, seed=seed)
    for place, (x, y, parent) in enumerate(grid.nodes()):
        mote = Mote(simulator, place, (x, y))
        mote.parent, mote.seen = parent, set()
        simulator.nodes.append(mote)
    began = time.process_time()
    for mote in simulator.nodes:
        near = [(wsnsimpy.distance(mote.pos, other.pos), other) for other in simulator.nodes]
        mote.neighbor_distance_list = sorted(link for link in near if 0 < link[0] <= REACH)
    simulator.run()
    attempts = sum(mote.phy.stat.total_tx - mote.mac.stat.total_ack for mote in simulator.nodes)
    return attempts / (time.process_time() - began)


def main(rounds):
    on_motefield(Grid(3, 10), 1)
    print("| nodes | motefield | ns-3 | wsnsimpy | against ns-3 | against wsnsimpy |")
    print("|---|---|---|---|---|---|")
    for side, lengths in SECONDS.items():
        contenders = list(zip((on_motefield, on_ns3, on_wsnsimpy), lengths, strict=True))
        rates = [
            [contender(Grid(side, seconds), seed) for contender, seconds in contenders]
            for seed in range(1, rounds + 1)
        ]
        cells = [f"{median(column):,.0f}" for column in zip(*rates, strict=True)]
        for rival in (1, 2):
            ratios = [row[0] / row[rival] for row in rates]
            cells.append(f"{median(ratios):.1f}× ({min(ratios):.1f} to {max(ratios):.1f})")
        print(f"| {side * side} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
