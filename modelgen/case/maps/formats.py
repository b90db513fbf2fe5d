"""Named arrays from tables, NumPy archives, ESRI rasters and netCDF. All raise ValueError."""

import io
import math
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from modelgen.case.cells import Points
from modelgen.case.gauges.gaps import is_code
from modelgen.case.gauges.header import Header
from modelgen.case.gauges.instruments import with_row_units
from modelgen.case.gauges.layout import read_sheet, warn_if_wider
from modelgen.case.gauges.levels import unit_of_values
from modelgen.case.gauges.spreadsheet import Sheet
from modelgen.case.limits import check_size, isolated, library_errors
from modelgen.case.netcdf import Variable, read_variables
from modelgen.case.signatures import NETCDF, format_of, plain_text
from modelgen.case.table import Table
from modelgen.case.values import AXES

RASTER_KEYS = "ncols|nrows|[xy]ll(?:corner|center)|cellsize|dx|dy|nodata_value"


@dataclass(frozen=True)
class Column:
    """The array with this `index` in a header. Its `numbers` are read only if they are wanted.

    A table has its `sheet`, and netCDF the `dimensions` of its arrays. A grid that has its own way
    to mark cells with no data `has_holes`, and those are interpolated over.
    """

    header: Header
    index: int
    numbers: Callable[[], Points]
    sheet: Sheet | None = None
    dimensions: tuple[str, ...] | None = None
    has_holes: bool = False
    is_numeric: bool = True

    def unit(self, table: Table, expected: str | None, key: str = "unit") -> str | None:
        """That which the file or the case's `key` states."""
        header = with_row_units(self.sheet, self.index, expected) if self.sheet else self.header
        return unit_of_values(table, header, self.index, expected, key)


Columns = dict[str, Column]


def read_columns(table: Table, path: Path, data: bytes) -> Columns:
    """By name. Those of coordinates are x, y and z, however the file spells them."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        raise ValueError("it has no coordinates; use numpy.savez(file, x=x, y=y, values=values)")
    if suffix == ".npz":
        return _archive(data)
    if format_of(data) == NETCDF:
        return _netcdf(isolated(read_variables, data, True, size=len(data)))
    if suffix == ".asc" or is_raster(data):
        return _raster(plain_text(data).replace(",", "."), _projection(path))
    warn_if_wider(table, sheet := read_sheet(table, data))
    return _table(table, sheet, may_lack_header=suffix == ".xyz")


def is_raster(data: bytes) -> bool:
    return bool(re.match(rb"(?i)(\xef\xbb\xbf)?\s*ncols[ \t]+\d", data))


def array_column(
    name: str, values: Points, has_holes: bool = False, remarks: tuple[str, ...] = ()
) -> Column:
    """An array that has only its name to show its unit."""
    header = Header([[name]], [], by_program=True, remarks=remarks)
    return Column(header, 0, lambda: values, has_holes=has_holes)


def column_names(header: Header) -> list[str]:
    """Each column's label without its unit."""
    count = max(map(len, header.rows), default=0)
    return [_plain_name(header.name(index)) for index in range(count)]


def _plain_name(label: str) -> str:
    """A coordinate may be "X", "x_m" or "x (m)"."""
    name = re.sub(r"\s*[\[(,].*", "", label).lstrip("#% ")
    axis = re.fullmatch(r"([xyzXYZ])([_ ](?:[kcm]?m|ft))?", name)
    return axis[1].lower() if axis else name


def _table(table: Table, sheet: Sheet, may_lack_header: bool) -> Columns:
    """With no header, the columns are the coordinates and then the value."""
    names = column_names(sheet.header)
    if "coordinates" in table:
        names += [""] * (max(sheet.kinds) + 1 - len(names))
        names = [name or str(index + 1) for index, name in enumerate(names)]
    elif may_lack_header and not names:
        names = [*AXES[: len(sheet.kinds) - 1], "value"]
    named = {i: name for i, name in enumerate(names) if name and i in sheet.kinds}
    if len({*named.values()}) < len(named):
        raise ValueError("two of its columns have one name")

    def numbers(index: int) -> Points:
        mark = table.choice("decimal", (".", ",")) if "decimal" in table else None
        return np.asarray(sheet.numbers(index, mark or sheet.decimal_mark([index]), gaps=True))

    return {
        name: Column(
            *(sheet.header, index, cache(partial(numbers, index)), sheet),
            is_numeric=sheet.kinds[index] == "number",
        )
        for index, name in named.items()
    }


