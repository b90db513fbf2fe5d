"""All that a header says is used or pointed out, and a key can say what it does not."""

from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from pytest import approx
from sample_model import case

from modelgen.errors import CaseError, ModelWarning

pytestmark = pytest.mark.filterwarnings("error")
HOUR, DAY = 3600, 86400


@pytest.fixture
def read(tmp_path):
    def rows(text, on="load", origin=None, end=2 * DAY, **keys):
        path = text if not isinstance(text, str) else tmp_path / "gauge.csv"
        if isinstance(text, str):
            path.write_text(text, "utf-8")
        timing = {"end": end, "step": end} | ({"origin": origin} if origin else {})
        wall = case(time=timing, boundary__top={on: {"file": path, **keys}}).boundaries["top"]
        return np.array((wall.load or wall.values[on, None]).rows).T.tolist()

    return rows


def daily(header, *times, values=(1, 2, 3)):
    pairs = zip(times or (0, 1, 2), values, strict=True)
    return header + "".join(f"\n{when},{value}" for when, value in pairs)


@pytest.mark.parametrize(
    ("text", "step"),
    [
        (daily("STN,YYYYMMDD,p", "123,20200131", "123,20200201", "123,20200202"), DAY),
        (daily("Station,MESS,p", "7,2020013123", "7,2020020100", "7,2020020101"), HOUR),
        (daily("STN,YYYYMMDD,HH,p", "1,20200131,23", "1,20200131,24", "1,20200201,1"), HOUR),
        (daily("day,time,p", "20200131,2300", "20200201,0", "20200201,100"), HOUR),
        (daily("STN,age [d],p", "123,0", "123,1", "123,2"), DAY),
    ],
)
def test_the_number_of_a_station_is_no_time(read, text, step):
    assert read(text, end=2 * step, column="p") == [[0, step, 2 * step], [1, 2, 3]]


@pytest.mark.parametrize("header", ["STN,p", "t,p", "year,p"])
def test_a_time_must_advance(read, header):
    with pytest.raises(CaseError, match="does not advance"):
        read(daily(header, 123, 123, 123))


@pytest.mark.parametrize(
    ("text", "doubt", "remedy"),
    [
        (daily("t,p"), "very little of the run", {"time_unit": "s"}),
        (daily("Глубина,p", 0, DAY, 2 * DAY), "'Глубина' is taken for", {"time_unit": "s"}),
        (daily("tijd in uren,p", 0, DAY, 2 * DAY), "'tijd in uren' may", {"time_unit": "s"}),
        (daily("days from 2024,p"), "not from a date in 'days from 2024'", {"epoch": "2024-01-01"}),
        (daily("t [d],p_atm"), "'p_atm' may hold a unit", {"unit": "Pa"}),
        (daily("t [d],p_m"), "'p_m' may hold a unit", {"unit": "Pa"}),
        (daily("t [d],PressureKPa"), "'PressureKPa' may hold a unit", {"unit": "Pa"}),
        (daily("t [d],Druck in Millibar"), "'Druck in Millibar' may", {"unit": "Pa"}),
        (daily("t [d],压力千帕"), "'压力千帕' may hold a unit", {"unit": "Pa"}),
        (daily("t [d],p [Pa] x 10"), "may hold a factor", {"scale": 1}),
        (daily("# Einheit: kPa\nt [d],p"), "Einheit: kPa' may give a unit", {"unit": "Pa"}),
    ],
)
def test_a_doubtful_reading_keeps_its_value_and_is_pointed_out(read, text, doubt, remedy):
    with pytest.warns(ModelWarning, match=doubt):
        found = read(text)
    assert found[1] == [1, 2, 3]
    assert read(text, **remedy) == found


@pytest.mark.parametrize("label", ["pore pressure", "Load", "PZ3", "sigma_xx", "top load"])
def test_a_plain_name_raises_no_doubt(read, label):
    assert read(daily(f"time_days,{label}"))[1] == [1, 2, 3]


@pytest.mark.parametrize("label", ["Level", "stage", "Pegel", "River level", "height"])
def test_a_level_needs_a_unit(read, label):
    with pytest.raises(CaseError, match="has no unit"):
        read(daily(f"t [d],{label}"))


@pytest.mark.parametrize(
    "header",
    [
        "time,p\ndays since 2024-01-10,Pa",
        "time [days since 2024-01-10 00:00:00],p",
        "t [d] since 10 Jan 2024,p",
        "Tage seit 2024-01-10,p",
        "# time:units = days since 2024-1-10 0:0:0\ntime,p",
    ],
)
def test_an_epoch_is_kept(read, header):
    text = daily(header, 1, 2, 3)
    assert read(text, origin=date(2024, 1, 12), end=DAY)[0] == [-DAY, 0, DAY]
    assert read(text, end=3 * DAY)[0] == [DAY, 2 * DAY, 3 * DAY]


