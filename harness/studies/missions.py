"""A plan's tours as MAVLink missions, one for each sink and phase."""

from __future__ import annotations

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...nodes.radio.links import Point
from ...nodes.radio.phy import MAX_PAYLOAD
from ...protocols.parts.pacing import base_interval_of, upload_time_of
from ...sink.planners.parts.plan import load
from ...sink.propulsion import power_at
from ..errors import InputError
from ..field.field import Field
from ..field.readers.geography import MAX_REACH, Plane, project
from ..scenario.keys import Scenario, SinkTable
from ..text.wording import some
from ..text.writing import json_text, write_anywhere, writing
from .planning import plan_with_sources
from .shortfalls import upload_etx

_WAYPOINT, _RETURN_TO_LAUNCH, _TAKE_OFF, _CHANGE_SPEED = 16, 20, 22, 178  # MAV_CMD
_ABOVE_SEA, _NO_PLACE, _ABOVE_HOME = 0, 2, 3  # MAV_FRAME
_ARDUPILOT, _QUADROTOR, _ROVER = 3, 2, 10  # MAV_AUTOPILOT and MAV_TYPE
_GROUND_SPEED, _SAME_THROTTLE, _RELATIVE_ALTITUDE = 1, -1, 1
_MAX_HOLD_SECONDS = _MAX_ITEMS = 65_535  # ArduPilot keeps a hold in 16 bits, and MAVLink a count.
_HOLD_MARGIN = 1.5  # Over the mean upload, for bursts and for laps that wind and turns lengthen.
_CLIMB_SPEED = 1.0  # Metres per second: slow, so that holds err on the long side.


def plan_missions(scenario: Scenario, file: Path, bound: bool) -> dict[str, Any]:
    """The plan's document, with the `missions` written. Bad input is refused before planning."""
    if (kind := file.suffix.lower()) not in (".plan", ".waypoints"):
        raise InputError("a mission's name should end in .plan or .waypoints", file)
    field, sink = Field(scenario), scenario.sink
    starts, plane = field.starts, _plane(field)
    made, plan, survey = plan_with_sources(scenario, None, bound)
    warn, made["missions"], texts = made["warnings"].append, [], {}
    if made["violations"]:
        warn("no mission is written, since the plan fails the validator")
        return made
    for number, phase in enumerate(made["phases"], 1):
        rates = load(survey, plan.phases[number - 1]).carried / survey.period
        tours = phase.get("tours") or [phase["stops"]]
        for index, (start, stops) in enumerate(zip(starts, tours, strict=True)):
            name = file.stem + f"-sink{index + 1 if index else ''}" * (len(starts) > 1)
            name += f"-phase{number:0{len(str(len(plan.phases)))}}" * (len(plan.phases) > 1)
            points, holds, totals = _route(field, phase, start, stops, rates.tolist())
            path = file.with_stem(name)
            texts[path] = _text(kind, [plane.degrees(point) for point in points], holds, sink)
            made["missions"].append({"file": str(path), **totals})
    if sink.height <= 0:
        warn("the mission is for a ground vehicle; a drone needs a sink.height above 0")
    elif (top := field.positions[:, 2].max()) >= sink.height:
        warn(f"the mission flies at {sink.height:g} m, but the highest sensor is at {top:g} m")
    if (longest := max(each["length"] for each in made["missions"])) > sink.tour_limit:
        warn(f"from the start and back, a mission is {longest:.1f} m, over sink.tour_limit")
    if sink.battery and (joules := max(_energy(m, sink) for m in made["missions"])) > sink.battery:
        warn(f"a mission needs {joules:,.0f} J, but sink.battery holds {sink.battery:,.0f} J")
    # All go first, so that not even a failed write leaves the missions of two plans side by side.
    earlier = re.escape(file.stem) + r"(-sink\d*)?(-phase\d+)?" + re.escape(file.suffix)
    with writing(file):
        for path in (old := [p for p in file.parent.glob("*") if re.fullmatch(earlier, p.name)]):
            path.unlink()
    if stale := sorted(set(old) - texts.keys()):
        warn(f"missions of an earlier plan are removed: {some(stale, 3)}")
    for path, text in texts.items():
        write_anywhere(path, text)
    return made


def _plane(field: Field) -> Plane:
    origin, starts = field.scenario.field.origin, field.starts
    if not (plane := field.deployment.plane or (origin and project(*np.array([origin]).T)[2])):
        cause = "a mission needs the [latitude, longitude] of (0, 0), or positions in degrees"
        raise field.scenario.error(("field", "origin"), cause)
    if np.hypot(*(np.vstack([starts, field.positions[:, :2]]) + plane.corner).T).max() > MAX_REACH:
        raise InputError(f"a sensor or sink is over {MAX_REACH / 1000:,.0f} km from the origin")
    return plane


