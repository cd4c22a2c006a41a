import copy
import html
import json
import pickle
from dataclasses import replace

import pytest
import yaml
from matplotlib.colors import to_rgba
from small_runs import cli, grid, saved
from traced import NAMES, lossy, named

from motefield.harness import InputError, load_result, load_scenario, plan, run
from motefield.harness.field.field import Field
from motefield.harness.text.wording import duration
from motefield.harness.views.figures import draw, figure_names
from motefield.harness.views.maps import draw_field, draw_plan
from motefield.harness.views.notebook import Figures
from motefield.harness.views.script_data import BATTERY_COLOURS
from motefield.harness.views.style import figure_bytes

MAGIC = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
CUT = {"kind": "cut", "at": 100, "lasts": 50, "link": [1, 2]}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(lossy(CUT, duration=170), out=tmp_path_factory.mktemp("run"))


def layer(axes, label):
    (found,) = [artist for artist in axes.get_children() if artist.get_label() == label]
    return found


def test_the_energy_figure_plots_the_series(result):
    (axes,) = draw(result, "energy").axes
    assert list(layer(axes, "mean").get_xdata()) == [row["time"] for row in result.series]
    for label, key in (("mean", "energy_mean"), ("minimum", "energy_min")):
        assert list(layer(axes, label).get_ydata()) == [row[key] for row in result.series]


def test_the_overhead_figure_has_every_frame(result):
    frames, payload = draw(result, "overhead").axes
    counted = result.summary["frames"]
    names = [label.get_text() for label in frames.get_yticklabels()]
    widths = zip(frames.patches, payload.patches, strict=True)
    drawn = [{"frames": count.get_width(), "bytes": size.get_width()} for count, size in widths]
    acks = {"ack": {"frames": counted["ack"], "bytes": 0}}
    assert dict(zip(names, drawn, strict=True)) == counted["by_message"] | acks


def test_the_latency_curve_passes_through_the_summarys_median(result):
    for source in (load_result(result.folder), run(lossy(CUT, duration=170))):
        seconds, percent = draw(source, "latency").axes[0].lines[0].get_data()
        median = next(s for s, share in zip(seconds, percent, strict=True) if share >= 50)
        assert median == pytest.approx(result.summary["latency"]["p50"], rel=1e-4)
        assert percent[-1] == 100


def test_the_timeline_spans_each_disturbance(result):
    (axes,) = draw(result, "convergence").axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["start", "cut", "cut ends"]
    start, cut = result.summary["convergence"]
    bars = [path.get_extents() for bars in axes.collections for path in bars.get_paths()]
    for bar, entry in zip(bars, (start, cut, cut["restored"]), strict=True):
        assert (bar.x0, bar.width) == pytest.approx((entry["at"], entry["first_whole"]))


def test_the_command_saves_the_report_and_the_figures(result):
    names = figure_names(result)
    assert cli("report", result.folder, "--figures", "pdf") == 0
    assert (result.folder / "report.html").read_text("utf-8").count("<svg xmlns") == len(names) - 1
    for name in names:
        content = (result.folder / "figures" / f"{name}.pdf").read_bytes()
        assert content.startswith(MAGIC["pdf"])
        assert b"/Type3" not in content


def test_a_lone_sensor_that_sends_nothing_still_has_a_report(tmp_path):
    alone = grid(duration=1, field={"positions": [[500, 0]]}, traffic={"rate": 0})
    result = run(alone, "fixed-tree")
    page = result.save_report(tmp_path / "new" / "page.html").read_text("utf-8")
    assert "no reading was delivered" in page
    assert "no frame was sent" in page
    assert figure_bytes(result.figures()["field"], "svg").startswith(MAGIC["svg"])
    with pytest.raises(InputError, match="needs a file name"):
        result.save_report()
    with pytest.raises(InputError, match=r"png, \.svg or \.pdf"):
        result.save_figures(tmp_path, "gif")


