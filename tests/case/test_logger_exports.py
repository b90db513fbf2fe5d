"""Files as loggers, agencies and spreadsheets lay them out, each with the same three readings."""

import numpy as np
import pytest
from sample_model import case, load

from modelgen.errors import CaseError, ModelWarning

pytestmark = pytest.mark.filterwarnings("error")
WATER, FOOT = 9806.65, 0.3048

HOBO = """\ufeff"Plot Title: well 3"
"#","Date Time, GMT-05:00","Abs Pres, kPa (LGR S/N: 104, SEN S/N: 104)","Temp, °F (LGR S/N: 104)",\
"Coupler Detached (LGR S/N: 104)","End Of File (LGR S/N: 104)"
1,01/30/24 11:00:00 PM,1.500,50.1,Logged,
2,01/30/24 11:04:12 PM,,,Logged,
3,01/31/24 12:00:00 AM,2.250,50.2,,
4,01/31/24 01:00:00 AM,3.000,50.3,,
5,01/31/24 01:10:41 AM,,,,Logged
"""
HOBO_CONNECT = """#,Date-Time (EST),Absolute Pressure   (kPa),Button Down
1,01/30/2024 23:00:00,1.5,
2,01/31/2024 00:00:00,2.25,
3,01/31/2024 01:00:00,3,
"""
LEVELOGGER = """Serial_number:
2041234
Project ID:
Dam, 2
Location:
MW-3
LEVEL
UNIT: kPa
Offset: 0.000000 kPa
TEMPERATURE
UNIT: °C
Date,Time,ms,LEVEL,TEMPERATURE
1/30/2024,11:00:00 pm,0,1.5,10.2
1/31/2024,12:00:00 am,0,2.25,10.2
1/31/2024,01:00:00 am,0,3.0,10.2
"""
DIVER_PREAMBLE = """Data file for DataLogger.
==============================================================================
COMPANY    : <Company name>
DATE       : 02/02/2024
TIME       : 10:12:31
==========================    BEGINNING OF DATA     ==========================
[Logger settings]
  Instrument type         =Micro-Diver=15
  Number of channels      =2
[Channel 1]
  Identification          =PRESSURE
  Reference level         =400,000   cm
  Range                   =1750,000  cm
[Channel 2]
  Identification          =TEMPERATURE
  Reference level         =-20,000   °C
  Range                   =100,000   °C
[Series settings]
  Sample period           =00 01:00:00 0
  Start date / time       =00:00:23 30/01/24
"""
DIVER = f"""{DIVER_PREAMBLE}
Date/time;Pressure[cm];Temperature[°C]
2024/01/30 23:00:00;1,500;10,123
2024/01/31 00:00:00;2,250;10,12
2024/01/31 01:00:00;3,000;10,123
END OF DATA FILE OF DATALOGGER FOR WINDOWS
"""
DIVER_MON = f"""{DIVER_PREAMBLE}
[Data]
3
2024/01/30 23:00:00.0       1.500      10.123
2024/01/31 00:00:00.0       2.250      10.120
2024/01/31 01:00:00.0       3.000      10.123
END OF DATA FILE OF DATALOGGER FOR WINDOWS
"""
TOA5 = """"TOA5","Pier","CR1000","1234","CR1000.Std.32","CPU:pier.CR1","5678","Hourly"
"TIMESTAMP","RECORD","BattV_Min","Press_Avg","Temp"
"TS","RN","Volts","mbar","Deg C"
"","","Min","Avg","Smp"
"2024-01-30 23:00:00",17,12.5,1.5,"NAN"
"2024-01-30 24:00:00",18,12.5,2.25,4
"2024-01-31 01:00:00",19,12.5,3,4
"""
RDB = """# Data provided for site 01646500
#            TS   parameter     Description
#         69929       00065     Gage height, feet
#
agency_cd\tsite_no\tdatetime\ttz_cd\t69929_00065\t69929_00065_cd
5s\t15s\t20d\t6s\t14n\t10s
USGS\t01646500\t2024-11-03 01:00\tEDT\t1.500\tA
USGS\t01646500\t2024-11-03 01:00\tEST\t2.250\tA
USGS\t01646500\t2024-11-03 02:00\tEST\t3.000\tP
"""


def rows(tmp_path, text, **options):
    (tmp_path / "gauge.csv").write_text(text, "utf-8")
    return np.array(load({"file": tmp_path / "gauge.csv", **options}).rows)


def gauge(header, *times, values=(1.5, 2.25, 3), mark=","):
    return header + "".join(f"\n{t}{mark}{v}" for t, v in zip(times, values, strict=True))