def _archive(data: bytes) -> Columns:
    """The arrays of an .npz file."""
    with library_errors("an archive of numbers from numpy.savez"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        check_size(sum(_declared(archive, name) for name in members), len(data))
        arrays = {name[:-4]: npy.read_array(archive.open(name)) for name in members}
    numeric = {name: a.astype(float) for name, a in arrays.items() if a.dtype.kind in "biuf"}
    return {name: array_column(name, array) for name, array in numeric.items()}


def _declared(archive: zipfile.ZipFile, name: str) -> int:
    """The bytes that an array of an archive will take."""
    with archive.open(name) as file:
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )
    return abs(math.prod(shape)) * max(kind.itemsize, 8)


def _projection(path: Path) -> tuple[str, ...]:
    """A remark on the unit of a raster's coordinates, if a file beside it gives one."""
    beside = path.with_suffix(".prj")
    text = beside.read_text(errors="replace") if beside.is_file() else ""
    units = re.findall(r'(?i)UNIT\["[^"]*(foot|feet)', text)
    return (f"{beside.name} is in feet",) if units else ()


def _raster(text: str, remarks: tuple[str, ...]) -> Columns:
    """The centres and the values of the cells of an ESRI ASCII grid, whose first row is the top."""
    entries = re.findall(rf"(?mi)^\s*({RASTER_KEYS})[ \t]+(\S+)[ \t]*$", text[:1000])
    header = {key.lower(): float(value) for key, value in entries}
    values = np.array(text.split()[2 * len(entries) :], dtype=float)
    try:
        shape, starts = (header["nrows"], header["ncols"]), []
        sizes = [header[f"d{a}"] if f"d{a}" in header else header["cellsize"] for a in "xy"]
        for axis, size in zip("xy", sizes, strict=True):
            centre = header.get(f"{axis}llcenter")
            starts.append(header[f"{axis}llcorner"] + size / 2 if centre is None else centre)
    except KeyError as error:
        raise ValueError(f"its header lacks {error.args[0]}") from None
    if len(values) != math.prod(shape) or not all(n >= 1 and n == int(n) for n in shape):
        raise ValueError(f"it has {len(values)} values, and not {shape[0]:g} rows of {shape[1]:g}")
    if not all(0 < size < np.inf for size in sizes):
        raise ValueError("its cells must have a size above zero")
    rows, columns = np.divmod(np.arange(len(values)), int(shape[1]))
    values[is_code(values, header.get("nodata_value", np.nan))] = np.nan
    x, y = starts[0] + sizes[0] * columns, starts[1] + sizes[1] * (shape[0] - 1 - rows)
    places = {name: array_column(name, a, True, remarks) for name, a in {"x": x, "y": y}.items()}
    return places | {"value": array_column("value", values, has_holes=True)}


def _netcdf(variables: dict[str, Variable]) -> Columns:
    """CF's attributes give the units and the axes. Dimensions of one entry are dropped."""
    bounds = {str(variable.attributes.get("bounds")) for variable in variables.values()}
    columns = {}
    for name, (dimensions, values, attributes) in variables.items():
        if values.dtype.kind != "f" or values.size < 2 or name in bounds:
            continue
        said = {key.lower(): text.strip() for key, text in attributes.items() if type(text) is str}
        unit, axis = said.get("units", said.get("unit", "")), said.get("axis", "")
        is_stated = unit.lower() not in ("", "1", "-", "none", "unitless", "dimensionless")
        labels, remarks = [[name], [f"[{unit}]"] * is_stated], tuple(said.values())
        header = Header(labels, [], by_program=not is_stated, remarks=remarks)
        known = axis.lower() if axis.lower() in AXES else _plain_name(name)
        if (
            str(attributes.get("positive")).lower() == "down"
            or attributes.get("standard_name") == "depth"
        ):
            known = "depth"
        elif re.match("degrees?_?[NE]", unit, re.IGNORECASE):
            known = "latitude" if re.match("degrees?_?N", unit, re.IGNORECASE) else "longitude"
        kept = tuple(d for d, n in zip(dimensions, values.shape, strict=True) if n > 1)
        column = Column(header, 0, values.squeeze, dimensions=kept, has_holes=True)
        columns[name if known in columns or (known != name and known in variables) else known] = (
            column
        )
    return columns
