"""Any file gives a result or an `InputError`, and a small one cannot ask for much."""

import io
import re
import subprocess
import sys
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import meshio
import netCDF4
import numpy as np
import openpyxl
import pytest
import test_logger_exports as loggers
from mesh_files import ABAQUS, HEXAHEDRA, POINTS, write_exodus
from meshes import polygon
from sample_model import case
from test_foreign_meshes import QUADS, SQUARES
from test_headers import TABLES

from modelgen.errors import InputError, ModelWarning

TOKENS = [b"", b"0", b"-1", b"999999999", b"1e999", b"nan", b"1.5", b"9" * 25, b'"', b"(", b"x"]
TOKENS += [b",", b";", b"\n", b"\t", b"*", b"2024-13-45", b"25:61", b"\xff", b"\0", b"1e-320"]
RASTER = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n1 2\n3 4\n"


def mutated(data, random):
    for _ in range(random.integers(1, 4)):
        parts = re.split(rb"([^\w.+-])", data) if random.random() < 0.7 else data.splitlines(True)
        first, second = random.integers(len(parts) or 1, size=2)
        parts[first : first + 1] = (
            [TOKENS[random.integers(len(TOKENS))]],
            [TOKENS[random.integers(len(TOKENS))]],
            parts[second : second + 1],
            parts[first : first + 1] * 2,
        )[random.integers(4)]
        data = b"".join(parts)
    return data


def fuzz(path, count, key, **keys):
    data, random = path.read_bytes(), np.random.default_rng(0)
    for _ in range(count):
        path.write_bytes(mutated(data, random))
        with warnings.catch_warnings(action="error"), suppress(InputError):
            warnings.simplefilter("ignore", ModelWarning)
            case(**{key: {"file": path, **keys}})
    path.write_bytes(data)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        assert case(**{key: {"file": path, **keys}})


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (loggers.HOBO, {"column": 3}),
        (loggers.LEVELOGGER, {"column": "level"}),
        (loggers.DIVER_MON, {"column": "Pressure", "unit": "cmH2O"}),
        (loggers.TOA5, {"column": "Press_Avg"}),
        (loggers.RDB, {"unit": "ftH2O"}),
        (TABLES, {"column": "Head"}),
        (TABLES, {"header": 5, "column": 4, "date_format": "%d-%m-%Y"}),
        ("t,p\ndays since 2024-01-10 12:00,kPa\n0,1\n1,2\n2,3\n", {}),
        ("STN;YYYYMMDD;HH;p\n1;20200131;23;1,5\n1;20200201;1;2,5\n", {"column": "p"}),
        ("year month day p\n2020 1 3 1\n2020 1 2 2\n2020 1 1 3\n", {}),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_damaged_series(tmp_path, text, keys):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    fuzz(tmp_path / "a.csv", 150, "boundary__top__load", **keys)


@pytest.mark.parametrize(
    ("name", "text"), [("a.asc", RASTER), ("a.csv", "x,y,E [MPa]\n0,0,1\n2,0,2\n0,1,3\n1,1,4\n")]
)
def test_a_damaged_map(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    fuzz(tmp_path / name, 200, "parameters__E")


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_damaged_gmsh_file(tmp_path, version, binary):
    corners, options = [(0, 0), (2, 0), (2, 1), (0, 1)], {"version": version, "binary": binary}
    fuzz(polygon(tmp_path / "a.msh", corners, {"base": [0]}, (2, 1), **options), 150, "mesh")


def test_other_damaged_meshes(tmp_path):
    (tmp_path / "a.inp").write_text(ABAQUS)
    fuzz(tmp_path / "a.inp", 300, "mesh")
    cells = [("quad", HEXAHEDRA[:, :4] - 1), ("line", [[0, 1]])]
    mesh = meshio.Mesh(POINTS[:6], cells, cell_data={"tag": [[1, 2], [3]]})
    meshio.xdmf.write(tmp_path / "a.xdmf", mesh, data_format="XML")
    fuzz(tmp_path / "a.xdmf", 300, "mesh")
    blocks, sides = [(7, "clay", "HEX8", HEXAHEDRA)], [(1, "end", [2], [2])]
    fuzz(write_exodus(tmp_path / "a.e", POINTS, blocks, sides), 8, "mesh")


def greedy_files(folder):
    """Each file's name, the key that takes it, and what its refusal says."""
    decks = {
        "range": ("*Nset, nset=a, generate\n1,999999999\n", "GENERATE 1, 999999999"),
        "step": ("*Nset, nset=a, generate\n1,6,0\n", "GENERATE 1, 6, 0"),
        "doubling": ("*Nset, nset=a\n1\n" + "*Nset, nset=a\na,a\n" * 60, "far more members"),
        "branching": ("*Include, input=0.inp\n", "more than 100 times"),
    }
    for level in range(9):
        (folder / f"{level}.inp").write_text(
            f"*Include, input={level + 1}.inp\n" * 20 * (level < 8)
        )
    for name, (text, cause) in decks.items():
        (folder / f"{name}.inp").write_text(SQUARES + QUADS + text)
        yield f"{name}.inp", "mesh", cause
    array = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9,)}
    np.lib.format.write_array_header_1_0(array, header)
    with zipfile.ZipFile(folder / "a.npz", "w") as archive:
        archive.writestr("x.npy", array.getvalue())
    yield "a.npz", "parameters__K", "declares 8 GB"
    with netCDF4.Dataset(folder / "a.e", "w") as file:
        file.createVariable("coordx", "f8", file.createDimension("nodes", 10**9), chunksizes=[99])
    yield "a.e", "mesh", "declares 8 GB"
    (folder / "a.vtk").write_text(
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 999 999 999\n"
    )
    yield "a.vtk", "mesh", "too much memory"
    (folder / "a.asc").write_text(RASTER.replace("nrows 2", "nrows inf"))
    yield "a.asc", "parameters__K", "not inf rows"
    for index, cell in enumerate(("1" * 100_000, "1 " * 50_000 + "(", "p (" * 33_000)):
        (folder / f"{index}.csv").write_text(f"t,{cell}\n0,{cell}\n1,2\n")
        yield f"{index}.csv", "boundary__top__load", "a cell of"
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(folder / "a.xlsx")
    yield "a.xlsx", "boundary__top__load", "too much memory|limit"


def test_small_files_that_ask_for_much_are_refused_under_a_cap(tmp_path):
    files = list(greedy_files(tmp_path))
    script = f"""
import resource
from sample_model import case
from modelgen.errors import InputError
resource.setrlimit(resource.RLIMIT_DATA, (2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30,) * 2)
for name, key, _ in {files!r}:
    try:
        print(case(**{{key: {{"file": {str(tmp_path)!r} + "/" + name}}}}) and "read")
    except InputError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for (name, _, cause), said in zip(files, done.stdout.splitlines(), strict=True):
        assert re.search(cause, said), name
