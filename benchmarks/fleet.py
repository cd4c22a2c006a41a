"""Three sinks by radio: maxlife's life against its plan's, and each protocol's deadline.

python benchmarks/fleet.py life|deadline

Both use five fields of 200 sensors in 300 by 300 m, with tours of 360 m.
"""

import sys

from motefield.harness import load_scenario, plan, run

FIELD = {
    "field": {"count": 200, "width": 300, "height": 300},
    "radio": {"shadowing": 2},
    "energy": {"battery": 1},
    "traffic": {"period": 60},
    "sink": {"count": 3, "speed": 2, "tour_limit": 360},
}
APART = {"sink.starts": [[75, 85], [225, 85], [150, 220]]}
SEEDS = range(1, 6)
LEAST_OF_THE_PLAN = 0.7


def life():
    shares = []
    for seed in SEEDS:
        keys = {
            "seed": seed,
            "protocol.name": "maxlife",
            "until": "first-death",
            "duration": "1000d",
        }
        scenario = load_scenario(FIELD, keys)
        planned, summary = plan(scenario, bound=False)["lifetime"], run(scenario).summary
        shares.append(summary["lifetime"] / planned)
        delivered = summary["readings"]["delivered"] / summary["readings"]["generated"]
        print(f"seed {seed}: {shares[-1]:.0%} of {planned:,.0f} s, {delivered:.2%} delivered")
    return min(shares) < LEAST_OF_THE_PLAN


def deadline():
    """Readings start once set-up is over. The batteries make maxlife's sinks meet again."""
    keys = {"duration": "6h", "traffic.start": "40m", "traffic.deadline": 200}
    keys |= {"energy.battery": 0.5, "until": "first-death"}
    for protocol in ("rps-lb-d", "watershed", "maxlife"):
        cells = []
        for seed in SEEDS:
            starts = APART if seed % 2 == 0 else {}
            summary = run(load_scenario(FIELD, keys | starts | {"seed": seed}), protocol).summary
            cells.append(f"{summary['readings']['on_time']:.2%}")
        print(f"{protocol}: {', '.join(cells)} on time", flush=True)


if __name__ == "__main__":
    sys.exit({"life": life, "deadline": deadline}[sys.argv[1]]())
