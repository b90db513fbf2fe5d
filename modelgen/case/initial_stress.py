"""The table [initial.stress]: its components one by one, or all from one file."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from modelgen.case.maps import read_map
from modelgen.case.maps.formats import read_columns
from modelgen.case.meshfiles import READERS, read_contents
from modelgen.case.quantity import read_expression
from modelgen.case.table import Table, unknown_name
from modelgen.case.text import read_bytes
from modelgen.case.values import AXES, Reader
from modelgen.errors import ModelWarning

STRESSES = ("xx", "yy", "zz", "xy", "yz", "xz")
# Where each stands, from 1, in an array of so many components. VTK's order is that of STRESSES.
COMPONENTS = {4: (1, 2, 3, 4), 6: (1, 2, 3, 4, 5, 6), 9: (1, 5, 9, 2, 6, 3)}
COLUMN = r"(?:(?:stress|sigma|sig|s|σ|tau|τ)[_ ]?)?"


def read_initial_stress(initial: Table, reader: Reader) -> dict[tuple[int, int], Any]:
    """The expression or the map of each component that is given. It is taken out of `initial`."""
    if "stress" not in initial or not reader.spec.names("displacement"):
        return {}
    table, found = initial.table("stress"), {}
    del initial.entries["stress"]
    if "file" in table:
        table.entries = _from_file(table, reader)
    for name, raw in table.allow(STRESSES, "component").entries.items():
        (row, column), key = map(AXES.index, name), table.path(name)
        if not _is_borne(name, reader):
            raise table.error(name, f"a {reader.dimension}D mesh cannot bear this shear stress")
        value: Any = (
            read_map(Table(raw, key), reader, "Pa")
            if isinstance(raw, Mapping)
            else read_expression(raw, key, reader.steady_names, "Pa")
        )
        found[row, column] = found[column, row] = reader.kept(key, value, "Pa")
        table.resolved[name] = value.plain
    return found


def _warn(table: Table, doubt: str) -> None:
    remedy = "to choose, give each component a file of its own"
    warnings.warn(f"{table.key}: {doubt}; {remedy}", ModelWarning, stacklevel=2)


def _is_borne(name: str, reader: Reader) -> bool:
    return name[0] == name[1] or AXES.index(name[1]) < reader.dimension


def _from_file(table: Table, reader: Reader) -> dict[str, Any]:
    """A table of its own for each component."""
    path = reader.folder / str(table.raw("file"))
    if path.suffix.lower() in READERS:
        return _from_mesh(table, reader)
    try:
        names = list(read_columns(table, path, read_bytes(path, table.path("file"))))
    except ValueError as error:
        raise table.error("file", f"{path}: {error}") from None
    found = {c: [n for n in names if re.fullmatch(COLUMN + c, n, re.IGNORECASE)] for c in STRESSES}
    if "column" in table or "array" in table or max(map(len, found.values())) != 1:
        raise table.error(
            "file",
            f"{path} needs one column for each component, named as xx or stress_xx is; or give "
            'each its own, as in stress.yy = { file = "...", column = "..." }',
        )
    if "coordinates" in table and reader.dimension < 3 and found["zz"]:
        vertical = 2 * AXES[reader.dimension - 1]
        _warn(
            table,
            f"the vertical stress is {vertical} here, and {found['zz'][0]!r} is not taken for it",
        )
    taken = {own[0] for own in found.values() if own}
    if unused := [n for n in names if n not in taken and re.match(r"(?i)stress|sig|σ|tau|τ", n)]:
        _warn(table, f"the file's {unused[0]!r} is not used")
    return {name: {**table.entries, "column": own[0]} for name, own in found.items() if own}


def _from_mesh(table: Table, reader: Reader) -> dict[str, Any]:
    contents = read_contents(reader.folder / str(table.raw("file")), table.path("file"))
    arrays = {**contents.point_data, **contents.cell_data}
    tensors = {name: a for name, a in arrays.items() if a.shape[1] in COMPONENTS}
    usual = next(iter(tensors)) if len(tensors) == 1 else "stress"
    if (name := str(table.raw("array", table.raw("column", usual)))) not in tensors:
        raise unknown_name(table.path("array"), "array of 4, 6 or 9 components", name, tensors)
    count = tensors[name].shape[1]
    if contents.axes != list(range(reader.dimension)) or "component" in table:
        raise table.error("file", "its axes are not the case's; give each component on its own")
    if count == 6 and READERS[Path(str(table.raw("file"))).suffix.lower()] == "xdmf":
        raise table.error("file", "XDMF has six components in two orders; give each on its own")
    if count < 9:
        _warn(table, f"the components of {name} are taken as {', '.join(STRESSES[:count])}")
    keys = {key: value for key, value in table.entries.items() if key != "column"}
    return {
        part: keys | {"array": name, "component": index}
        for part, index in zip(STRESSES, COMPONENTS[count], strict=False)
        if _is_borne(part, reader)
        or abs(tensors[name][:, index - 1]).max() > 1e-6 * abs(tensors[name]).max()
    }
