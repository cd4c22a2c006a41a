import asyncio
import json
import math
import re
import shutil
from dataclasses import replace
from random import Random

import pytest
from browser import chromium, opened, sticking_out
from small_runs import grid
from traced import NAMES, ROLE, Chatty, first_tries, lossy, named

from motefield.harness import Emulation, Trace, load_result, run
from motefield.harness.storage.replay import Replay, Snapshot, State
from motefield.harness.storage.tracing.frames import Frame
from motefield.harness.views import script_data
from motefield.harness.views.excerpt import excerpt
from motefield.harness.views.report import report_page
from motefield.protocols import FixedTree

FAULTS = [
    {"kind": "crash", "at": 333.25, "lasts": 41, "node": 5},
    {"kind": "cut", "at": 400, "lasts": 50, "share": 0.3},
    {"kind": "jam", "at": 420, "lasts": 20, "center": [60, 60], "radius": 10},
    {"kind": "partition", "at": 425, "lasts": 10},
    {"kind": "stall-sink", "at": 428, "lasts": 9},
    {"kind": "drain", "at": 500, "node": 9},
]
TOURING = lossy(*FAULTS, duration=600, protocol={"name": "rps-lb-d"})


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(TOURING, out=tmp_path_factory.mktemp("run"), trace=True)


@pytest.fixture(scope="module")
def page(browser, result):
    with opened(browser, result.save_report()) as page:
        page.wait_for_selector("#now dd")
        yield page


def slide(page, time):
    page.fill("#time", str(time))


def pixels_of(page, row):
    return page.evaluate("row => player.field.projection()(player.run.positions[row])", row)


def colour_of(page, row):
    read = "([x, y]) => [...player.field.canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
    return page.evaluate(read, pixels_of(page, row))


def test_the_page_opens_on_the_summarys_figures(page, result):
    readings = result.summary["readings"]
    counts = "{delivered} of {generated}; {buffered} still buffered".format(**readings)
    assert counts in page.inner_text(".tiles")
    assert page.locator("figure > svg").count() == len(result.figures()) - 1
    slide(page, 600)
    assert f"{readings['delivered']} delivered" in page.inner_text("#now")


def test_play_moves_time_on_until_paused_and_stops_at_the_end(page):
    slide(page, 0)
    page.click("#play")
    page.locator("#clock", has_not_text="0:00:00").wait_for()
    page.click("#play")
    assert 0 < float(page.input_value("#time")) < 600
    slide(page, 599)
    page.click("#play")
    page.locator("#clock", has_text="0:10:00").wait_for()
    assert page.inner_text("#play") == "Play"


@pytest.mark.parametrize(
    ("time", "up", "faults"),
    [
        (333, 9, "none"),
        (333.5, 8, "crash"),
        (375, 9, "none"),
        (430, 9, "cut, jam, partition, stall-sink"),
        (501, 8, "none"),
    ],
)
def test_faults_show_from_the_instant_they_strike(page, time, up, faults):
    slide(page, time)
    _, sensors, _, shown = page.locator("#now dd").all_inner_texts()
    assert (sensors.split(",")[0], shown) == (f"{up} of 9 up", faults)


def go_to(page, text):
    page.fill("#go-to", text)
    page.press("#go-to", "Enter")
    return page.evaluate("player.time"), page.inner_text("#notice")


def test_the_time_box_takes_every_time_that_the_page_prints_and_refuses_others(page):
    times = {"90": 90, " 1H 30m ": 5400, "2.2 min": 132, "1,551.7 d": 134_066_880, ".5": 0.5}
    times |= {"661 ms": 0.661, "1e-05 ms": 1e-8, "0:16:00": 960, "2 d 1:00:01.250": 176_401.25}
    times |= {"1,234.5 s": 1234.5, "0": 0}
    bad = ["", "soon", "-5", "1h30", "1 000", "1,5", "0,500", "16:00", "0:61:00", "1.2.3", "5 x"]
    parse = re.search(r"const UNIT_SECONDS.*?\n}", page.content(), re.DOTALL)[0]
    parsed = page.evaluate(f"texts => {{ {parse}; return texts.map(parseTime) }}", [*times, *bad])
    assert parsed[: len(times)] == list(times.values())
    assert all(map(math.isnan, parsed[len(times) :]))
    assert go_to(page, "1h") == (600, "The run ends at 0:10:00.000, which is shown.")
    assert go_to(page, "2.2 min") == (132, "")
    time, notice = go_to(page, "<b>soon")
    assert (time, notice.partition(".")[0]) == (132, '"<b>soon" is not a time')


