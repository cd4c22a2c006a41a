"""Missions, read back by pymavlink and measured on the ellipsoid by GeographicLib."""

import csv
import json
import math
from itertools import pairwise

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mav
from small_runs import cli, grid, saved

from motefield import load_scenario, run
from motefield.harness.field.readers import read_deployment
from motefield.harness.field.readers.geography import project

ORIGIN = [47.4, 8.5]
POSITIONS = grid()["field"]["positions"]
PLANNER = """
import math
from dataclasses import replace
from motefield.sink import Phase, Plan

def phase(survey, stops=(1, 3, 9), depot=False):
    points = [survey.start] * depot + [survey.positions[survey.index[s]] for s in stops]
    length = sum(map(math.dist, points, points[1:] + points[:1]))
    parents = {1: None, 2: 1, 3: 2, 4: 1, 5: 2, 6: 3, 7: 4, 8: 5, 9: 6} | dict.fromkeys(stops)
    return Phase(duration=1000, stops=stops, length=length, parents=parents, depot=depot)

def loop(survey):
    return Plan(phases=(phase(survey),))

def depot(survey):
    return Plan(phases=(phase(survey, depot=True),))

def halting(survey):
    shorter = phase(survey, (1, 2, 6), depot=True).length
    return Plan(phases=(replace(phase(survey, depot=True), halts=(1, 2, 6), length=shorter),))

def ten(survey):
    return Plan(phases=(phase(survey),) * 9 + (phase(survey, (1, 7)),))

def standing(survey):
    return Plan(phases=(replace(phase(survey, (1,)), standing=True, duration=150_000.5),))

def unsound(survey):
    return Plan(phases=(replace(phase(survey), length=1),))

def never(survey):
    raise AssertionError("it should have been refused before planning")
"""


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    """Gives the plan's document, or with a `status` what was printed as the error."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLANNER)

    def exported(file, planner="loop", *settings, status=0, **tables):
        scenario = grid(
            field={"positions": POSITIONS, "origin": ORIGIN},
            sink={"start": [-20, 0], "tour_limit": 400, "height": 12, "speed": 4},
            protocol={"name": f"mine.py:{planner}"},
        )
        path = saved(tmp_path / "s.toml", scenario | tables)
        flags = [f"--set={setting}" for setting in settings]
        assert cli("plan", path, "--json", "--no-bound", "--mission", file, *flags) == status
        printed = capsys.readouterr()
        return printed.err if status == 2 else json.loads(printed.out)

    return exported


def items(file):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(n) for n in range(loader.load(str(file)))]


def waypoints(file):
    """Home is the first."""
    return [item for item in items(file) if item.command == mav.MAV_CMD_NAV_WAYPOINT]


def metres(a, b):
    return Geodesic.WGS84.Inverse(*a, *b)["s12"]


def legs(file):
    return [metres((a.x, a.y), (b.x, b.y)) for a, b in pairwise(waypoints(file))]


def written(folder):
    return sorted(path.name for path in folder.iterdir() if path.suffix in (".plan", ".waypoints"))


def test_a_drone_takes_off_tours_and_returns(export):
    made = export("m.waypoints", "depot")
    home, take_off, speed, *tour, last = items("m.waypoints")
    assert (home.x, home.y) == (take_off.x, take_off.y) == (tour[-1].x, tour[-1].y)
    assert (take_off.command, take_off.z) == (mav.MAV_CMD_NAV_TAKEOFF, 12)
    assert (speed.command, speed.param2) == (mav.MAV_CMD_DO_CHANGE_SPEED, 4)
    assert {(w.frame, w.z) for w in tour} == {(mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, 12)}
    assert [w.param1 > 0 for w in tour] == [True, True, True, False]
    assert last.command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH
    assert legs("m.waypoints") == pytest.approx([20, 60, 60, 100], abs=0.002)
    assert made["missions"][0]["length"] == made["phases"][0]["length"] == 240
    assert made["warnings"] == []


@pytest.mark.parametrize(
    "origin", [ORIGIN, [-33.9, -70.7], [-16.8, 179.9997], [0, -180], [78.2, 15.6], [-89.99, 40]]
)
def test_waypoints_lie_where_geodesics_from_the_origin_end(export, origin):
    export("m.waypoints", "loop", f"field.origin={origin}")
    route = [(-20, 0), (0, 0), (60, 0), (60, 60), (0, 0), (-20, 0)]
    for (x, y), waypoint in zip(route, waypoints("m.waypoints"), strict=True):
        end = Geodesic.WGS84.Direct(*origin, math.degrees(math.atan2(x, y)), math.hypot(x, y))
        assert metres((end["lat2"], end["lon2"]), (waypoint.x, waypoint.y)) < 0.001
        assert abs(waypoint.y) <= 180


def test_a_plan_file_has_the_documented_keys_and_the_same_items(export, tmp_path):
    export("m.plan")
    export("m.waypoints")
    document = json.loads((tmp_path / "m.plan").read_text())
    mission = document.pop("mission")
    assert document == {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "geoFence": {"circles": [], "polygons": [], "version": 2},
        "rallyPoints": {"points": [], "version": 2},
    }
    home, *rest = items("m.waypoints")
    assert mission == {
        "version": 2,
        "firmwareType": mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
        "vehicleType": mav.MAV_TYPE_QUADROTOR,
        "globalPlanAltitudeMode": 1,
        "cruiseSpeed": 4,
        "hoverSpeed": 4,
        "plannedHomePosition": [home.x, home.y, 0],
        "items": [
            {"type": "SimpleItem", "autoContinue": True, "doJumpId": w.seq, "frame": w.frame}
            | {"command": w.command}
            | {"params": [w.param1, w.param2, w.param3, w.param4, w.x, w.y, w.z]}
            for w in rest
        ],
    }


@pytest.mark.parametrize("centre", [(-41, 180), (89.5, 10), (0, 0)])
def test_the_projection_is_inverted_over_hundreds_of_kilometres(centre):
    random = np.random.default_rng(1)
    ends = [Geodesic.WGS84.Direct(*centre, *random.uniform(0, [360, 6e5])) for _ in range(20)]
    degrees = np.array([(end["lat2"], end["lon2"]) for end in ends])
    flat, _, plane = project(*degrees.T)
    assert max(map(metres, degrees, map(plane.degrees, flat))) < 1e-5


def test_real_gateways_come_back_to_their_degrees(shared_data):
    file = shared_data / "deployments/ttn_gateways.csv"
    rows = csv.DictReader(file.read_text().splitlines())
    degrees = [(float(row["lat"]), float(row["lng"])) for row in rows]
    field = read_deployment(file)
    assert len(degrees) == len(field.names)
    assert max(map(metres, degrees, map(field.plane.degrees, field.positions[:, :2]))) < 1e-5


def test_a_files_degrees_overrule_the_origin(export, tmp_path):
    degrees = [(-33.9 + y / 111e3, 151.2 + x / 92e3) for x, y in POSITIONS]
    rows = [f"{n},{north},{east}" for n, (north, east) in enumerate(degrees, 1)]
    (tmp_path / "f.csv").write_text("\n".join(["id,lat,lon", *rows, "sink,-33.9002,151.1999"]))
    field, sink = {"positions": "f.csv", "origin": ORIGIN}, {"height": 5}
    made = export("m.waypoints", field=field, sink=sink)
    assert any(line.startswith("field.origin has no effect") for line in made["warnings"])
    places = [(-33.9002, 151.1999), degrees[0], degrees[2], degrees[8]]
    assert max(map(metres, places, [(w.x, w.y) for w in waypoints("m.waypoints")])) < 0.001


def test_a_hold_covers_the_airtime_of_what_gathers_in_a_lap(export):
    made = export("m.waypoints", "loop", "traffic.period=0.2", "energy.battery=1e4")
    holds = [w.param1 for w in waypoints("m.waypoints")[1:4]]
    # IEEE 802.15.4: a mean back-off, CCA, turnaround, 37 bytes, turnaround and an 11-byte ACK.
    exchange = 3.5 * 320e-6 + 128e-6 + 2 * 192e-6 + 48 * 32e-6
    for hold, sensors in zip(holds, (6, 2, 1), strict=True):
        upload = sensors / 0.2 * made["missions"][0]["time"] * exchange
        assert upload < hold < 2 * upload + 1


def test_low_power_listening_adds_only_to_the_wait_for_an_upload(export):
    busy = "traffic.period=0.2", "energy.battery=1e4"
    export("on.waypoints", "loop", *busy)
    export("low.waypoints", "loop", *busy, "radio.listening=low-power")
    for on, low in zip(
        waypoints("on.waypoints")[1:4], waypoints("low.waypoints")[1:], strict=False
    ):
        assert on.param1 < low.param1 <= on.param1 + 4


def test_a_sojourn_is_held_in_parts_that_ardupilot_can_store(export):
    export("m.waypoints", "standing")
    assert [w.param1 for w in waypoints("m.waypoints")] == [0, 65_535, 65_535, 18_931, 0]
    assert legs("m.waypoints") == pytest.approx([20, 0, 0, 20], abs=0.002)


def test_a_sink_with_no_height_stays_on_the_ground(export, tmp_path):
    [warning] = export("m.plan", "loop", "sink.height=0")["warnings"]
    mission = json.loads((tmp_path / "m.plan").read_text())["mission"]
    assert "ground vehicle" in warning and mission["vehicleType"] == mav.MAV_TYPE_GROUND_ROVER
    assert mav.MAV_CMD_NAV_TAKEOFF not in [item["command"] for item in mission["items"]]


def test_a_mission_that_is_too_low_or_too_long_is_warned_of(export):
    positions = [[*point, 15] for point in POSITIONS]
    made = export("m.plan", "loop", f"field.positions={positions}", "sink.tour_limit=210")
    low, long = made["warnings"]
    assert "highest sensor is at 15 m" in low and "244.9 m" in long


def test_each_phase_has_a_file_and_none_outlives_its_plan(export, tmp_path):
    others = ["m-mine.waypoints", "m-phase1.plan", "my-phase1.waypoints"]
    for name in [*others, "m.waypoints", "m-sink2-phase3.waypoints"]:
        (tmp_path / name).touch()
    files = [mission["file"] for mission in export("m.waypoints", "ten")["missions"]]
    assert files == [f"m-phase{n:02}.waypoints" for n in range(1, 11)]
    assert written(tmp_path) == sorted(others + files)
    assert legs(files[-1]) == pytest.approx([20, 60, 60, 20], abs=0.002)
    [warning] = export("m.waypoints")["warnings"]
    assert "removed: m-phase01.waypoints" in warning
    assert written(tmp_path) == sorted([*others, "m.waypoints"])


@pytest.mark.parametrize(
    ("file", "planner", "tables", "cause"),
    [
        ("m.kml", "never", {}, ".plan or .waypoints"),
        ("m.plan", "never", {"field": {"positions": POSITIONS}}, "field.origin"),
        ("m.plan", "never", {"field": {"origin": [151.2, -33.9]}}, "field.origin"),
        ("m.plan", "never", {"sink": {"start": [4e5, 5e6]}}, "1,000 km"),
        ("m.plan", "loop", {"traffic": {"period": 0.01}, "energy": {"battery": 1e5}}, "no hold"),
        ("mine.py/m.plan", "loop", {}, "cannot be written"),
    ],
)
def test_a_refusal_writes_nothing(export, tmp_path, file, planner, tables, cause):
    assert cause in export(file, planner, status=2, **tables)
    assert written(tmp_path) == []


def test_an_unsound_plan_is_not_exported(export, tmp_path):
    made = export("m.plan", "unsound", status=1)
    assert made["violations"] and made["missions"] == written(tmp_path) == []


def test_a_run_folder_keeps_the_origin_unless_degrees_overruled_it(tmp_path):
    degrees = {"positions": [[1, 1], [1, 1.0001]], "columns": "latitude,longitude"}
    for name, field, kept in (("a", {"positions": POSITIONS}, (47.4, 8.5)), ("b", degrees, None)):
        run(grid(field=field | {"origin": ORIGIN}, duration=1), out=tmp_path / name)
        assert load_scenario(tmp_path / name).field.origin == kept


def test_each_sink_flies_its_own_tour_from_its_own_start(export):
    sink = {"starts": [[-20, 0], [80, 60]], "tour_limit": 100, "height": 12}
    made = export("m.waypoints", "", "protocol.name=maxlife", "protocol.phases=1", sink=sink)
    assert made["phases"][0]["tours"] in (
        [a, b] for a in ([1, 2], [2, 1]) for b in ([8, 9], [9, 8])
    )
    files = [mission["file"] for mission in made["missions"]]
    assert files == ["m-sink.waypoints", "m-sink2.waypoints"]
    assert [sorted(legs(file)) for file in files] == [pytest.approx([20, 30, 50], abs=0.002)] * 2
    homes = [(waypoints(file)[0].x, waypoints(file)[0].y) for file in files]
    assert metres(*homes) == pytest.approx(math.hypot(100, 60), abs=0.002)


def test_the_sink_holds_where_the_plan_has_it_halt(export):
    export("m.waypoints", "halting")
    assert legs("m.waypoints") == pytest.approx(
        [20, 30, math.hypot(30, 30), math.hypot(80, 30)], abs=0.002
    )


def test_a_mission_that_outlasts_the_battery_is_warned_of(export):
    power = "sink.power=[[0, 300], [4, 10]]"
    made = export("m.plan", "depot", power, "sink.battery=5000")
    # 240 m take 60 s, and it hovers for the rest.
    joules = 60 * 10 + (made["missions"][0]["time"] - 60) * 300
    assert made["warnings"] == [f"a mission needs {joules:,.0f} J, but sink.battery holds 5,000 J"]
    assert export("m.plan", "depot", power, f"sink.battery={joules + 1}")["warnings"] == []
