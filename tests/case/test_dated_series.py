"""Dates in a case: their order, their zones, and the time zero that all series share."""

import json
from datetime import UTC, date, datetime

import pytest
from sample_model import SPEC, case

from modelgen.case import load_case
from modelgen.errors import CaseError, ModelWarning

pytestmark = pytest.mark.filterwarnings("error")
HOUR, DAY = 3600, 86400
LOGGER = '"Plot Title: well 3"\n"#","Date Time, GMT+01:00","Abs Pres, kPa"\n' + "".join(
    f"{n},06/01/24 {n:02}:00:00 AM,{99 + n}.0\n" for n in range(1, 12)
)


@pytest.fixture
def file(tmp_path):
    def write(text, **options):
        path = tmp_path / f"gauge{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text, "utf-8")
        return {"file": path, **options}

    return write


def stamped(*stamps, header="date,p"):
    return header + "".join(f"\n{stamp},{n}" for n, stamp in enumerate(stamps))


def times(*series, **changes):
    """Those of each series, as the components of a traction or as a load."""
    key, value = ("traction", list(series)) if len(series) == 2 else ("load", series[0])
    wall = case(**{f"boundary__top__{key}": value}, **changes).boundaries["top"]
    found = [[time for time, _ in part.rows] for part in wall.traction or [wall.load]]
    return found if len(found) == 2 else found[0]


@pytest.mark.parametrize(
    ("text", "options", "end", "pressure"),
    [
        ("# time (d), head (m)\n0.0 -1.0\n0.5 -2.0\n1.0 -2.0", {}, DAY, -19613.3),
        (LOGGER, {"column": "Abs Pres, kPa"}, HOUR, 101000),
        (
            "date,head\n2024-01-30,1\n2024-01-31,1.5\n2024-02-01,2",
            {"unit": "mH2O"},
            2 * DAY,
            19613.3,
        ),
        ("date,p [kPa]\n45321,0\n45322,10\n45323,20\n", {"time_unit": "day"}, 2 * DAY, 20000),
    ],
)
def test_the_pressure_at_the_end_and_in_the_resolved_case(file, text, options, end, pressure):
    loaded = case(boundary__top__p=file(text, **options), time__end=end, time__step=end)
    again = load_case(json.loads(json.dumps(loaded.resolved)), SPEC)
    assert again.resolved == loaded.resolved
    assert "origin" not in loaded.resolved["time"]
    assert again.boundaries["top"].values["p", None].evaluate({"t": end}) == pytest.approx(pressure)


def test_an_open_order_is_refused_until_something_settles_it(file):
    days = ("01/02/2024", "02/02/2024")
    with pytest.raises(CaseError, match=r'load.date_order: .*"day-first" or "month-first"'):
        times(file(stamped(*days)))
    assert times(file(stamped(*days), date_order="day-first")) == [0, DAY]
    assert times(file(stamped(*days), date_order="month-first")) == [0, 31 * DAY]
    assert times(file(stamped(*days, header="Date (dd/mm/yyyy),p"))) == [0, DAY]
    assert times(file(stamped(*days, "13/02/2024"))) == [0, DAY, 12 * DAY]
    with pytest.raises(
        CaseError, match="line 4: 13/02/2024 is not a date in the order month-first"
    ):
        times(file(stamped(*days, "13/02/2024"), date_order="month-first"))


def test_a_short_year_may_come_first(file):
    text = stamped("24/06/01", "24/06/02")
    with pytest.raises(CaseError, match='"day-first" or "year-first"'):
        times(file(text))
    assert times(file(text, date_order="year-first")) == [0, DAY]


def test_an_origin_makes_the_order_matter(file):
    with pytest.raises(CaseError, match="date_order"):
        times(file(LOGGER), time__origin="2024-06-01 01:00")
    assert (
        times(file(LOGGER, date_order="month-first"), time__origin="2024-06-01 02:00")[0] == -HOUR
    )


@pytest.mark.parametrize(
    "origin",
    [date(2024, 1, 31), datetime(2024, 1, 31), "2024-01-31", "31 Jan 2024 00:00", "31/01/2024"],
)
def test_an_origin_in_any_form(file, origin):
    series = file(stamped("2024-01-30", "2024-02-01"))
    assert times(series, time__origin=origin) == [-DAY, DAY]
    resolved = case(boundary__top__load=series, time__origin=origin).resolved
    assert load_case(json.loads(json.dumps(resolved)), SPEC).resolved == resolved