def test_a_fault_a_death_and_a_violation_lead_to_their_moments(browser, result, tmp_path):
    violation = {"invariant": "no-lasting-loop", "at": 77.125, "detail": "routes have looped"}
    summary = result.summary | {"violations": [violation]}
    # The folder must hold the same summary, or its replay would be another run's.
    folder = shutil.copytree(result.folder, tmp_path / "run")
    (folder / "summary.json").write_text(json.dumps(summary))
    with opened(browser, load_result(folder).save_report()) as page:
        page.wait_for_selector("#now dd")
        page.click("#trouble >> text=routes have looped")
        assert page.evaluate("[player.time, player.chosen]") == [77.125, None]
        page.press("#episodes button:text-is('crash')", "Enter")
        assert page.evaluate("[player.time, player.playing]") == [333.25, False]
        assert page.inner_text("#chosen") == "Node 5"
        assert abs(page.locator("#replay").bounding_box()["y"]) < 1
        page.click(".tiles >> text=First battery death")
        assert (page.evaluate("player.time"), page.inner_text("#chosen")) == (500, "Node 9")
        assert page.inner_text("#node dd").startswith("down")


def test_the_sink_is_drawn_where_it_was_between_snapshots(page):
    places = set()
    with Emulation(TOURING) as emulation:
        for time in (203.5, 287.25, 431, 444.5, 598):
            emulation.advance(time - emulation.now)
            places.add(place := emulation.monitor.network.motion.position)
            slide(page, time)
            assert math.dist(page.evaluate("player.moment.sinks[0]"), place) < 0.01
    assert len(places) > 2


def test_colours_follow_batteries_and_clusters(page):
    slide(page, 0)
    assert colour_of(page, 2) == [0x1F, 0x5F, 0xA8, 255]
    slide(page, 320)
    by_battery = colour_of(page, 2)
    assert by_battery == [0x1F, 0x5F, 0xA8, 255]
    page.select_option("#colouring", "cluster")
    assert colour_of(page, 2) != by_battery
    page.select_option("#colouring", "battery")


def test_a_click_charts_the_nodes_frames_from_then_on(page, result):
    slide(page, 100)
    x, y = pixels_of(page, 7)
    page.click("#field", position={"x": x, "y": y})
    assert page.inner_text("#chosen") == "Node 8"
    frames = first_tries(Trace(result).filter(node=8))
    expected = [frame.text for frame in frames if frame.time >= 100]
    shown = []
    for _ in range(2):
        tips = page.locator("#sequence title").all_text_contents()
        shown += [tip.splitlines()[0] for tip in tips]
        page.click("#later")
    assert len(shown) > 10
    assert shown == expected[: len(shown)]


def on_timeline(page, time, lane, kind):
    """The point in the middle of a kind of bar, and its colour."""
    return page.evaluate(
        """([time, lane, kind]) => {
            const { canvas, scale, span } = player.timeline;
            const x = canvas.clientWidth - (player.time + span / 2 - time) * scale;
            const y = 22 + 18 * lane + 3 + 5 * ["sent", "received", "lost"].indexOf(kind);
            const colour = [...canvas.getContext("2d").getImageData(x, y, 1, 1).data];
            return [{ x, y }, colour[3] ? `rgb(${colour.slice(0, 3).join(", ")})` : null];
        }""",
        [time, lane, kind],
    )


def key_colour(page, kind):
    return page.locator(f"#radios i[data-kind='{kind}']").evaluate("key => key.style.background")