def hourly(header, mark=","):
    return gauge(header, 0, 1, 2, mark=mark)


@pytest.mark.parametrize(
    ("text", "options", "scale"),
    [
        (HOBO, {"column": "Abs Pres"}, 1e3),
        (HOBO, {"column": 3}, 1e3),
        (HOBO_CONNECT, {}, 1e3),
        (LEVELOGGER, {"column": "level"}, 1e3),
        (LEVELOGGER, {"column": "level", "time_column": ["Date", "Time"]}, 1e3),
        (LEVELOGGER, {"column": "level", "time_column": "Time"}, 1e3),
        (LEVELOGGER.replace("kPa", "m"), {"column": "level", "unit": "mH2O"}, WATER),
        (DIVER, {"column": "Pressure", "unit": "cmH2O"}, WATER / 100),
        (DIVER.replace("[cm]", "[cmH2O]"), {"column": "Pressure"}, WATER / 100),
        (DIVER_MON, {"column": "Pressure", "unit": "cmH2O"}, WATER / 100),
        (TOA5, {"column": "Press_Avg"}, 100),
        (RDB, {"unit": "ftH2O"}, WATER * FOOT),
        (RDB, {"column": "Gage height", "unit": "ftH2O"}, WATER * FOOT),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_loggers_export(tmp_path, text, options, scale):
    expected = [[0, 1.5 * scale], [3600, 2.25 * scale], [7200, 3 * scale]]
    assert rows(tmp_path, text, **options) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "times",
    [
        ("2024-01-31T23:00:00", "2024-02-01T00:00:00", "2024-02-01T01:00:00.000"),
        ("2024-01-31T23:00Z", "2024-02-01T01:00+01:00", "2024-01-31T20:00-0500"),
        ("2024-01-31 23:00 UTC", "2024-02-01 01:00 GMT+1", "2024-02-01 02:00 CET"),
        ("31/01/2024 23:00", "01/02/2024", "01/02/2024 01:00"),
        ("1/31/24 11:00 PM", "2/1/24 12:00 AM", "2/1/24 1:00 a.m."),
        ("31.01.2024 23.00", "1.2.2024 0.00", "1.2.2024 1.00"),
        ("31-Jan-24 23:00", "01-Feb-24 00:00", "01-FEB-24 01:00"),
        ("31 janv. 2024 23:00", "1 févr. 2024 00:00", "1 févr. 2024 01:00"),
        ("Wed, Jan 31, 2024 11 PM", "Thu, Feb 1, 2024 12 AM", "Thursday, February 1, 2024 1 AM"),
        ("2024年1月31日 23:00", "2024年2月1日 0:00", "2024年2月1日 1:00"),
        ("20240131T230000", "20240201T000000", "20240201T010000"),
        ("202401312300", "202402010000", "202402010100"),
        ("06/01/24 01:00", "06/01/24 02:00", "06/01/24 03:00"),
        ("45322.9583333333", "45323", "45323.0416666667"),
        ("1706742000", "1706745600", "1706749200"),
        ("1706742000000", "1706745600000", "1706749200000"),
        ("23:00:00", "24:00:00", "25:00:00"),
    ],
)
def test_every_spelling_of_a_time(tmp_path, times):
    assert rows(tmp_path, gauge("date;p", *times, mark=";"))[:, 0].tolist() == [0, 3600, 7200]


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        (hourly("# time (h), head (m)", " "), WATER),
        (hourly("# time [h]; pressure head [ft]", "\t"), WATER * FOOT),
        (hourly("% time (h) pore pressure (kPa)", " "), 1e3),
        (hourly("# time, p\n# h, kPa", " "), 1e3),
        (hourly("time [h]  p [bar]"), 1e5),
        (hourly("# time in hours, p in kPa\ntime,p"), 1e3),
        (hourly('"Time, h","Pressure, hPa"'), 100),
        (hourly("time_h,p_kPa"), 1e3),
        (hourly('time_h,"Pres, K Pa"'), 1e3),
        (hourly("time_h,stress_kN_per_m2"), 1e3),
        (hourly('"Time\n(h)","Pore pressure\n(kPa)"'), 1e3),
        (gauge("t [h],remark,p", '0,"two\nlines"', "1,", "2,"), 1),
        (hourly("t/h,p/MPa"), 1e6),
        (hourly("hours,Pressure in KPA"), 1e3),
        (hourly("Elapsed time (hrs),p (top) [cm H2O]"), WATER / 100),
        (hourly("t [h],p [kN/m2]"), 1e3),
        (hourly("t [h],p [mWS]"), WATER),
        (hourly("t_h,head_m"), WATER),
        (hourly("t [h],p\n,kPa"), 1e3),
        (hourly("t,p,\nh,kPa,\nmean,mean,"), 1e3),
        (hourly("t [h],p at 10 cm"), 1),
        (hourly("t [h],101"), 1),
        (gauge("date,hour,p", "2024-01-30,23", "2024-01-31,0", "2024-01-31,1"), 1),
        (gauge("date,time,p", "2024-01-30,2330", "2024-01-31,0030", "2024-01-31,0130"), 1),
        (gauge("Data,Ora,p", *(f"30/01/2024,1{hour}.00.00" for hour in "012")), 1),
        (hourly("t [h],p") + "\n-----\nMean,2.25\n3 rows exported\n", 1),
        (gauge("No.,t [h],p", "1,0", "2,1", "3,2"), 1),
        (gauge(",Elapsed [h],p", "0,0", "1,1", "2,2"), 1),
        (gauge("year,month,day,hour,p", "2024,1,31,23", "2024,2,1,0", "2024,2,1,1"), 1),
        (gauge("date,time,p", "45322,0.5", "45322,0.541666667", "45322,0.583333333"), 1),
        (gauge("when p[kPa]", *(f"1/31/24 {h}:00 PM" for h in (12, 1, 2)), mark=" "), 1e3),
        (gauge("Datum;Uhrzeit;Druck [mbar]", *(f"31.01.24;{h}:00" for h in "123"), mark=";"), 100),
    ],
)
def test_every_header(tmp_path, text, scale):
    expected = [[0, 1.5 * scale], [3600, 2.25 * scale], [7200, 3 * scale]]
    assert rows(tmp_path, text) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (hourly("t,level [m]"), {}, 'give unit = "mH2O"'),
        (hourly("t,hydraulic head [m]"), {}, 'give unit = "mH2O"'),
        (hourly("t,head"), {}, "'head' has no unit"),
        (gauge("date,p", *["2024-01-30 10:00"] * 3), {}, "line 4: a third row"),
        (hourly("t,level_ft"), {}, 'give unit = "ftH2O"'),
        (hourly("t,level [cm]"), {"unit": "mH2O"}, "header says cm, but unit is mH2O"),
        (hourly('t,"p, kPa"'), {"unit": "bar"}, "header says kPa, but unit is bar"),
        (hourly("t,p [10^3 Pa]"), {}, "is not a unit"),
        (hourly("t,p x1000 Pa"), {}, "is not a unit"),
        (hourly("t,rate m3/h"), {}, "cannot be converted"),
        (hourly("t,p [kPa]\ns,bar"), {}, "both kPa and bar"),
        (hourly("t,p [kPq]"), {}, "'kPq' is not a unit"),
        (hourly("t,p\ns,kPq"), {}, "'kPq' is not a unit"),
        (hourly('t,"signal, mV"'), {}, "mV cannot be converted"),
        (hourly("# Units: kPa\nt,p"), {}, "may give the unit kPa; give unit"),
        (hourly("Day of year,p"), {}, "give time_unit"),
        (gauge("Record,p", 1, 2, 3), {}, "record numbers but no times"),
        (gauge("time [d],p", 45321, 45322, 45323), {}, 'time_unit = "serial"'),
        (gauge("date,p", 2020.5, 2021, 2022), {}, "not dates; give time_unit"),
        (
            gauge("date,p", "2024-02-28", "2024-02-30", "2024-03-01"),
            {},
            "line 3: 2024-02-30 is not",
        ),
        (gauge("date,p", "13/01/24", "01/14/24", "15/01/24"), {}, "line 3: 01/14/24 is not"),
        (gauge("date,p", "2024-01-02", "2024-01-01", "2024-01-03"), {}, "line 3: .* must not fall"),
        (gauge("date,p", "2024-01-01", "2024-01-02", "2024-01-O3"), {}, "line 4: .* not a date"),
        (gauge("date,p", "2024-01-O1", "2024-01-02", "2024-01-03"), {}, "line 2: .* not a date"),
        (gauge("date,p", *(f"2024-01-01 {t}" for t in ("1:00Z", "2:00", "3:00Z"))), {}, "no zone"),
        (gauge("t,p", 0, 1, "2O"), {}, "line 4 lacks a number"),
        (gauge("t,p", 0, 1, "#N/A"), {}, "line 4 lacks a number"),
        (gauge("t,p", 0, 1, 2, values=(1, "2O", 3)), {"gaps": "bridge"}, "line 3 lacks a number"),
        (gauge("t,p", 0, 1, 2, values=("1,5", 2, 3)), {"column": "p"}, "more cells than"),
        (TOA5, {}, "3 BattV_Min, 4 Press_Avg, 5 Temp"),
        ("PK\x03\x04", {}, "save the sheet as CSV"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, options, message):
    with pytest.raises(CaseError, match=message):
        rows(tmp_path, text, **options)


