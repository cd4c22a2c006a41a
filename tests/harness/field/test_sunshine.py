"""Totals are those stated with the data, or sums of the file's own cells."""

import csv
import gzip
import sys
from datetime import datetime, timedelta
from importlib.resources import files

import numpy as np
import pytest

from motefield.harness.errors import InputError
from motefield.harness.field.sunshine import read_sunshine

DAY = [0, 300, 800, 100]  # W/m², every six hours
MIDC = "DATE (MM/DD/YYYY),MST,Direct Normal [W/m^2],Global PSP [W/m^2]\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "sun"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sunshine(path)

    return read


def watt_hours(sun):
    return sun.irradiance @ np.diff(sun.times) / 3600


def hourly(values):
    return "hour,GHI\n" + "".join(f"{h},{v}\n" for h, v in enumerate(values) if v is not None)


def epw(start, hours, noon=lambda day: 500):
    """Each month is of another year, February's being a leap year."""
    text = "LOCATION,Town,,XX,Made,1,45.0,8.0,1.0,250\n" + "COMMENTS,0\n" * 6 + "DATA PERIODS,1\n"
    for at in (start + timedelta(hours=hour) for hour in range(hours)):
        cells = [2020 - 2 * at.month, at.month, at.day, at.hour + 1, *[0] * 8, 300]
        cells += [noon(at.day) if at.hour == 12 else 0, *[7] * 21]
        text += ",".join(map(str, cells)) + "\n"
    return text


@pytest.mark.parametrize(
    ("name", "hours", "total", "column"),
    [
        ("midc_20181014.txt", 24, 3_090.3, "'Global PSP [W/m^2]'"),
        ("midc_bms_2023jun.txt", 720, 179_209.9, None),
        ("tmy_45.000_8.000_2005_2023.csv", 8760, 1_435_861, "'ghi'"),
        ("los_angeles_no_leap_field.epw", 8784, 1_989_410, "'ghi'"),
    ],
)
def test_public_files_give_their_totals(shared_data, name, hours, total, column):
    sun = read_sunshine(shared_data / "solar" / name)
    assert watt_hours(sun) == pytest.approx(total, abs=0.1)
    assert sun.times == pytest.approx(np.linspace(0, 3600 * hours, len(sun.irradiance) + 1))
    assert sun.irradiance.min() == 0
    assert [column in warning for warning in sun.warnings] == [True] * bool(column)


def test_tmy3_gives_the_sunshine_on_the_ground_from_midnight():
    path = files("pvlib") / "data" / "723170TYA.CSV"
    rows = csv.DictReader(path.read_text().splitlines()[1:])
    sun = read_sunshine(path)
    assert sun.irradiance.tolist() == [float(row["GHI (W/m^2)"]) for row in rows]
    assert sun.times.tolist() == [3600 * hour for hour in range(8761)]


@pytest.mark.parametrize("start", ["2023-02-27", "2024-02-27", "2023-12-30", "2024-12-30"])
def test_a_typical_year_runs_on_over_february_and_new_year(read, start):
    sun = read(epw(datetime.fromisoformat(start), 96))
    assert sun.times.tolist() == [3600 * hour for hour in range(97)]
    assert watt_hours(sun) == 2000


def test_flaws_in_a_weather_file_have_its_own_line_numbers(read):
    text = epw(datetime(2023, 6, 1), 48, lambda day: 9999 if day == 2 else 500)
    sun = read(gzip.compress(text.replace("\n", "\r\n\r\n").encode("utf-16")))
    assert watt_hours(sun) == 500
    assert f"line {2 * (8 + 24 + 13) - 1}: no value" in sun.warnings[1]


