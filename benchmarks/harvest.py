"""Batteries that refill: what harvesting costs a run, a sensor's budget, and a charger's time.

python benchmarks/harvest.py cost|budget|charger SOLAR_FOLDER

The folder has `midc_bms_2023jun.txt` and `tmy_45.000_8.000_2005_2023.csv`: see the manual's page on
data sets. `budget` runs the example of the guide's page on harvesting.
"""

import re
import sys
import time
from itertools import product
from pathlib import Path

from motefield.harness import Emulation, load_scenario, run

GUIDE = Path(__file__).parents[1] / "docs" / "guide" / "harvesting.md"
TURNS = 73
MOST_COST = 1.2


def cost(folder):
    """A year of 100 sensors on each file, by turns with the same traffic on large batteries."""
    keys = {"duration": "365d", "field.count": 100, "field.width": 250, "field.height": 250}
    keys |= {"traffic.period": "15m", "radio.listening": "low-power", "protocol.name": "ctp"}
    panel = {"area": 2e-3, "efficiency": 0.15, "shade": [0.5, 1]}
    files = ("tmy_45.000_8.000_2005_2023.csv", "midc_bms_2023jun.txt")
    cases = [{"energy.battery": 1e6}]
    cases += [{"energy.battery": 2000, "harvest": panel | {"file": folder / f}} for f in files]
    runs, seconds = [], []
    for case in cases:
        began = time.process_time()
        runs.append(Emulation(load_scenario("demo", keys | case)))
        seconds.append(time.process_time() - began)
    for _ in range(TURNS):
        for place, emulation in enumerate(runs):
            began = time.process_time()
            emulation.advance(emulation.scenario.duration / TURNS)
            seconds[place] += time.process_time() - began
    for name, emulation, spent in zip(("batteries", *files), runs, seconds, strict=True):
        summary = emulation.result().summary
        frames, deaths = summary["frames"]["data"], summary["deaths"]["count"]
        print(
            f"{name}: {frames:,} frames, {deaths} deaths, {spent:.0f} s, {spent / seconds[0]:.2f}"
        )
    return max(seconds) > MOST_COST * seconds[0]


def budget(folder):
    example = {}
    exec(re.search(r"```python\n(# adaptive.*?)```", GUIDE.read_text(), re.DOTALL)[1], example)
    scenario = {
        "duration": "30d",
        "field": {"positions": [[10, 0]]},
        "sink": {"start": [0, 0]},
        "traffic": {"rate": 0},
        "harvest": {"file": folder / "midc_bms_2023jun.txt", "area": 5e-5, "efficiency": 0.1},
    }
    print("| store, J | readings a day | delivered | deaths | availability | sun spilled |")
    print("|---|---|---|---|---|---|")
    for store, fixed in product((30, 300), (None, *range(1000, 6000, 500))):
        scenario["energy"] = {"battery": store / 2, "capacity": store}
        summary = run(scenario, example["Adaptive"](fixed=fixed)).summary
        spilled = summary["energy"]["spilled"] / summary["energy"]["harvested"]
        cells = f"{summary['readings']['delivered']:,} | {summary['deaths']['count']}"
        cells += f" | {summary['availability']:.1%} | {spilled:.0%}"
        print(f"| {store} | {fixed or 'adaptive'} | {cells} |")


def charger(_folder):
    """The time spent charging is read off the sink's own battery, and Σ p off the sensors'."""
    watts = 0.1
    keys = {"duration": "20d", "radio.listening": "low-power", "traffic.period": "15m"}
    keys |= {"energy.battery": 20, "sink.base": True, "sink.charger": watts}
    for seed in range(1, 6):
        summary = run(load_scenario("demo", keys | {"seed": seed}), "charger").summary
        charging = summary["sinks"][0]["energy"] / watts / summary["time"]
        wanted = summary["energy"]["spent"] / summary["time"] / watts
        deaths = summary["deaths"]["count"]
        print(f"seed {seed}: charging {charging:.3f}, Σ p / U {wanted:.3f}, {deaths} deaths")


if __name__ == "__main__":
    sys.exit({"cost": cost, "budget": budget, "charger": charger}[sys.argv[1]](Path(sys.argv[2])))
