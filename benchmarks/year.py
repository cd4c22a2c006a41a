"""Time and memory of a year of 100 sensors at a reading per 15 minutes, scraped by Prometheus.

python benchmarks/year.py [PROTOCOL ...]

It needs `prometheus`, and Linux. The run saves its folder, as one from the command line would.
"""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import quote
from urllib.request import urlopen

KEYS = {
    "duration": "365d",
    "field.count": 100,
    "field.width": 200,
    "field.height": 200,
    "traffic.period": "15m",
    "energy.battery": 10_000,
}
PROMETHEUS = "127.0.0.1:19090"
MOST_GROWTH = 1.1


def year(protocol, folder):
    """CPU seconds, MiB at the peak by each quarter's end, frames, and scrapes that succeeded."""
    command = [sys.executable, "-m", "motefield", "run", "demo", "--out", folder / "run"]
    command += [f"--set={key}={v}" for key, v in (KEYS | {"protocol.name": protocol}).items()]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    run = subprocess.Popen([*command, "--listen", "127.0.0.1:0"], **pipes)
    target = re.search(r"http://(\S+)/metrics", run.stderr.readline())[1]
    job = {"job_name": "year", "scrape_interval": "1s", "static_configs": [{"targets": [target]}]}
    (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    serve = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    serve.append(f"--web.listen-address={PROMETHEUS}")
    with subprocess.Popen(serve, cwd=folder, stderr=subprocess.DEVNULL) as prometheus:
        try:
            peaks = {}
            while not (ended := os.wait4(run.pid, os.WNOHANG))[0]:
                time.sleep(1)
                if peak := re.search(
                    r"VmHWM:\s*(\d+)", Path(f"/proc/{run.pid}/status").read_text()
                ):
                    peaks[min(int(4 * days(folder) / 365), 3)] = int(peak[1]) / 1024
            query = f"http://{PROMETHEUS}/api/v1/query?query={quote('sum_over_time(up[1d])')}"
            with urlopen(query) as answer:
                scrapes = int(json.load(answer)["data"]["result"][0]["value"][1])
        finally:
            prometheus.terminate()
    frames = json.loads((folder / "run" / "summary.json").read_text())["frames"]
    seconds = ended[2].ru_utime + ended[2].ru_stime
    return seconds, list(peaks.values()), frames["data"] + frames["control"], scrapes


def days(folder):
    file = folder / "run" / "series.csv"
    rows = list(csv.DictReader(file.read_text().splitlines())) if file.exists() else []
    return float(rows[-1]["time"]) / 86_400 if rows else 0.0


def main(*protocols):
    print("| protocol | frames | CPU s | peak MiB by each quarter | scrapes |")
    print("|---|---|---|---|---|")
    growth = 0.0
    for protocol in protocols or ("ctp", "rps-lb-d", "maxlife"):
        with tempfile.TemporaryDirectory() as folder:
            seconds, peaks, frames, scrapes = year(protocol, Path(folder))
        growth = max(growth, peaks[-1] / peaks[0])
        memory = ", ".join(f"{peak:.0f}" for peak in peaks)
        print(f"| `{protocol}` | {frames:,} | {seconds:.0f} | {memory} | {scrapes} |", flush=True)
    return growth > MOST_GROWTH


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
