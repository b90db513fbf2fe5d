"""Units and dimensions in a value."""

import random
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from sample_model import SPEC, case

from modelgen.case.quantity import read_expression
from modelgen.case.table import Table
from modelgen.case.values import Reader
from modelgen.errors import CaseError, ModelWarning
from modelgen.units import parse_unit, read_unit, registry, to_si
from modelgen.units.words import COMMON

DAY, DARCY, WATER = 86400, 1e-7 / 101325, 9806.65
SI = {"x": "m", "t": "s", "K": "Pa", "G": "Pa", "alpha": "1", "g": "m/s^2", "T0": "K"}
BARE = dict.fromkeys(("x", "t", "K", "G", "a", "g", "h", "L"))
UNKNOWNS = {"p": "Pa", "T": "K", "m": None, "C": None}
AT = {"x": 3.0, "t": 7200.0, "K": 5e9, "G": 2e9, "alpha": 0.6, "g": 9.81, "T0": 290.0}
AT |= {"a": 2.0, "h": 4.0, "L": 8.0, "p": 1e3, "T": 300.0, "m": 0.25, "C": 0.5}


def value(text, unit, names=SI, unknowns=None):
    """The value at one point. What the case resolves to must read back as the same."""
    found = read_expression(text, "key", names, unit, unknowns)
    again = read_expression(found.plain, "key", names, unit, unknowns)
    assert (again.plain, again.evaluate(AT)) == (found.plain, found.evaluate(AT))
    return found.evaluate(AT)


def close(number):
    return approx(number, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("unit", "number", "texts"),
    [
        ("s", DAY / 2, "1/2 day; 1 / 2 d; (1/2) day; 11 h 60 min; 3*1/6 days; 1/4 day + 6 h"),
        ("s", 365.25 * DAY, "1 yr; 1 a; 12 month; 1e-3 ka"),
        ("Pa", 6e3, "2 * 3 kPa; (1+5) kPa; 6*10^3 Pa; 6×10³ Pa; 6 * 10^-3 MPa; 6 kN/m2; 6 kN m-2"),
        ("Pa", 6e3, "10 kPa * alpha; 10kPa*alpha; 2 kPa * x; 4/2 kPa * x; (3 + x) kPa; 4*x/2 kPa"),
        ("Pa", 2 * WATER, "2 mH2O; 2 m H2O; 200 cmH2O; 2 ftH2O / 0.3048; 2 inH2O / 0.0254"),
        ("Pa", 9810 * 7, "9810 * 7 m; 9810 * (10 m - x); 9.81 kN/m^3 * (10 m - x)"),
        ("Pa", 0.1 / 12, "0.1 * t / 1 day; 0.2 / 2 day * t; 0.1 Pa/day * t; 0.1 Pa * t * 1/day"),
        ("Pa", 1800, "min(t, 30 min); 1.8 kPa * (t < 1/2 day); 900*(t/1 h-1) + 900"),
        ("Pa s", 1e-3, "1e-3 Pa s; 1e-3 Pa*s; 1e-3 Pa.s; 1 mPa·s; 1 cp; 1 cP; 1e-3 kg/m s"),
        ("m^2", 0.15 * DARCY, "1.5*10^2 mD; 150 md; 0.15 D; 1.5e8 nD; 0.15 darcy; 50 md * x"),
        ("m^2", 5e-12, "5 µm²; 5 um2; 5e-12 m**2; 5e-12 square meter; 5 * (1 μm)^2"),
        ("1/K", 3e-5, "3e-5 /K; 3e-5/K; 3e-5 1/K; 3e-5 /degC; 3e-5 K^-1; 3e-5 K⁻¹; 3e-5 K-1"),
        ("1/Pa", 2e-10, "1/K; 1 /K; 1/5 GPa; 1 / (5 GPa); 0.2/GPa"),
        ("W/m/K", 2, "2 W/m/K; 2 W/(m K); 2 W/m K; 2 W/m·K; 2 W m-1 K-1; 2 W/(m·°C)"),
        ("K", 298.15, "25 °C; 77 degF; 298.15 K; 20 degC + 5 K; 5 K + 20 degC; (22 + x) degC"),
        ("K", 298.15, "20 degC + 60 * t / 1 day; 22 degC + x; 22 degC + 1 degC/m * x; T0 + 8.15 K"),
        ("K", 268.15, "-5 degC; where(x > 1 m, -5 degC, 0 degC); 5 degC - (30 degC - 20 degC)"),
        ("Pa/K", 1e4, "10 kPa/K; 10 kPa / K; 10 kPa/degC"),
        ("K", 573.15, "500 degC - 200 delta_degC; 100 degC + 200 K"),
        ("kg", 1000, "1 t; 1e6 g"),
        ("1", 0.05, "5 %; 50 kg/t; 250 MPa / K; sin(30 deg) / 10"),
    ],
)
def test_ways_to_write_one_value(unit, number, texts):
    for text in texts.split("; "):
        assert value(text, unit) == close(number), text


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("10 kPa + 3 m", "Pa", "3 m is in m, and cannot be converted to Pa"),
        ("10 kPa + 3 m", None, "3 m is in m"),
        ("10 kPa * K", "Pa", "is in Pa^2"),
        ("2 * 3 kPa", "s", "cannot be converted to s"),
        ("5 %", "Pa", "a pure number"),
        ("10 m * min(t / 1 day, 1)", "Pa", "is in m"),
        ("where(t < 1 day, 1 kPa, 2 m)", "Pa", "2 m is in m"),
        ("exp(-x / 1 s)", "Pa", "exp needs a pure number"),
        ("2^(1 m)", "1", "a power needs a pure number"),
        ("x < 5 kPa", None, "x is in m, but 5 kPa is in Pa"),
        ("10 kPa * (t < 30 m)", "Pa", "t is in s"),
        ("10 g", "m/s^2", 'write "10 * g"'),
        ("2 t", "Pa", 'write "2 * t"'),
        ("10 alpha", "1", "write * before alpha"),
        ("1 c", "m/s", "not a unit"),
        ("10 kPa * sigma", None, "unknown name"),
        ("10 kPa * T", None, "T is no variable"),
        ("1e3 * 10 kPa / L * x", "Pa", "L is no variable"),
        ("t / day", "1", '"1 day"'),
        ("10 kpa", "Pa", "Did you mean 'kPa'"),
        ("1 bbl/day", None, "oil_bbl"),
        ("30 min 2 h", "s", "operator is missing"),
        ("20 degC + 5 degC", "K", "20 degC + 5 K"),
        ("20 degC - 5 degC", "K", "difference"),
        ("T0 + 5 degC", "K", "difference"),
        ("300 K + 5 degC", "K", "difference"),
        ("20 degC + 10 degC * t / 1 day", "K", "difference"),
    ],
)
def test_a_refusal_gives_its_cause(text, unit, message):
    with pytest.raises(CaseError, match=r"^key: ") as raised:
        value(text, unit)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("text", "as_unit", "otherwise"),
    [
        ("3e-5 /K", 3e-5, 3e-5 / 5e9),
        ("10 g", 0.01, 98.1),
        ("1 + 2 h", 7201, 9),
        ("2 W/K", 2, 2 / 5e9),
        ("1/2 day", DAY / 2, 0.5 / DAY),
        ("1e-5 s-1", 1e-5, 1e-5 - 1),
        ("2 m/km min", 2e-3 / 60, 0.12),
    ],
)
def test_where_two_readings_fit_the_refusal_shows_how_to_write_each(text, as_unit, otherwise):
    with pytest.raises(CaseError) as raised:
        value(text, None, BARE)
    ways = str(raised.value).split('"')[1::2]
    assert [value(way, None, BARE) for way in ways] == [close(as_unit), close(otherwise)]