def test_the_timeline_has_each_frame_for_its_airtime_and_shades_time_down(page, result):
    page.fill("#find", "5")
    lanes = page.evaluate("player.timeline.order.map((node) => player.run.name(node))")
    assert (lanes[0], sorted(lanes[1:5]), len(lanes)) == ("5", ["2", "4", "6", "8"], 10)
    go_to(page, "350")
    assert on_timeline(page, 349, 0, "sent")[1] == key_colour(page, "down")
    for _ in range(5):
        page.click("#zoom-in")
    frames = [frame for frame in Trace(result).filter(node=5, since=100) if frame.receiver]
    kinds = {(frame.message == "ack", frame.outcome == "lost"): frame for frame in frames}
    assert len(kinds) == 4
    for frame in kinds.values():
        go_to(page, str(frame.time))
        sender, receiver = (lanes.index(str(node)) for node in (frame.sender, frame.receiver))
        for lane, kind in (sender, "sent"), (receiver, "lost" if frame.cause else "received"):
            times = [frame.time + share * frame.airtime for share in (-0.1, 0.1, 0.9, 1.1)]
            colours = [on_timeline(page, time, lane, kind)[1] for time in times]
            assert colours == [None, key_colour(page, kind), key_colour(page, kind), None]
    point, _ = on_timeline(page, frame.time + frame.airtime / 2, sender, "sent")
    page.hover("#timeline", position=point)
    tooltip = page.get_attribute("#timeline", "title")
    assert tooltip.startswith(f"{frame.text}\nfrom {frame.sender}, to {frame.receiver}")
    page.click("#timeline", position=on_timeline(page, frame.time, 3, "sent")[0])
    assert page.inner_text("#chosen") == f"Node {lanes[3]}"
    before, box = page.evaluate("player.time"), page.locator("#timeline").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 50)
    page.mouse.up()
    moved = page.evaluate("before => (player.time - before) * player.timeline.scale", before)
    assert moved == pytest.approx(100, abs=1)


def test_a_frames_retries_are_one_row_that_says_how_they_ended(browser, tmp_path):
    faults = [
        {"kind": "drop", "at": 0, "lasts": 10, "message": "Reading"},
        {"kind": "drop", "at": 10, "lasts": 10, "message": "ack"},
    ]

    class Once(FixedTree):
        async def sensor(self, node):
            for _ in range(3):
                await node.forward(await node.buffer.next(), node.briefing)
                await asyncio.sleep(10)

    scenario = grid(*faults, duration=30, traffic={"period": 1}, field={"positions": [[0, 0]]})
    with opened(browser, run(scenario, Once, out=tmp_path, trace=True).save_report()) as page:
        page.wait_for_selector("#now dd")
        page.fill("#find", "1")
        labels = page.locator("#sequence g text:not(.time)").all_text_contents()
        endings = ["4 tries, lost: dropped · ", "4 tries, received, no ACK · ", ""]
        assert [label.partition("Reading")[0] for label in labels] == endings
        steps = page.locator("#sequence title").nth(1).text_content().splitlines()[2:]
        outcomes = ["received", *["ACK lost: dropped", "duplicate"] * 3, "ACK lost: dropped"]
        assert [step.partition(" ")[2] for step in steps] == outcomes


