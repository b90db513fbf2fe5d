"""Named arrays from tables of text, NumPy archives and ESRI rasters. All raise ValueError."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial

import numpy as np

from modelgen.case.cells import Points
from modelgen.case.gauges.cells import coded_gaps
from modelgen.case.gauges.column_units import column_unit
from modelgen.case.gauges.header import Header
from modelgen.case.gauges.spreadsheet import Sheet, read_sheet
from modelgen.case.table import Table
from modelgen.case.values import AXES
from modelgen.units import to_si

# Gives the values in SI units, from the case's table, its key for the unit, and the dimension.
Column = Callable[[Table, str, str | None], Points]
Columns = dict[str, Column]


def in_si(values: Points, table: Table, key: str, unit: str | None) -> Points:
    """The `Column` of values that state no unit of their own."""
    return np.asarray(to_si(values, str(table.raw(key)), unit)) if key in table else values


def column_names(header: Header) -> list[str]:
    """Each column's label without its unit. A coordinate may be "X", "x_m" or "x (m)"."""
    names = []
    for index in range(max(map(len, header.rows), default=0)):
        name = re.sub(r"\s*[\[(,].*", "", header.name(index)).lstrip("#% ")
        axis = re.fullmatch(r"([xyzXYZ])([_ ](?:[kcm]?m|ft))?", name)
        names.append(axis[1].lower() if axis else name)
    return names


def table_columns(text: str, may_lack_header: bool) -> Columns:
    """With no header, the columns are the coordinates and then the value."""
    sheet = read_sheet(text)
    names = column_names(sheet.header)
    if may_lack_header and not names:
        names = [*AXES[: len(sheet.kinds) - 1], "value"]
    named = {i: name for i, name in enumerate(names) if name and i in sheet.kinds}
    if len({*named.values()}) < len(named):
        raise ValueError("two of its columns have one name")
    return {name: partial(_read_column, sheet, index) for index, name in named.items()}


def _read_column(sheet: Sheet, index: int, table: Table, key: str, unit: str | None) -> Points:
    mark = table.choice("decimal", (".", ",")) if "decimal" in table else None
    values = sheet.numbers(index, mark or sheet.decimal_mark([index]))
    if key == "unit" and (gaps := coded_gaps(values)).any():
        raise ValueError(f"{sheet.places[gaps.argmax()]} has a code for no value; remove such rows")
    written = column_unit(sheet.header, index, unit, table.raw(key, None), key)
    return np.asarray(to_si(values, written, unit) if written else values)


def archive_columns(data: bytes) -> Columns:
    """The arrays of an .npz file."""
    try:
        with np.load(io.BytesIO(data)) as archive:
            arrays = {name: archive[name] for name in archive.files}
    except (OSError, TypeError, ValueError, EOFError, zipfile.BadZipFile):
        raise ValueError("it is not an archive of numbers from numpy.savez") from None
    return {
        name: partial(in_si, a.astype(float))
        for name, a in arrays.items()
        if a.dtype.kind in "biuf"
    }


def raster_columns(text: str) -> Columns:
    """The centres and the values of the cells of an ESRI ASCII grid, whose first row is the top."""
    entries = re.findall(r"(?m)^\s*([A-Za-z_]+)[ \t]+(\S+)[ \t]*$", text[:1000])
    header = {key.lower(): float(value) for key, value in entries}
    values = np.array(text.split()[2 * len(entries) :], dtype=float)
    try:
        shape, size = (int(header["nrows"]), int(header["ncols"])), header["cellsize"]
        x, y = (
            header[f"{a}llcenter"]
            if f"{a}llcenter" in header
            else header[f"{a}llcorner"] + size / 2
            for a in "xy"
        )
    except KeyError as error:
        raise ValueError(f"its header lacks {error.args[0]}") from None
    if len(values) != np.prod(shape):
        raise ValueError(f"it has {len(values)} values, and not {shape[0]} rows of {shape[1]}")
    rows, columns = np.indices(shape).reshape(2, -1)
    given = values != header.get("nodata_value", -9999)
    arrays = {"x": x + size * columns, "y": y + size * (shape[0] - 1 - rows), "value": values}
    return {name: partial(in_si, array[given]) for name, array in arrays.items()}
