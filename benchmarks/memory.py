"""Peak memory of a saved run, and of the same run ten times as long.

Run `python benchmarks/memory.py [HOURS]`. Each run has a process of its own (Linux only).
"""

import subprocess
import sys
import tempfile

RUN = """
import sys
from motefield.harness import load_scenario, run
protocol, hours, out = sys.argv[1:]
keys = {"protocol.name": protocol, "duration": hours + "h", "energy.battery": 1e6}
result = run(load_scenario("demo", keys), out=out, trace=True, listen="127.0.0.1:0")
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(result.summary["readings"]["generated"], int(peak) / 1024)
"""
LIMIT = 1.2


def measure(protocol, hours):
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", RUN, protocol, str(hours), out]
        readings, peak = subprocess.check_output(command, text=True).split()
    return int(readings), float(peak)


def main(hours=1.0):
    print("| protocol | readings | peak | ten times as long: readings | peak | ratio |")
    print("|---|---|---|---|---|---|")
    worst = 0
    for protocol in ("rps-lb-d", "watershed", "ctp"):
        (few, short), (many, long) = measure(protocol, hours), measure(protocol, 10 * hours)
        worst = max(worst, long / short)
        cells = f"{few:,} | {short:.1f} MiB | {many:,} | {long:.1f} MiB | {long / short:.2f}"
        print(f"| `{protocol}` | {cells} |", flush=True)
    return worst > LIMIT


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