def test_names_stay_text_and_the_page_says_what_it_left_out(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(script_data, "_TRACE_BYTES", 20_000)
    crash = {"kind": "crash", "at": 200, "nodes": NAMES[:4]}
    result = run(named(tmp_path, NAMES, crash), Chatty, out=tmp_path / "run", trace=True)
    with opened(browser, result.save_report()) as page:
        page.wait_for_selector("#now dd")
        page.check("#labels")
        slide(page, 0)
        for name in NAMES:
            page.fill("#find", name)
            assert page.text_content("#chosen") == f"Node {name}"
        assert ", ".join(NAMES[:4]) in page.text_content("#episodes")
        assert NAMES[0] in page.text_content("#warnings")
        assert ROLE[:30] in page.text_content("#legend")
        assert any(NAMES[1] in tip for tip in page.locator("#sequence title").all_text_contents())
        assert page.evaluate("[window.hit, document.images.length]") == [None, 0]
        assert page.locator("script").count() == 2
        assert "all frames outside the stretches" in page.inner_text("#left-out")
        slide(page, 299)
        assert "frames are left out" in page.text_content("#sequence")
        assert "leaves out the frames from" in page.inner_text("#gap")
        assert on_timeline(page, 298, 0, "sent")[1] == key_colour(page, "left out")


def test_a_result_with_no_folder_shows_itself_in_a_notebook(browser, tmp_path):
    file = tmp_path / "notebook.html"
    file.write_text(run(grid(duration=60))._repr_html_(), encoding="utf-8")
    with opened(browser, file) as page:
        view = page.frame_locator("iframe")
        assert view.locator("#now dd").nth(1).inner_text() == "9 of 9 up, routes converged"
        assert "Only the last moment" in view.locator("#left-out").inner_text()
        frame = page.frames[1]
        for width in (1280, 600):
            page.set_viewport_size({"width": width, "height": 900})
            frame.wait_for_function(f"() => innerWidth < {width} && innerWidth > {width} - 50")
            frame.wait_for_function("() => innerHeight >= document.documentElement.offsetHeight")
            assert frame.evaluate("innerHeight") > 1500


@pytest.mark.parametrize("width", [320, 600, 800])
def test_nothing_sticks_out_of_a_narrow_window(page, width):
    page.fill("#find", "8")
    page.set_viewport_size({"width": width, "height": 700})
    try:
        assert sticking_out(page) == []
        assert page.locator("#field").bounding_box()["height"] > 200
        assert page.locator("#time").bounding_box()["width"] > 150
    finally:
        page.set_viewport_size({"width": 1280, "height": 900})


def test_the_death_that_ends_a_run_is_told_from_an_earlier_crash(tmp_path):
    crash = {"kind": "crash", "at": 1, "node": 9}
    scenario = grid(crash, until="first-death", energy={"battery": 0.005})
    result = run(scenario, out=tmp_path)
    first = min(result.nodes, key=lambda row: row["energy_left"])["id"]
    assert f'data-at="{result.summary["lifetime"]}" data-node="{first}"' in report_page(result)


def test_one_of_a_thing_is_not_plural(result):
    summary = result.summary | {"tour": result.summary["tour"] | {"laps": 1, "stops": [4]}}
    assert "1 stop, 1 lap<" in report_page(replace(result, summary=summary))


def test_the_data_of_600_restless_nodes_leaves_room_under_10_mb():
    """Random routes, energies and messages, which compress worse than any run's."""
    random = Random(1)
    snapshots = [
        Snapshot(
            time,
            [random.random() for _ in range(600)],
            [State(False, "member", None, (random.randrange(600),)) for _ in range(600)],
            [],
            (0, 0),
        )
        for time in range(script_data._MOST_STATES // 600 // 10)
    ]
    frames = (
        Frame(
            n / 7, 0, 1, 2, "Noise", {"x": random.randbytes(70).hex()}, "received", None, (), *more
        )
        for n, more in enumerate([(70, 0, 1, 1)] * 10**5)
    )
    summary = {"frames": {"data": 0, "control": 0}, "convergence": [], "time": 0}

    class Endless:
        def __iter__(self):
            return frames

        def filter(self, **_):
            return frames

    tenth = {
        "snapshots": script_data.drawn_snapshots(Replay([0] * 600, [], [], None, snapshots), []),
        "trace": excerpt(Endless(), summary, int, script_data._TRACE_BYTES // 10),
        "path": [[round(1000 * random.random(), 3)] * 3 for _ in range(5000)],
    }
    assert 3e6 < 10 * len(script_data.packed(tenth)) < 9e6


class Diarist(FixedTree):
    async def sensor(self, node):
        node.log(NAMES[1])
        node.after(30, lambda: node.log("later"))
        node.measure(NAMES[0], 1.5)
        node.spend(0.01, "thinking")
        await super().sensor(node)


def test_the_page_shows_logs_measures_deaths_and_faults_that_are_everywhere(browser, tmp_path):
    scenario = grid(
        {"kind": "degrade", "at": 10, "links": "all", "loss": 0.1},
        {"kind": "drop", "at": 12, "lasts": 10, "message": "Reading"},
        {"kind": "drain", "at": 40, "nodes": [1, 2, 3, 4, 5]},
        duration=60,
    )
    result = run(scenario, Diarist, out=tmp_path)
    with opened(browser, result.save_report()) as page:
        page.wait_for_selector("#now dd")
        page.fill("#find", "9")
        lines = [f"0:00:00.000{NAMES[1]}", "0:00:30.000later"]
        assert page.locator("#log li").all_text_contents() == lines
        slide(page, 15)
        assert page.locator("#log li").all_text_contents() == lines[:1]
        assert "degrade, drop Reading" in page.inner_text("#now")
        assert "4 live sensors had no route" in page.inner_text("#trouble")
        assert "5 dead, half by 40 s" in page.inner_text(".tiles")
        assert "thinking" in page.text_content("#energy-use")
        cells = page.locator("#measures td").all_text_contents()
        assert cells == [NAMES[0], "9", "1.5", "1.5", "1.5", "1.5", "13.5"]
        assert "all links" in page.inner_text("#episodes")
        assert page.locator("#timeline").count() == 0
        assert "a timeline of all radios" in page.inner_text("#hint")