@pytest.mark.parametrize(
    "gap", ["", "NaN", "#N/A", "#DIV/0!", "Ice", "--", -9999, "-9999.00", -7999]
)
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_gap_is_refused_by_line_or_bridged(tmp_path, gap, row):
    values = [gap if index == row else 10 + index for index in range(3)]
    text = gauge("date,p", *(f"2024-01-30 00:00:0{second}" for second in "012"), values=values)
    with pytest.raises(CaseError, match=f'line {row + 2} lacks a number.*gaps = "bridge"'):
        rows(tmp_path, text)
    assert rows(tmp_path, text, gaps="bridge").tolist() == [
        [i, 10 + i] for i in range(3) if i != row
    ]


def test_a_reading_may_look_like_a_code(tmp_path):
    for values, options in (([-9998, -9999, -10000], {}), ([0, -9999, 0], {"missing": []})):
        found = rows(tmp_path, gauge("t,p", 0, 1, 2, values=values), **options)
        assert found[:, 1].tolist() == values
    assert len(rows(tmp_path, hourly("t,p"), missing=2.25, gaps="bridge")) == 2


@pytest.mark.parametrize("label", ["Temp [Deg C]", "T_C", "temp_c", "Temp*C", "T (oC)", '"T, °C"'])
def test_celsius_in_any_spelling(tmp_path, label):
    (tmp_path / "gauge.csv").write_text(hourly(f"t,{label}"), "utf-8")
    wall = case(boundary__top__T={"file": tmp_path / "gauge.csv"}).boundaries["top"]
    assert wall.values["T", None].rows[0] == pytest.approx((0, 274.65))


