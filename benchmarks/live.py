"""How long scrapes of /metrics take while a run goes flat out.

Run `python benchmarks/live.py`. Times are real ones, so other work on the machine adds to them.
"""

import math
import re
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from http.client import HTTPConnection

SCRAPES = 100
LIMIT = 0.2


def scrape(address):
    began = time.perf_counter()
    with closing(HTTPConnection(address)) as connection:
        connection.request("GET", "/metrics")
        page = connection.getresponse().read()
    series = sum(line.startswith(b"motefield_") for line in page.splitlines())
    return time.perf_counter() - began, series


def measure(count, per_node):
    side = 200 * math.sqrt(count / 60)
    keys = {"duration": "30d", "field.count": count, "field.width": side, "field.height": side}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "motefield.harness", "run", "demo", "--out", out]
        command += ["--listen", "127.0.0.1:0", *["--per-node"] * per_node]
        command += [f"--set={key}={value}" for key, value in keys.items()]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, text=True, **pipes) as run:
            try:
                address = re.search(r"http://(\S+)/metrics", run.stderr.readline())[1]
                results = []
                for _ in range(SCRAPES):
                    time.sleep(0.05)
                    results.append(scrape(address))
            finally:
                run.kill()
    return [seconds for seconds, _ in results], results[-1][1]


def main():
    print("| sensors | `--per-node` | series | median | slowest |\n|---|---|---|---|---|")
    worst = 0
    for count, per_node in ((200, False), (200, True), (1000, False), (1000, True)):
        times, series = measure(count, per_node)
        worst = max(worst, *times)
        cells = f"{1000 * statistics.median(times):.0f} ms | {1000 * max(times):.0f} ms"
        print(f"| {count:,} | {'yes' if per_node else 'no'} | {series:,} | {cells} |", flush=True)
    return worst > LIMIT


if __name__ == "__main__":
    sys.exit(main())
