"""What recording costs a run, and the size and speed of a report at 600 nodes.

Run `python benchmarks/tracing.py [time] [memory] [report]`. Memory needs Linux, and the report
needs playwright and `chromium` on PATH.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from motefield.harness import load_scenario, run

GRID = {
    "field": {"layout": "grid", "count": 100, "width": 270, "height": 270},
    "radio": {"model": "disc", "range": 45},
    "protocol": {"name": "fixed-tree"},
    "duration": 900,
}
TIMED = {
    "demo": lambda: load_scenario("demo", {"duration": "1h"}),
    "fixed-tree, 100 nodes": lambda: load_scenario(GRID),
    "the same on the ideal MAC": lambda: load_scenario(GRID, {"radio.mac": "ideal"}),
}
PEAK = f"""
import sys
from motefield.harness import run
summary = run({GRID} | {{"duration": sys.argv[1]}}, out=sys.argv[2], trace=True).summary
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(sum(summary["frames"][kind] for kind in ("data", "control", "ack")), int(peak) / 1024)
"""
DRAW = """() => {
    for (let step = 0; step < 100; step++) {
        player.seek(player.run.end * step / 100);
        // Reading a pixel makes the browser do the drawing that it would put off.
        player.field.canvas.getContext("2d").getImageData(0, 0, 1, 1);
    }
}"""


def cpu_seconds(work, *arguments, **options):
    began = time.process_time()
    outcome = work(*arguments, **options)
    return time.process_time() - began, outcome


def time_taken(folder):
    """The best of three, taken in turns so that a busy spell slows every kind alike."""
    kept = {"out": folder, "overwrite": True}
    for name, scenario in TIMED.items():
        rounds = [
            [cpu_seconds(run, scenario(), **how)[0] for how in ({}, kept, kept | {"trace": True})]
            for _ in range(3)
        ]
        bare, saved, traced = map(min, zip(*rounds, strict=True))
        print(f"| {name} | {bare:.2f} s | {saved / bare - 1:+.0%} | {traced / bare - 1:+.0%} |")


def memory(folder):
    for duration in ("10m", "100m"):
        out = folder / duration
        frames, peak = subprocess.check_output([sys.executable, "-c", PEAK, duration, out]).split()
        size = (out / "trace.bin").stat().st_size / int(frames)
        print(f"| {int(frames):,} frames | {float(peak):.1f} MiB | {size:.1f} bytes a frame |")


def report(folder):
    from playwright.sync_api import sync_playwright

    keys = {"duration": "50m", "until": "duration", "sample_every": 5}
    keys |= {"traffic.period": 60, "sink.speed": 10}
    result = run(load_scenario("watershed-paper", keys), out=folder / "large", trace=True)
    seconds, file = cpu_seconds(result.save_report)
    frames = sum(result.summary["frames"][kind] for kind in ("data", "control", "ack"))
    print(f"{frames:,} frames: {file.stat().st_size / 1e6:.1f} MB, written in {seconds:.1f} s")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy():
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

        page.goto(file.as_uri())
        page.wait_for_selector("#now dd", timeout=120_000)
        page.fill("#find", "300")
        before = busy()
        page.evaluate(DRAW)
        print(f"{10 * (busy() - before):.1f} ms of CPU a picture, with a node's chart open")


def main():
    parts = {"time": time_taken, "memory": memory, "report": report}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