def test_a_folder_that_is_no_run_is_refused(tmp_path, capsys):
    assert cli("report", tmp_path) == 2
    assert "not a run folder" in capsys.readouterr().err


def test_a_sweeps_folder_gets_its_comparison(tmp_path, capsys, monkeypatch):
    (tmp_path / "sweep.json").touch()
    monkeypatch.setattr(
        "motefield.harness.studies.sweeps.write_comparison", lambda path: path / "page"
    )
    assert cli("report", tmp_path) == 0
    assert capsys.readouterr().out == f"{tmp_path / 'page'}\n"


def test_a_field_is_drawn_with_its_links_and_who_is_cut_off():
    scenario = grid()
    scenario["field"]["positions"].append([200, 200])
    (axes,) = draw_field(Field(load_scenario(scenario)), [10]).axes
    # Three rows and three columns, of two links each.
    assert len(axes.collections[0].get_segments()) == 12
    assert layer(axes, "cut off").get_offsets().tolist() == [[200, 200]]


@pytest.mark.parametrize("planner", ["rps-lb", "multi-rp", "cspli"])
def test_a_plan_is_drawn_with_the_tour_it_states(planner):
    scenario = load_scenario(grid(sink={"start": [-20, 0], "tour_limit": 200}))
    made, field = plan(scenario, planner, bound=False), Field(scenario)
    made["phases"] = made["phases"][:6]
    for axes, phase in zip(draw_plan(field, made).axes, made["phases"], strict=True):
        stops = [field.positions[stop - 1, :2].tolist() for stop in phase["stops"]]
        assert layer(axes, "stop").get_offsets().tolist() == stops
        if phase["length"]:
            legs = layer(axes, "tour").get_xydata()
            length = sum(((legs[1:] - legs[:-1]) ** 2).sum(axis=1) ** 0.5)
            assert length == pytest.approx(phase["length"])


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize(
    ("command", "kind"), [(["inspect"], "svg"), (["plan", "--planner", "nn", "--no-bound"], "png")]
)
def test_commands_draw_whatever_the_names_and_keep_their_json(tmp_path, capsys, command, kind):
    scenario = saved(tmp_path / "scenario.toml", named(tmp_path, [*NAMES[:-1], "$x^$"]))
    file = tmp_path / f"drawing.{kind.upper()}"
    assert cli(*command, scenario, "--draw", file, "--json") == 0
    assert json.loads(capsys.readouterr().out)["format"] == 1
    assert file.read_bytes().startswith(MAGIC[kind])
    assert cli(*command, scenario, "--draw", tmp_path / "drawing.bmp") == 2
    assert ".png, .svg or .pdf" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["energy", "readings", "alive"])
def test_time_charts_mark_when_a_fault_struck_and_was_lifted(result, name):
    (axes,) = draw(result, name).axes
    (marks,) = [lines for lines in axes.collections if lines.get_gid() == "faults"]
    assert [segment[0, 0] for segment in marks.get_segments()] == [100]
    (shade,) = axes.patches
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)
    assert (corners[:, 0].min(), corners[:, 0].max()) == (100, 150)
    assert [text.get_text() for text in axes.texts] == ["cut"]


def test_the_field_shows_where_each_fault_struck():
    jam = {"kind": "jam", "at": 2, "lasts": 3, "center": [60, 60], "radius": 10}
    wall = {"kind": "partition", "at": 3, "line": [[45, 0], [45, 1]]}
    cut, crash = {"kind": "cut", "at": 1, "link": [1, "sink"]}, {"kind": "crash", "node": 5}
    fog = {"kind": "degrade", "at": 4, "links": "all"}
    figure = draw(run(grid(cut, jam, wall, crash, fog, duration=10)), "field")
    axes = figure.axes[0]
    assert [ends.tolist() for ends in layer(axes, "cut").get_segments()] == [[[0, 0], [-20, 0]]]
    assert layer(axes, "crash").get_offsets().tolist() == [[30, 30]]
    disc = layer(axes, "jam (ended)")
    assert (list(disc.center), disc.radius) == ([60, 60], 10)
    named = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {"cut", "crash", "jam (ended)", "partition", "degrade on all links"} <= named