@pytest.mark.parametrize(
    ("text", "unit", "plain"),
    [
        ("0.1 * t / 1 day", "m", "0.1 * t / 86400.0"),
        ("-10 kPa*x^2", "Pa", "-10000.0 * x ** 2"),
        ("1 kPa * K/G", None, "1000.0 * K / G"),
        ("2/h*x + sin(t) + 1/K - L", None, "2 / h * x + sin(t) + 1 / K - L"),
        ("1 if t > 2 hour else 1e3", None, "1 if t > 7200.0 else 1000.0"),
        ("10^5 Pa * (x - 1/2 m)", "Pa", "10 ** 5.0 * (x - 1 / 2.0)"),
        ("300 K", "K", 300),
        ("4180 J / kg / K", "J/kg/K", 4180),
        ("150 mD", "m^2", 1.4803849000740196e-13),
        ("1 mol/L", "mol/m^3", 999.9999999999999),
    ],
)
def test_a_value_resolves_to_what_stored_checkpoints_hold(text, unit, plain):
    assert read_expression(text, "key", BARE, unit).plain == plain


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("1e-3 m/s", None, 1e-3),
        ("1e-3 m/s", "m/s", 1e-3),
        ("2 kg/s/m^2 * (x < 5 m)", None, 2),
        ("2 * m", None, 0.5),
        ("1e-3 m/s * C", "m/s", 5e-4),
        ("-1e-12 * p", "m/s", -1e-9),
        ("1e-9 * (10 kPa - p)", "m/s", 9e-6),
        ("10 W/m^2/K * (20 degC - T)", "W/m^2", -68.5),
        ("5e-8 * ((20 degC)^4 - T^4)", "W/m^2", 5e-8 * (293.15**4 - 300**4)),
    ],
)
def test_unknowns_beside_units(text, unit, number):
    assert value(text, unit, SI, UNKNOWNS) == close(number)


def test_many_frequencies_in_one_value():
    periods = range(11, 27)
    tide = " + ".join(f"9810 * 1 m * sin(2*pi/{hours} h * t)" for hours in periods)
    assert value(tide, "Pa") == close(sum(9810 * np.sin(4 * np.pi / hours) for hours in periods))