def test_seconds_that_look_like_serial_days_are_pointed_out(tmp_path):
    (tmp_path / "gauge.csv").write_text(gauge("time,p", 45321, 45322, 45323))
    series = {"file": tmp_path / "gauge.csv"}
    with pytest.warns(ModelWarning, match='time_unit = "serial"'):
        case(boundary__top__load=series, time__end="1 day")
    assert load(series | {"time_unit": "serial"}).rows[-1] == (2 * 86400, 3)


@pytest.mark.parametrize(("label", "delay"), [("Sensor", 0), ("Sensor", 5), ("Tag", 0)])
def test_rows_of_several_instruments_are_refused_until_one_is_chosen(tmp_path, label, delay):
    text = f"Date,{label},p (kPa)\n" + "".join(
        f"2024-01-30 0{hour}:00,P1,{hour}\n2024-01-30 0{hour}:0{delay},P2,5{hour}\n"
        for hour in range(3)
    )
    with pytest.raises(CaseError, match=f'where = {{ "{label}" = "P1" }}'):
        rows(tmp_path, text)
    with pytest.raises(CaseError, match="unknown entry 'P3'"):
        rows(tmp_path, text, where={label: "P3"})
    assert rows(tmp_path, text, where={label: "P2"})[:, 1].tolist() == [50e3, 51e3, 52e3]
    assert len(rows(tmp_path, text, where={})) == 6


def test_a_depth_to_the_water_becomes_a_pressure_only_with_its_sign_and_datum(tmp_path):
    text = gauge("t,Depth to water (m)", 0, 1, 2, values=[1, 2, 4])
    with pytest.raises(CaseError, match="scale = -1"):
        rows(tmp_path, text, unit="mH2O")
    found = rows(tmp_path, text, unit="mH2O", scale=-1, offset="5 mH2O")
    assert found[:, 1] == pytest.approx(WATER * np.array([4, 3, 1]))
    with pytest.raises(CaseError, match="'Water level' has no unit"):
        rows(tmp_path, gauge("t,Water level", 0, 1, 2))


def test_a_logger_that_stopped_for_a_while_is_pointed_out(tmp_path):
    stamps = [f"2024-01-{day} {hour:02}:00" for day in (20, 30) for hour in range(24)]
    (tmp_path / "gauge.csv").write_text(gauge("date,p", *stamps, values=range(48)))
    series = {"file": tmp_path / "gauge.csv"}
    with pytest.warns(ModelWarning, match="none from t = 82800 to 864000 s"):
        case(boundary__top__load=series, time__end="10 day")
    case(boundary__top__load=series | {"gaps": "bridge"}, time__end="10 day")
    case(boundary__top__load=series, time__end="20 h")