def test_a_distant_epoch_is_not_time_zero(read):
    text = daily("days since 1900-01-01,p", 45000, 45001, 45002)
    assert read(text)[0] == [0, DAY, 2 * DAY]
    assert read(text, origin=date(1900, 1, 1) + timedelta(45001), end=DAY)[0] == [-DAY, 0, DAY]


def test_a_date_above_elapsed_times_matters_once_the_case_has_dates(read):
    text = daily("# Started 2024-01-10\nt [d],p")
    assert read(text)[0] == [0, DAY, 2 * DAY]
    with pytest.warns(ModelWarning, match="Started 2024-01-10.*give epoch"):
        read(text, origin="2024-01-11")
    assert read(text, origin="2024-01-11", end=DAY, epoch=date(2024, 1, 10))[0] == [-DAY, 0, DAY]


@pytest.mark.parametrize("fill", ["9.97e36", "9.96921E+36", "1e20", "1.00000002e20", "-3.4e38"])
def test_a_fill_value_is_a_gap(read, fill):
    text = daily("t [d],p", values=(1, fill, 3))
    with pytest.raises(CaseError, match="line 3 lacks a number"):
        read(text)
    assert read(text, gaps="bridge") == [[0, 2 * DAY], [1, 3]]


def test_a_large_value_among_its_like_is_no_fill(read):
    assert read(daily("t [d],p", values=(1e19, 1e20, 1e21)))[1] == [1e19, 1e20, 1e21]


@pytest.mark.parametrize(
    ("value", "keys", "kelvin"),
    [
        (120, {"unit": "degC", "scale": 0.1}, 285.15),
        (12, {"unit": "degC", "offset": "-0.5 degC"}, 284.65),
        (12, {"unit": "degC", "offset": "-0.5 K"}, 284.65),
        (500, {"unit": "degF", "scale": 0.1, "offset": "9 °F"}, 288.15),
        (285, {"unit": "K", "offset": "1 degC"}, 286),
        (2, {"offset": "10 degC"}, 285.15),
    ],
)
def test_scale_and_offset_act_on_the_degrees_that_are_written(read, value, keys, kelvin):
    assert read(daily("t [d],T", values=[value] * 3), on="T", **keys)[1] == approx([kelvin] * 3)


def test_bare_temperatures_are_kelvin_with_a_warning(read):
    with pytest.warns(ModelWarning, match="at most 3 K"):
        read(daily("t [d],T"), on="T")


@pytest.mark.parametrize(
    "text",
    [
        daily("date,p", "2024-01-31", "2024-01-30", "2024-01-29", values=(3, 2, 1)),
        daily("t [d],p", 2, 1, 0, values=(3, 2, 1)),
        "#YY MM DD hh mm p\n#yr mo dy hr mn Pa\n"
        + "".join(f"2020 01 1{day} 12 30 {day}\n" for day in (3, 2, 1)),
    ],
)
def test_newest_first(read, text):
    assert read(text) == [[0, DAY, 2 * DAY], [1, 2, 3]]


def test_falling_numbers_that_may_be_no_times_are_not_turned_round(read):
    with pytest.raises(CaseError, match="must not fall"):
        read(daily("foo,p", 2, 1, 0))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ('"time_h" "p_kPa"\n"1" 0 1\n"2" 24 2\n', {"column": "p_kPa"}),
        ("t [d],Value,Unit\n0,1,kPa\n1,2,kPa\n", {}),
        ("t [d],p [0.1 kPa]\n0,10\n1,20\n", {"unit": "kPa", "scale": 0.1}),
        ("t [d],p [kPa]\n0,1\n0.5,-32768\n1,2\n", {"gaps": "bridge"}),
    ],
)
def test_further_layouts(read, text, keys):
    assert read(text, end=DAY, **keys) == [[0, DAY], [1000, 2000]]


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("Date,Hour,Minute", "6,30", {}),
        ("Date,Heure", "06h30", {}),
        ("Fecha,Hora", "630", {}),
        ("Date,Time", "0.2708333333", {"time_column": ["Date", "Time"]}),
        ("Date (UTC + 1 h),Time", "07:30", {"origin": "2024-01-30T00:00Z"}),
    ],
)
def test_the_time_of_day_is_never_dropped(read, header, cells, keys):
    text = f"{header},p\n2024-01-30,{cells},1\n2024-01-31,{cells},2\n"
    assert read(text, end=DAY, **{"origin": "2024-01-30"} | keys)[0] == [23400, DAY + 23400]


