"""Random fault schedules for each protocol: 100 on each of ten fields of `small`.

python benchmarks/chaos.py [--runs N] [--drift] [--slow] [--deadline] [--sinks N] [PROTOCOL ...]

With `--slow`, readings are 15 minutes apart, so control messages often travel with no reading ahead
of them to repair the route.
"""

import argparse
import sys
from pathlib import Path

from motefield.harness import load_scenario
from motefield.harness.studies.chaos.campaign import campaign

KEYS = {
    "rps-lb-d": {},
    "watershed": {"protocol.rebuild": 400},
    "ctp": {},
    "maxlife": {},
    "rps-lb": {},
    "rp-ms": {},
    "multi-rp": {},
}
SLOW = {"traffic.period": "15m", "duration": "3h"}


def apart(sinks):
    field = load_scenario("small").field
    places = [(index + 0.5) / sinks for index in range(sinks)]
    return {"sink.starts": [[field.width * place, field.height * place] for place in places]}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("protocols", nargs="*", default=list(KEYS))
    parser.add_argument("--runs", type=int, default=100, help="on each field")
    parser.add_argument("--drift", action="store_true", help="2 dB over 10 minutes")
    parser.add_argument("--slow", action="store_true", help="readings 15 minutes apart")
    parser.add_argument("--deadline", action="store_true", help="of 50 s, the time of a lap")
    parser.add_argument("--sinks", type=int, default=1, help="apart on even seeds")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    drift = {"radio.drift": 2, "radio.drift_time": 600} if options.drift else {}
    runs, failed = range(1, options.runs + 1), 0
    for protocol in options.protocols:
        passed = undecided = 0
        for seed in range(1, 11):
            keys = {"seed": seed, "protocol.name": protocol, **KEYS.get(protocol, {}), **drift}
            keys |= SLOW if options.slow else {}
            keys |= {"traffic.deadline": 50} if options.deadline else {}
            if options.sinks > 1:
                keys |= {"sink.count": options.sinks} if seed % 2 else apart(options.sinks)
            name = f"{protocol}-{seed}" + "-drift" * options.drift + "-slow" * options.slow
            out = Path("runs", "chaos", f"{name}{'-deadline' * options.deadline}-{options.sinks}")
            scenario = load_scenario("small", keys)
            outcome = campaign(scenario, runs, out, overwrite=True, jobs=options.jobs)
            passed += outcome["passed"]
            undecided += len(outcome["undecided"])
            for failure in outcome["failures"]:
                failed += 1
                print(f"  {out}, run {failure['run']}: {failure['cause']}", flush=True)
        print(f"{protocol}: {passed} of {10 * len(runs)} passed, {undecided} undecided", flush=True)
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
