"""Runs whose results are pinned, so that a change which should alter nothing is seen not to.

After a change that is meant to alter results, `python tests/support/pinned_runs.py` stores the new
digests. Say in the commit which runs moved, and why.
"""

import json
from hashlib import sha256
from operator import attrgetter
from pathlib import Path

from motefield import Emulation, load_scenario

FILE = Path(__file__).parents[1] / "digests.json"

FAULTS = [
    {"kind": "cut", "at": 350, "share": 0.15, "lasts": 200},
    {"kind": "crash", "at": 400, "share": 0.1, "lasts": 60},
    {"kind": "drain", "at": 450, "node": 3},
    {"kind": "jam", "at": 500, "lasts": 15, "node": 7, "radius": 20},
    {"kind": "drop", "at": 550, "lasts": 30, "message": "ack", "loss": 0.2},
    {"kind": "stall-sink", "at": 600, "lasts": 30},
    {"kind": "degrade", "at": 650, "lasts": 100, "links": "all", "burst": 2, "gap": 30},
    {"kind": "partition", "at": 700, "lasts": 30},
]
FIELD = {"field.count": 16, "field.width": 100, "field.height": 100, "duration": 900}
LOSSY = {"radio.model": "log-distance", "radio.shadowing": 3, "traffic.period": 20}
SETTINGS = {
    "faults": {"fault": FAULTS},
    "drift": {"radio.drift": 2, "radio.drift_time": 120, "radio.power_control": True},
    "low-power": {"radio.listening": "low-power", "traffic.period": 120, "duration": 3000},
    "base": {"sink.base": True, "radio.mac": "ideal", "energy.battery": 0.03, "until": "half-dead"},
}
FURTHER_SETTINGS = {
    "refills": {
        "sink.base": True,
        "sink.charger": 0.01,
        "energy.battery": 0.02,
        "harvest.power": 1e-6,
    },
    "fleet": {"sink.count": 2, "sink.power": "rotary-wing", "sink.battery": 30_000, "sink.swap": 5},
}
OWN_KEYS = {
    "watershed": {"protocol.rebuild": 400},
    "maxlife": {"protocol.phases": 2, "protocol.effort": 1},
}
PROTOCOLS = ("ctp", "fixed-tree", "direct", "leach", "rps-lb-d", "watershed", "maxlife")
PLANNERS = ("rps-lb", "rp-mr", "rp-ms", "multi-rp", "cspli")
RUNS = [f"{protocol} {setting}" for protocol in PROTOCOLS for setting in SETTINGS]
RUNS += [f"{planner} faults" for planner in PLANNERS] + ["rps-lb base", "multi-rp low-power"]
RUNS += ["charger refills", "watershed fleet", "maxlife fleet"]

# Only these are digested, so that a new figure or column moves no digest.
SUMMARY = {
    "readings": ("generated", "delivered", "buffered", "lost", "duplicates", "unserved"),
    "latency": ("mean", "p50", "p95", "max"),
    "frames": ("data", "control", "ack", "by_message", "by_layer", "lost", "access_failures"),
    "energy": ("spent", "by_use", "by_layer", "min_left"),
    "deaths": ("first", "half", "last", "count"),
    "tour": ("length", "stops", "laps", "driven", "lap_time", "longest_absence"),
}
WHOLE = ("time", "predicted_lifetime", "convergence", "phases", "violations")
NODE = ("id", "role", "parent", "generated", "delivered", "energy_left", "died_at")
FRAME = attrgetter("time", "airtime", "sender", "receiver", "text", "outcome", "heard_by")


def digests(name):
    protocol, setting = name.split()
    keys = FIELD | LOSSY | (SETTINGS | FURTHER_SETTINGS)[setting] | OWN_KEYS.get(protocol, {})
    with Emulation(load_scenario("small", keys | {"protocol.name": protocol}), trace=True) as run:
        run.advance()
        result, frames = run.result(), list(map(FRAME, run.frames()))
    summary = [[result.summary[table][key] for key in keys] for table, keys in SUMMARY.items()]
    summary += [result.summary[key] for key in WHOLE]
    summary += [[row[key] for key in NODE] for row in result.nodes]
    # Nine digits, since the last bits of a logarithm differ from one C library to the next.
    rounded = json.loads(json.dumps(summary), parse_float=lambda text: f"{float(text):.9g}")
    return {"frames": len(frames), "summary": _digest(rounded), "trace": _digest(frames)}


def _digest(value):
    return sha256(repr(value).encode()).hexdigest()[:16]


if __name__ == "__main__":
    lines = [f' "{name}": {json.dumps(digests(name))}' for name in RUNS]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
