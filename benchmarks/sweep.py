"""How much faster a sweep runs on several cores than on one.

    python benchmarks/sweep.py [--jobs J] [--seeds N]

Times the whole command by the wall clock, so the machine must be otherwise idle. Exits with 1 if
the rows differ or the gain is under 85% of the cores.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

EFFICIENCY = 0.85
SWEEP = [sys.executable, "-m", "motefield.harness", "sweep", "demo"]
VARY = ["--vary", "protocol.name=ctp,rps-lb-d"]


def timed(jobs, seeds):
    with TemporaryDirectory() as out:
        options = ["--seeds", str(seeds), "--jobs", str(jobs), "--out", out]
        began = time.monotonic()
        ended = subprocess.run([*SWEEP, *VARY, *options], capture_output=True, text=True)
        seconds = time.monotonic() - began
        if ended.returncode:
            sys.exit(ended.stderr)
        return seconds, Path(out, "runs.csv").read_bytes()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    one, rows = timed(1, arguments.seeds)
    many, same_rows = timed(arguments.jobs, arguments.seeds)
    print(f"| runs | 1 job, s | {arguments.jobs} jobs, s | gain |\n|---|---|---|---|")
    print(f"| {len(rows.splitlines()) - 1} | {one:.1f} | {many:.1f} | {one / many:.2f} |")
    if rows != same_rows:
        sys.exit("the rows differ")
    if one / many < EFFICIENCY * arguments.jobs:
        sys.exit(f"the gain is under {EFFICIENCY * arguments.jobs:.2f}")


if __name__ == "__main__":
    main()
