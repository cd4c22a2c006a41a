"""The workloads that motefield and ns-3 both run, and the means to run them on ns-3.

Needs `g++` and Debian's `libns3-dev` and `libgsl-dev`. The driver is built on first use, in a
temporary folder.
"""

import atexit
import json
import math
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from motefield.harness import load_scenario

SPACING = 20.0
MODULES = ("lr-wpan", "spectrum", "propagation", "mobility", "network", "core")


@dataclass(frozen=True)
class Grid:
    """A square grid with the sink in the middle; each parent is a king's move towards it."""

    side: int
    seconds: float
    period: float = 10.0
    payload: int = 20

    def nodes(self):
        """Each node's x, y and parent's place in the list. The sink comes first."""
        middle = self.side // 2
        cells = [(x, y) for y in range(self.side) for x in range(self.side)]
        cells.sort(key=lambda cell: cell != (middle, middle))
        places = {cell: place for place, cell in enumerate(cells)}

        def step(value):
            return value + (value < middle) - (value > middle)

        return [(SPACING * x, SPACING * y, places[step(x), step(y)]) for x, y in cells]

    def scenario(self, seed=1, folder=None):
        sink, *sensors = [[x, y] for x, y, _ in self.nodes()]
        return load_scenario(
            {
                "seed": seed,
                "duration": self.seconds,
                "field": {"positions": sensors},
                "radio": {"exponent": 4, "reference_loss": 46},
                "traffic": {"period": self.period, "size": self.payload},
                "sink": {"start": sink},
                "protocol": {"name": "fixed-tree"},
            }
        )

    def options(self):
        return {"seconds": self.seconds, "period": self.period, "payload": self.payload}


@dataclass(frozen=True)
class Star:
    """Senders on a 10 m circle round the sink. All hear each other equally well, or not at all."""

    senders: int
    rate: float
    seconds: float
    payload: int = 20
    hidden: bool = False
    acks: bool = True
    power: float = -70.0
    poisson: bool = True

    def nodes(self):
        angles = [math.tau * place / self.senders for place in range(self.senders)]
        return [(0.0, 0.0, 0)] + [(10 * math.cos(a), 10 * math.sin(a), 0) for a in angles]

    def scenario(self, seed, folder):
        """A table of gains serves the links between senders, and the radio model the sink's."""
        ids = range(1, self.senders + 1)
        positions, gains = Path(folder) / "positions.csv", Path(folder) / "gains.txt"
        rows = [f"{i},{x},{y}\n" for i, (x, y, _) in enumerate(self.nodes()) if i]
        positions.write_text("id,x,y\n" + "".join(rows))
        field = {"positions": str(positions)}
        if self.senders > 1:
            gain = -200 if self.hidden else self.power
            gains.write_text("".join(f"gain {a} {b} {gain}\n" for a in ids for b in ids if a != b))
            field["links"] = str(gains)
        return load_scenario(
            {
                "seed": seed,
                "duration": self.seconds,
                "field": field,
                "radio": {"exponent": 2, "reference_loss": -self.power - 20},
                "traffic": {
                    "period": 1 / self.rate,
                    "size": self.payload,
                    "arrivals": "poisson" if self.poisson else "periodic",
                },
                "sink": {"start": [0, 0]},
                "protocol": {"name": "fixed-tree", "acks": self.acks},
            }
        )

    def options(self):
        return {
            "seconds": self.seconds,
            "period": 1 / self.rate,
            "payload": self.payload,
            "acks": int(self.acks),
            "poisson": int(self.poisson),
            "to_sink": -self.power,
            "between": 200 if self.hidden else -self.power,
        }


def run_ns3(workload, seed=1):
    """Readings generated and delivered, mean latency, hop attempts and CPU seconds."""
    options = [f"--{name}={value}" for name, value in {**workload.options(), "seed": seed}.items()]
    nodes = "".join(f"{x} {y} {parent}\n" for x, y, parent in workload.nodes())
    done = subprocess.run(
        [_driver(), *options], input=nodes, stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout)


@cache
def _driver():
    folder = tempfile.mkdtemp(prefix="motefield-ns3-")
    atexit.register(shutil.rmtree, folder)
    program, source = Path(folder) / "driver", Path(__file__).with_suffix(".cc")
    libraries = [f"-lns3-{module}" for module in MODULES]
    try:
        subprocess.run(["g++", "-O2", "-std=c++17", source, "-o", program, *libraries], check=True)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit("The ns-3 driver needs: apt install g++ libns3-dev libgsl-dev") from None
    return program
