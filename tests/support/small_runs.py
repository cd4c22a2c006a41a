"""Small scenarios, and runs of the command line that a test can talk to while they go."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import tomli_w
from prometheus_client.parser import text_string_to_metric_families

COMMAND = [sys.executable, "-m", "motefield.harness"]


def grid(*faults, **keys):
    """Nine sensors 30 m apart that hear the next in a row or column, under a standing sink."""
    return {
        "duration": 300,
        "field": {"positions": [[30 * x, 30 * y] for y in range(3) for x in range(3)]},
        "radio": {"model": "disc", "range": 35},
        "sink": {"start": [-20, 0], "tour_limit": 100},
        "protocol": {"name": "ctp"},
        "fault": list(faults),
    } | keys


def saved(path, scenario):
    path.write_text(tomli_w.dumps(scenario))
    return path


def cli(*arguments):
    """Run a command in this process, and return its exit status."""
    from motefield.harness.cli import main

    before, sys.argv = sys.argv, ["motefield", *map(str, arguments)]
    try:
        main()
    except SystemExit as ended:
        return ended.code
    finally:
        sys.argv = before


def eventually(condition, seconds=120):
    """Wait for a true value, for far longer than any sound run needs."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


@contextmanager
def started(command, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def summary_in(folder):
    file = folder / "summary.json"
    return json.loads(file.read_text()) if file.exists() else None


def fetch(url, method="GET", body=None, headers=None):
    """Status and text, with no proxy in between."""
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc, timeout=60)
    try:
        connection.request(method, f"{parts.path}?{parts.query}", body, headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def scrape(url):
    """Values by name, or by name and label values."""
    return {
        (sample.name, *sample.labels.values()) if sample.labels else sample.name: sample.value
        for family in text_string_to_metric_families(fetch(url)[1])
        for sample in family.samples
    }