def test_every_bar_can_be_seen_beside_one_a_thousand_times_as_long(result):
    summary = copy.deepcopy(result.summary)
    summary["frames"]["by_message"]["Reading"] = {"frames": 10**6, "bytes": 10**8}
    summary["energy"]["by_use"]["listen"] = 1000.0
    for name in ("overhead", "energy-use"):
        for axes in draw(replace(result, summary=summary), name).axes:
            to_share = axes.transData + axes.transAxes.inverted()
            ends = [(bar.get_width(), 0) for bar in axes.patches if bar.get_width()]
            assert all(0.01 < share < 0.8 for share in to_share.transform(ends)[:, 0])
            assert "log scale" in axes.get_xlabel()


def test_a_battery_that_is_nearly_full_is_drawn_as_full(result):
    assert min(node["energy_left"] for node in result.nodes) > 0.98 * 75
    dots = draw(result, "field").axes[0].collections[1]
    assert len(dots.get_array()) == 9
    for colour in dots.to_rgba(dots.get_array()):
        assert tuple(colour) == pytest.approx(to_rgba(BATTERY_COLOURS[-1]), abs=0.03)


def test_the_energy_band_stays_within_what_a_battery_can_hold():
    drained = run(grid({"kind": "drain", "at": 5, "node": 9}, duration=30))
    last = drained.series[-1]
    assert last["energy_mean"] + last["energy_deviation"] > 85
    (band,) = layer(draw(drained, "energy").axes[0], "± standard deviation").get_paths()
    assert band.vertices[:, 1].max() == pytest.approx(75)
    (axes,) = draw(drained, "alive").axes
    assert [up for time, up in axes.lines[0].get_xydata() if time in (0, 30)] == [9, 8]
    assert layer(axes, "first death 5 s").get_xdata() == [5]


def test_figures_show_themselves_in_a_notebook_without_pyplot(result):
    image, size = draw(result, "field")._repr_png_()
    assert image.startswith(MAGIC["png"])
    assert int.from_bytes(image[16:20]) == pytest.approx(2 * size["width"], abs=2)
    assert Figures(energy=draw(result, "energy"))._repr_html_().count("<img") == 1


def test_the_layers_figure_has_every_control_frame_and_its_energy(result):
    panels = draw(result, "layers").axes
    names = [label.get_text() for label in panels[0].get_yticklabels()]
    for axes, part in zip(panels, ("frames", "energy"), strict=True):
        drawn = dict(zip(names, (bar.get_width() for bar in axes.patches), strict=True))
        assert drawn == {name: n for name, n in result.summary[part]["by_layer"].items() if n}


def test_convergence_leads_with_the_first_time_that_routes_were_whole(result):
    blip = {"cause": "start", "at": 0, "first_whole": 4, "whole_share": 0.99999, "seconds": 160}
    summary = result.summary | {"convergence": [blip]}
    (axes,) = draw(replace(result, summary=summary), "convergence").axes
    assert [text.get_text() for text in axes.texts] == ["4 s, then 99.9%"]


def test_a_plan_shows_itself_in_a_notebook_and_is_a_plain_dict_to_programs():
    made = plan(grid(), "nn")
    plain = json.loads(json.dumps(made))
    assert (made, repr(made)) == (plain, repr(plain))
    for again in (pickle.loads(pickle.dumps(made)), copy.deepcopy(made), made.copy()):
        assert (type(again), again) == (dict, plain)
    assert yaml.safe_dump(made) == yaml.dump(made) == yaml.safe_dump(plain)
    made["warnings"].append(NAMES[0])
    view = made._repr_html_()
    assert (view.count("<img"), html.escape(NAMES[0]) in view) == (1, True)
    assert duration(made["lifetime"]) in view
    assert made["bound_covers"] in html.unescape(view)