def _energy(mission: dict[str, Any], sink: SinkTable) -> float:
    """Joules. Holds, the climb and the descent are charged as hovering."""
    flying: float = mission["length"] / sink.speed
    hovering: float = mission["time"] - flying
    return flying * power_at(sink.power, sink.speed) + hovering * power_at(sink.power, 0)


def _route(
    field: Field, phase: dict[str, Any], start: Point, stops: list[Any], rates: list[float]
) -> tuple[list[Point], list[int], dict[str, float]]:
    """One lap from the start and back: its points, the seconds held at each, and its totals."""
    sink, traffic = field.scenario.sink, field.scenario.traffic
    rows = [field.names.index(stop) for stop in stops]
    halt = dict(zip(phase["stops"], phase.get("halts", phase["stops"]), strict=True))
    halts = [field.names.index(halt[stop]) for stop in stops]
    closing = halts[:1] * (len(rows) > 1 and not phase["depot"])
    points = [start, *(tuple(field.positions[row, :2]) for row in halts + closing), start]
    length = math.fsum(map(math.dist, points, points[1:]))
    moving = length / sink.speed + 2 * max(sink.height, 0) / _CLIMB_SPEED
    if phase["standing"]:
        holds = [math.ceil(phase["duration"])] * len(rows)
    else:
        visit = base_interval_of(field.hardware.broadcast_time)
        # The sink always listens, so an upload needs none of a broadcast's wake-up strobe.
        exchange = upload_time_of(field.hardware.frames(MAX_PAYLOAD)[0].seconds, traffic.size)
        away = map(math.dist, field.positions[rows, :2], field.positions[halts, :2])
        etx = map(partial(upload_etx, field), rows, away)
        shares = [rates[row] * tries * exchange for row, tries in zip(rows, etx, strict=True)]
        if not sum(shares) < 1:
            raise InputError("no hold is long enough: the stops gather faster than they upload")
        # Uploads lengthen the lap, and so does rounding each hold up to ArduPilot's whole seconds.
        lap = max((moving + (visit + 1) * len(rows)) / (1 - sum(shares)), traffic.period)
        holds = [math.ceil(visit + _HOLD_MARGIN * share * lap) for share in shares]
    totals = {"length": round(length, 3), "time": round(moving + sum(holds), 3)}
    return points, [0, *holds, *[0] * len(closing), 0], totals


def _text(kind: str, degrees: list[list[float]], holds: list[int], sink: SinkTable) -> str:
    """The first point is home. Each item is a frame, a command and its seven parameters."""
    home, *places = [[round(angle, 8) for angle in point] for point in degrees]
    height, speed = max(sink.height, 0), sink.speed
    items = [(_ABOVE_HOME, _TAKE_OFF, [0, 0, 0, 0, *home, height])] if height else []
    items.append((_NO_PLACE, _CHANGE_SPEED, [_GROUND_SPEED, speed, _SAME_THROTTLE, 0, 0, 0, 0]))
    for place, hold in zip(places, holds[1:], strict=True):
        if len(items) + len(parts := range(hold, 0, -_MAX_HOLD_SECONDS) or [0]) + 2 > _MAX_ITEMS:
            raise InputError(f"a mission cannot hold for {hold:,} s in {_MAX_ITEMS:,} items")
        waits = [min(left, _MAX_HOLD_SECONDS) for left in parts]
        items += [(_ABOVE_HOME, _WAYPOINT, [wait, 0, 0, 0, *place, height]) for wait in waits]
    items.append((_NO_PLACE, _RETURN_TO_LAUNCH, [0] * 7))
    if kind == ".waypoints":
        items.insert(0, (_ABOVE_SEA, _WAYPOINT, [0, 0, 0, 0, *home, 0]))
        rows = [(n, int(n == 0), *item[:2], *item[2], 1) for n, item in enumerate(items)]
        return "QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows)
    mission = {"version": 2, "firmwareType": _ARDUPILOT, "plannedHomePosition": [*home, 0]}
    mission |= {"vehicleType": _QUADROTOR if height else _ROVER, "cruiseSpeed": speed}
    mission |= {"hoverSpeed": speed, "globalPlanAltitudeMode": _RELATIVE_ALTITUDE}
    mission["items"] = [
        {"type": "SimpleItem", "doJumpId": number, "autoContinue": True}
        | {"frame": frame, "command": command, "params": params}
        for number, (frame, command, params) in enumerate(items, 1)
    ]
    document = {"fileType": "Plan", "version": 1, "groundStation": "QGroundControl"}
    fence, rally = {"version": 2, "circles": [], "polygons": []}, {"version": 2, "points": []}
    return json_text(document | {"geoFence": fence, "rallyPoints": rally, "mission": mission})
