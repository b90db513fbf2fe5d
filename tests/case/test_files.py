"""Cases and tables as people save them."""

import pytest
from sample_model import SPEC, load

from modelgen.case import load_case
from modelgen.errors import CaseError

CASE = """# Essai à l'œdomètre
[mesh]
size = [1]
cells = [2]
[time]
end = 2
step = 1
[probes]
"près du fond" = [0.1]
"""


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_case_in_any_encoding(tmp_path, encoding, ending):
    path = tmp_path / "essai é.toml"
    path.write_bytes(CASE.replace("\n", ending).encode(encoding))
    assert load_case(path, SPEC).probes == {"près du fond": (0.1,)}


def test_broken_toml_shows_its_line(tmp_path):
    (tmp_path / "case.toml").write_text(CASE.replace("end = 2", "end = 2,5"), "utf-8")
    with pytest.raises(CaseError, match=r"(?s)line 6.*end = 2,5"):
        load_case(tmp_path / "case.toml", SPEC)


def series(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "charge é.csv").write_bytes(text.encode(encoding))
    return load({"file": tmp_path / "charge é.csv", **options}).rows


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0,0\n1.5,2500.5\n", {}),
        ("time,load\r\n0,0\r\n\r\n1.5,2500.5", {"encoding": "utf-8-sig"}),
        ("Essai 3, année 2024\n\nt;load\n0;0\n1,5;2500,5\n;\n", {"encoding": "cp1252"}),
        ("sep=;\nt;load\n0;0\n1,5;2.500,5\n", {}),
        ("t\tload\n0\t0\n1.5\t2500.5\n", {"encoding": "utf-16"}),
        ('t,load\n"0","0"\n"1,5","2500,5"\n', {}),
        ("# t  load\n0   0\n1.5  2500.5\n", {}),
        ("t [ms],load (kPa)\n0,0\n1500,2.5005\n", {}),
        ("t,load\nms,kPa\n0,0\n1500,2.5005\n", {}),
        ("n,t,other,load\n1,0,9,0\n2,1.5,9,2500.5\n", {"time_column": "t", "column": "Load"}),
        ("load,Time [s]\n0,0\n2500.5,1.5\n", {}),
        ("0;0\n1,500;2,5005\n", {"unit": "kPa"}),
    ],
)
def test_every_dialect_reads_the_same(tmp_path, text, options):
    (start, end) = series(tmp_path, text, **options)
    assert (start, end) == ((0, 0), pytest.approx((1.5, 2500.5)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t;load\n0;0\n1;2,500\n", "line 3: 2,500 may be a decimal or thousands"),
        ("t,load\n0,0\n1,\n2,3\n", "line 3 lacks a number"),
        ("t,load\nn/a,0\n1,2\n", "line 2 lacks a number"),
        ("0,1O\n1,2\n", "line 1 lacks a number"),
        ("t,load\n0,0\n1,5,2,5\n", "say which"),
        ("t,load\n2,0\n1,5\n", "must not fall"),
        ("t,load [m]\n0,0\n", "cannot be converted"),
        ("t,load\n", "no row"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(CaseError, match=message):
        series(tmp_path, text)