@pytest.mark.parametrize(
    "text",
    [
        MIDC + "".join(f"6/1/2023,{6 * i:02}:00,9,{v}\n" for i, v in enumerate(DAY)) + ",,,\n",
        ",Year,DOY,PST,Global [W/m^2]\n"
        + "".join(f"0,2023,152,{600 * i},{v},-7999\n" for i, v in enumerate(DAY)),
    ],
)
def test_midc_files_need_pvlib(read, monkeypatch, text):
    sun = read(text)
    assert (sun.irradiance.tolist(), sun.times[-1]) == (DAY, 86_400)
    monkeypatch.setitem(sys.modules, "pvlib", None)
    with pytest.raises(InputError, match=r'MIDC files need pvlib: pip install "motefield\[solar'):
        read(text)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{s},{v}"),
        ("", "{h}:00 {v}"),
        ("", "2023-06-01 {h:02}:00 {v}"),
        ("time,irradiance", "2023-06-01T{h:02}:00+02:00,{v}"),
        ("hour\tG(h)", "{h}\t{v}"),
        ("GHI (kW/m²),time (min)", "{kw},{m}"),
        ("t,ghi_kw_m2", "{s},{kw}"),
        ("t,Solar radiation [mW cm-2]", "{s},{tenth}"),
        ("# time (h), GHI (kW/m2)", "{h},{kw}"),
        ("time (h) GHI (kW/m2)", "{h} {kw}"),
        ("time,ghi\nh,kW/m2", "{h},{kw}"),
        ("Datum;Zeit;Globalstrahlung (W/m2)", "13.06.2023;{h:02}:00;{v},0"),
        ("DATE (MM/DD/YYYY);MST;Global [W/m^2]", "6/1/2023;{h:02}:00;{v}"),
        ("id,lat,lon,timestamp,Clearsky GHI,DNI,GHI", "1,45,8,{s},900,5,{v}"),
        ("time,solar zenith,irradiance", "{s},45,{v}"),
    ],
)
def test_plain_tables_need_no_pvlib(read, monkeypatch, header, row):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    rows = [
        row.format(h=6 * i, m=360 * i, s=21_600 * i + 50, v=v or -3, kw=v / 1000, tenth=v / 10)
        for i, v in enumerate(DAY)
    ]
    sun = read("\n".join([header, *rows]))
    assert sun.times.tolist() == [0, 21_600, 43_200, 64_800, 86_400]
    assert sun.irradiance == pytest.approx(DAY)


@pytest.mark.parametrize("code", ["", "NaN", "n/a", -9999, -7999, -99.9, None])
def test_the_last_value_holds_where_one_is_lacking(read, code):
    sun = read(hourly([0] * 11 + [400, code, 100] + [0] * 10))
    assert watt_hours(sun) == 900
    [warning] = sun.warnings
    assert ("sun, line 13: a gap" if code is None else "sun, line 14: no value") in warning


@pytest.mark.parametrize(
    ("text", "total", "warning"),
    [
        (hourly(["NaN"] + [10] * 23), 230, "line 2: no value"),
        (hourly([10] * 11 + [0] + [None] * 11 + [10]), 120, "line 13: a gap"),
        (hourly([0.5] * 24), 12, "the peak is only 0.5 W/m²"),
        (hourly([10] * 25), 250, "repeats after 25.0 h"),
        (hourly([10] * 24).replace("GHI", "DNI"), 240, "line 1: the column 'DNI' is taken"),
        (hourly([10] * 24).replace("GHI", "wind"), 240, "line 1: the column 'wind' is taken"),
    ],
)
def test_what_is_assumed_is_said(read, text, total, warning):
    sun = read(text)
    assert watt_hours(sun) == total
    assert [warning in each for each in sun.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": has no rows"),
        ("time,ghi\n0,5\n", ": needs at least two rows"),
        ("0,5\n60,6\n30,7\n", ", line 3: the time repeats or goes back"),
        ("0,5\n60,6\n60,7\n", ", line 3: the time repeats or goes back"),
        ("x,y\n1,5\n2,6\n", ", line 1: holds positions"),
        ("1 21.5 23\n2 24.5 20\n", ", line 1: has no column of irradiance"),
        ("t,GHI (Wh/m2)\n0,5\n60,6\n", ", line 1: 'Wh/m2' is not a unit of irradiance"),
        ("t,light_lux\n0,5\n60,6\n", ", line 1: 'lux' is not a unit of irradiance"),
        ("t,GHI (kW/m2)\n0,0\n60,600\n", ", line 3: sunshine is never over 2,000 W/m²"),
        ("t,ghi\n0,5\n60,6\n120,7,5\n", ", line 4: the row has more than"),
        (hourly([5, "NaN", -9999]), ", line 3: the irradiance is missing here and in most rows"),
        (hourly([0, 0, 0, 900, None, None, None, 0]), ", line 5: this sunshine would hold"),
        (hourly([0, 0, 0, 900, "", "", ""]), ", line 5: this sunshine would hold"),
        (MIDC + "6/1/2023,00:00,1,1\n6/1/2023,00:01,1,dark\n", ", line 3: irradiance is 'dark'"),
        (MIDC + "6/1/2023,00:00,1,1\n6/1/2023,,1,1\n", ", line 3: the time"),
        (MIDC + "6/1/2023,00:00,1,1\n6/31/2023,00:01,1,1\n", ": is not a readable MIDC file"),
    ],
)
def test_what_cannot_be_trusted_is_refused(read, tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert str(caught.value).startswith(f"{tmp_path / 'sun'}{message}")
