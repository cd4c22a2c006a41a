"""What arrives under loss and faults.

python benchmarks/delivery.py intel|healing
python benchmarks/delivery.py rebuilds [PERIOD [BATTERIES_TIMES [DURATION]]]
"""

import sys
from pathlib import Path
from statistics import mean, median

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

from emulated import clear_field, delivered_share, intel_lab  # noqa: E402

from motefield.harness import load_scenario, run  # noqa: E402


def intel():
    print("seed, delivered but for mote 5, tour m, stops, converged s, control share")
    for seed in range(1, 6):
        result = run(intel_lab(ROOT.parent / "shared" / "data", seed), "rps-lb-d")
        summary, others = result.summary, [row for row in result.nodes if row["id"] != 5]
        share = sum(row["delivered"] for row in others) / sum(row["generated"] for row in others)
        frames, tour = summary["frames"], summary["tour"]
        control = frames["control"] / (frames["control"] + frames["data"])
        seconds = summary["convergence"][0]["seconds"]
        stops = f"{tour['length']:.1f}, {len(tour['stops'])}"
        print(f"{seed}, {share:.2%}, {stops}, {seconds}, {control:.1%}", flush=True)


def healing():
    faults = [
        {"kind": "cut", "at": 1200, "share": 0.2},
        {"kind": "crash", "at": 1200, "share": 0.05},
    ]
    keys = {"duration": 2400, "radio__loss": 0.05, "traffic__period": 30, "fault": faults}
    print(
        "protocol, repair, least and mean later delivery, healed, median and most s, control frames"
    )
    for protocol in ("rps-lb-d", "watershed", "ctp"):
        for repair in (True, False):
            shares, entries = [], []
            for seed in range(1, 6):
                chosen = {"protocol__name": protocol, "protocol__repair": repair}
                share, result = delivered_share(
                    clear_field(200, 290, seed, **keys, **chosen), 1200, 2200
                )
                shares.append(share)
                entries.append(result.summary["convergence"][-1])
            healed = [entry for entry in entries if entry["seconds"] is not None]
            line = (
                f"{protocol}, {repair}, {min(shares):.2%}, {mean(shares):.2%}, {len(healed)} of 5"
            )
            if healed:
                seconds = [entry["seconds"] for entry in healed]
                frames = median(entry["control_frames"] for entry in healed)
                line += f", {median(seconds):.0f}, {max(seconds):.0f}, {frames:.0f}"
            print(line, flush=True)


def rebuilds(period=60, times=1, duration=20_000):
    keys = {"until": "duration", "duration": duration, "radio.loss": 0.2, "traffic.period": period}
    keys["energy.battery"] = [50 * times, 100 * times]
    scenario = load_scenario("watershed-paper", keys)
    share, result = delivered_share(
        scenario, 0, lambda s: s["time"] - 2 * s["tour"]["lap_time"]["mean"]
    )
    summary = result.summary
    print(f"{share:.3%} of the readings older than two laps of {summary['tour']['lap_time']} s")
    for key in ("readings", "convergence", "phases", "lifetime", "violations", "warnings"):
        print(key, summary[key])


if __name__ == "__main__":
    {"intel": intel, "healing": healing, "rebuilds": rebuilds}[sys.argv[1]](
        *map(float, sys.argv[2:])
    )