@pytest.mark.parametrize(
    ("text", "keys", "doubt"),
    [
        ("t [d],A,t [h],B\n0,1,0,1\n1,2,9,2\n", {"column": "B"}, "'t .h.' is a time too"),
        (
            "Date,Time,B\n2024-01-30,0.5,1\n2024-01-31,0.5,2\n",
            {"column": "B", "origin": "2024-01-30"},
            "'Time' is a",
        ),
        (",p (kPa),\nt [d],A,B\n0,1,1\n1,2,2\n", {"column": "B"}, "may stand over this"),
        ("t [d],p [0.1 kPa]\n0,10\n1,20\n", {"unit": "kPa"}, "factor.*give scale"),
        ("t [d],log10 p [kPa]\n0,1\n1,2\n", {}, "factor.*give scale"),
        ("t [d],p [kg/cm2]\n0,1\n1,2\n", {"unit": "kgf/cm^2"}, "is passed over"),
        ("t [d],p\n0,1\n1,2\n\nNote: pressures in kPa\n", {}, "'Note: .*may give a unit"),
        ("t [d],p\n0,1\n1,2\n# pressure in kPa\n", {}, "may give a unit"),
        ("t [d],p,n,Unit\n0,1,5,kPa\n1,2,5,kPa\n", {"column": "p"}, "'Unit: in kPa' may give"),
        ("Date,UTC offset,p\n2024-03-30,1,1\n2024-04-01,2,2\n", {"column": "p"}, "give time_zone"),
        ("t_d\tp\n1\t0\t1\n2\t1\t2\n", {"column": "p"}, "3 numbers and its header 2"),
    ],
)
def test_further_doubts(read, text, keys, doubt):
    with pytest.warns(ModelWarning, match=doubt):
        read(text, end=1.5 * DAY, **keys)


def test_a_time_that_is_one_number_may_have_lost_its_zeros(read):
    text = "Year,DOY,HHMM,p\n2024,130,0,1\n2024,130,30,2\n2024,130,130,3\n2024,130,1300,4\n"
    times, _ = read(text, end=13 * HOUR, column="p", date_format="%Y %j %H%M")
    assert times == [0, HOUR / 2, 1.5 * HOUR, 13 * HOUR]


TABLES = """Well,Filter,East,Since
B1,001,100000,13-01-2019
B1,002,100000,14-01-2019

Well,Filter,Taken,Head (cm)
B1,001,13-01-2020,90
B1,001,14-01-2020,100
B1,001,15-01-2020,110

Well,Filter,Taken,Load (kPa)
B1,001,13-01-2020,1
B1,001,15-01-2020,3
"""


def test_one_of_several_tables_by_its_column_or_by_its_line(read):
    assert read(TABLES, column="Head")[1] == approx(98.0665 * np.array([90, 100, 110]))
    assert read(TABLES, header=10, column=4) == [[0, 2 * DAY], [1000, 3000]]
    assert read(TABLES, header=5, column=4)[0] == [0, DAY, 2 * DAY]
    assert read(TABLES, header=5, rows=[7, 8], column=4, end=DAY)[0] == [0, DAY]
    with pytest.raises(CaseError, match=r"several tables.*header ="):
        read(TABLES, column=4)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Log 7\nwhen;p\n2024j030 12h00;1\n2024j031 12h00;2\n", {"date_format": "%Yj%j %Hh%M"}),
        ("d h p\n30012024 1200 1\n31012024 1200 2\n", {"date_format": "%d%m%Y %H%M"}),
        ("1,2\nt,p\nh,Pa\n0,1\n24,2\n", {"header": 2}),
        ("7,7\n0,1\n1,2\n9,9\n", {"header": 0, "rows": [2, 3], "time_unit": "day"}),
    ],
)
def test_keys_say_what_cannot_be_inferred(read, text, keys):
    assert read(text, end=DAY, **keys) == [[0, DAY], [1, 2]]


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Site 3"])
    stamps, apart = book.create_sheet("Stamps"), book.create_sheet("Apart")
    for sheet, names in ((stamps, ["Time"]), (apart, ["Date", "Time"])):
        sheet.append(["Piezometer\n4"])
        sheet.append([])
        sheet.append([*names, "p [kPa]"])
    for day, hour, value in ((1, 0, 1.125), (1, 12, "#N/A"), (3, 0, 2500)):
        stamps.append([datetime(2024, 2, day, hour), value])
        apart.append([date(2024, 2, day), time(hour), value])
    book.save(path := tmp_path / "site.xlsx")
    for sheet in ("Stamps", 3):
        assert read(path, sheet=sheet, gaps="bridge") == [[0, 2 * DAY], [1125, 2.5e6]]
    with pytest.raises(CaseError, match="'Notes', 'Stamps', 'Apart'; say which"):
        read(path)
    with pytest.raises(CaseError, match="line 5 lacks a number"):
        read(path, sheet=2)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"II*\0\x08\0\0\0", "GeoTIFF"),
        (b"%PDF-1.7\n1 0 obj\n2 0 obj\n", "PDF"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PAR1\x15\x04", "Parquet"),
        (b'{"t": [0, 1],\n"p": [1, 2]}', "JSON"),
        (b"\x89HDF\r\n", "netCDF"),
        (bytes(range(1, 256)) * 9, "binary"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, tmp_path, data, name):
    (tmp_path / "a.dat").write_bytes(data)
    with pytest.raises(CaseError, match=name):
        read(tmp_path / "a.dat")