def test_the_reader_checks_unknowns_by_their_units(tmp_path):
    reader, table = Reader(SPEC, 2, tmp_path), Table({"a": ["-1e6 * u_x", 0], "b": "1 kPa + u_x"})
    assert reader.vector(table, "a", "Pa", {"u_x": "m"})[0].names == {"u_x"}
    with pytest.raises(CaseError, match="u_x is in m"):
        reader.value(table, "b", "Pa", {"u_x": "m"})


def test_a_negative_parameter_under_a_power_reads_back():
    found = case(parameters__K=-3, parameters__E="K^2 * (1 + x)").parameters["E"]
    assert value(found.plain, "Pa") == 36


SIZES = {
    "Pa": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "mH2O": WATER},
    "m": {"m": 1, "km": 1e3, "mm": 1e-3, "ft": 0.3048},
    "s": {"s": 1, "min": 60, "h": 3600, "day": DAY},
    "kg": {"kg": 1, "g": 1e-3, "t": 1e3},
    "K": {"K": 1, "mK": 1e-3, "delta_degC": 1},
}
MAGNITUDES = ("{n}", "{m}*10^{e}", "{twice}/2", "{twice} / 2", "({half} + {half})", "2 * {half}")
DIVISORS = ("/{}^{}", " / {}**{}", " {}^-{}", "*{}^(-{})", "/({}^{})", " per {}^{}")


def random_quantity(chance):
    """A value in SI units, its unit, and a way to write it."""
    top, bottom = chance.sample(sorted(SIZES), 2)
    (above, large), (below, small) = (chance.choice([*SIZES[k].items()]) for k in (top, bottom))
    power, number = chance.randint(0, 3), chance.uniform(1, 9) * 10 ** chance.randint(-6, 6)
    n, e = number / large * small**power, chance.randint(-3, 3)
    text = chance.choice(MAGNITUDES).format(n=n, m=n / 10**e, e=e, twice=2 * n, half=n / 2)
    text += chance.choice(("", " ")) + above
    text += chance.choice(DIVISORS).format(below, power) if power else ""
    form = chance.choice(("{0}", "({0})", "-(-{0})", "({0} + {0}) / 2", "max({0}, 0)", "0 + {0}"))
    return number, f"{top}/{bottom}^{power}", form.format(text)


def test_a_random_quantity_has_one_value_however_it_is_written_or_is_refused():
    chance, accepted = random.Random(9), []
    for _ in range(300):
        number, unit, text = random_quantity(chance)
        names = chance.choice((SI, BARE))
        for known in (unit, None):
            try:
                assert value(text, known, names) == close(number), (text, known)
                accepted.append(known)
            except CaseError:
                pass
    assert len(accepted) - accepted.count(None) > 270
    assert accepted.count(None) > 100


def test_the_common_words_are_as_pint_has_them():
    for spelling, word in COMMON.items():
        for number in (1.0, 0.37):
            converted = registry().Quantity(number, word.name).to_base_units()
            assert to_si(number, spelling) == converted.magnitude
            assert read_unit(f"{converted.units:C}").dimension == word.dimension


def test_a_unit_alone():
    assert to_si(np.array([0.0, 10.0]), "°C", "K") == approx([273.15, 283.15])
    assert parse_unit("(1)*m3/s/m^2") == parse_unit("m s-1") != parse_unit("1")
    for text in ("alpha", "m^9^9", "2 m", "m/"):
        with pytest.raises(ValueError, match="not a unit"):
            parse_unit(text)


def test_common_units_do_not_load_pint():
    script = (
        "import sys; from modelgen.case.quantity import read_expression as read\n"
        "for text in ('2/K*x', '10 kPa * alpha * t / 1 day', '1e-3 Pa s / 1 h', '2 N/m^2'):\n"
        f"    read(text, 'key', {SI}, 'Pa')\n"
        "sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_units_of_american_site_reports():
    psf = 4.4482216152605 / 0.3048**2
    assert value("1 tsf", "Pa") == value("125 pcf * 16 ft", "Pa") == close(2000 * psf)
    assert value("1 psig", "Pa") == close(144 * psf)


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [("9.81e-9 m/s", "m^2", 1e-15), ("2 t/m2", "Pa", 19620), ("19.62 kN/m3", "kg/m^3", 2000)],
)
def test_a_quantity_of_a_related_kind_is_refused_with_the_way_to_convert_it(text, unit, number):
    with pytest.raises(CaseError) as raised:
        value(text, unit)
    assert value(text + str(raised.value).split('"')[1], unit) == close(number)


@pytest.mark.filterwarnings("error")
def test_a_unit_that_seems_meant_for_a_whole_sum_is_pointed_out():
    for text, number in (("50 + 10 kPa", 10050), ("5 - 0.5 * (4 - x) MPa", -499995)):
        with pytest.warns(ModelWarning, match="a unit belongs to one term"):
            assert value(text, "Pa") == number
    assert value("101325 + 5 kPa", "Pa") == 106325
    assert value("1 + t / 2 h", "1") == 2