@pytest.mark.parametrize("origin", ["01/02/2024", "soon", 45321, True, "2024-13-01", [2024]])
def test_a_doubtful_origin_is_refused(origin):
    with pytest.raises(CaseError, match=r"time\.origin"):
        case(time__origin=origin)


def test_series_share_the_earliest_record(file):
    late, early = file(stamped("2024-01-31", "2024-02-02")), file(stamped(45321, 45323))
    assert times(late, early, time__end=2 * DAY) == [[DAY, 3 * DAY], [0, 2 * DAY]]
    assert times(late, {"table": [[0, 1], [5, 2]]}) == [[0, 2 * DAY], [0, 5]]
    assert late.keys() == {"file"}


def test_dates_take_over_from_elapsed_times_once_there_is_an_origin(file):
    series = file("date,t [h],p\n2024-01-30,0,1\n2024-02-01,48,2\n", column="p")
    assert times(series) == [0, 2 * DAY]
    assert times(series, time__origin="2024-01-31") == [-DAY, DAY]


def test_dates_in_a_table():
    table = {"table": [[date(2024, 1, 30), "1 kPa"], ["2024-01-30 06:00", "2 kPa"]]}
    assert times(table) == [0, 6 * HOUR]
    assert times(table, time__origin=datetime(2024, 1, 30, 1)) == [-HOUR, 5 * HOUR]
    assert times({"table": [[0, 0], ["1/20/50", 1]]}) == [0, pytest.approx(1e-3)]
    with pytest.raises(CaseError, match="every time as a date, or none"):
        times({"table": [[0, 0], ["2024-10-30", 1]]})


def test_zones(file):
    days = ("2024-01-30 01:00", "2024-01-31 01:00")
    east, bare = file(stamped(*days, header="time (GMT+01:00),p")), file(stamped(*days))
    assert times(east, time__origin=datetime(2024, 1, 30, tzinfo=UTC)) == [0, DAY]
    assert times(east, time__origin="2024-01-30 02:00") == [-HOUR, 23 * HOUR]
    assert times(east, bare | {"time_zone": "UTC"}, time__end=DAY) == [[0, DAY], [HOUR, 25 * HOUR]]
    with pytest.raises(CaseError, match=r"traction\[1\]: its times have no zone.*time_zone"):
        times(east, bare)
    with pytest.raises(CaseError, match="no zone, but the origin has a zone"):
        times(bare, time__origin="2024-01-30T00:00Z")
    with pytest.raises(CaseError, match="the origin needs one too"):
        times(east, bare | {"time_zone": "UTC"}, time__origin="2024-01-30")
    with pytest.raises(CaseError, match="but time_zone is UTC"):
        times(east | {"time_zone": "UTC"})


def test_summer_time(file):
    autumn = stamped(*(f"2024-10-27 {t}" for t in ("02:00", "02:30", "02:00", "02:30", "03:00")))
    with pytest.raises(CaseError, match=r"line 4.*time_zone"):
        times(file(autumn))
    assert times(file(autumn, time_zone="Europe/Paris")) == [0, 1800, 3600, 5400, 7200]
    spring = stamped("2024-03-31 01:00", "2024-03-31 03:00")
    assert times(file(spring, time_zone="Europe/Paris")) == [0, HOUR]
    with pytest.raises(CaseError, match="skipped"):
        times(file(spring.replace("03:00", "02:30"), time_zone="Europe/Paris"))


def test_a_table_outside_the_run_is_warned_of(file):
    with pytest.warns(ModelWarning, match="load: the table lies outside the run"):
        times({"table": [[5, 0], [6, 1]]})
    gauge = file(stamped("2024-01-30", "2024-01-31"))
    with pytest.warns(ModelWarning, match="outside the run"):
        times(gauge, time__origin="2024-02-10")
    with pytest.warns(ModelWarning, match="only part of the run"):
        times(gauge, time__end=5 * DAY)
    assert times({"table": [[0, 0], [1, 1]]}, time__end=100) == [0, 1]
