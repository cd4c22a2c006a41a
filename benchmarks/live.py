"""How long scrapes of /metrics take while a run goes flat out.

Run `python benchmarks/live.py` (Linux only). Other work on the machine adds to the real times, so
the CPU time that the run used during a scrape is given too.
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


def cpu_time(pid):
    """Linux's clock id for another process's CPU time, as clock_getcpuclockid makes it."""
    return time.clock_gettime(~pid << 3 | 2)


def scrape(address, pid):
    began, used = time.perf_counter(), cpu_time(pid)
    with closing(HTTPConnection(address)) as connection:
        connection.request("GET", "/metrics")
        page = connection.getresponse().read()
    return time.perf_counter() - began, cpu_time(pid) - used, page.count(b"\nmotefield_")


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
                    results.append(scrape(address, run.pid))
            finally:
                run.kill()
    return zip(*results, strict=True)


def main():
    print("| sensors | `--per-node` | series | median | slowest | most CPU time |")
    print("|---|---|---|---|---|---|")
    worst = 0
    for count, per_node in ((200, False), (200, True), (1000, False), (1000, True)):
        times, used, series = measure(count, per_node)
        worst = max(worst, *times)
        cells = " | ".join(
            f"{1000 * t:.0f} ms" for t in (statistics.median(times), max(times), max(used))
        )
        print(
            f"| {count:,} | {'yes' if per_node else 'no'} | {series[-1]:,} | {cells} |", flush=True
        )
    return worst > LIMIT


if __name__ == "__main__":
    sys.exit(main())
