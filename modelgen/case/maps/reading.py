"""A value given as { file = ... }, over space."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.cells import Points
from modelgen.case.expression import constant
from modelgen.case.gauges.header import names_time
from modelgen.case.gauges.spreadsheet import read_sheet
from modelgen.case.grid import Mask
from modelgen.case.maps import formats
from modelgen.case.maps.samples import mesh_samples, point_samples
from modelgen.case.meshfiles import READERS
from modelgen.case.table import Table
from modelgen.case.text import decode, read_bytes
from modelgen.case.values import AXES, Reader, check_range
from modelgen.spec import Range

KEYS: tuple[str, ...] = ("file", "column", "array", "component", "decimal", "digest")
KEYS += ("unit", "length_unit", "interpolation")
SUFFIXES = (*READERS, ".npz", ".npy", ".asc", ".xyz")
# Labels of places, which must not be taken for those of times.
PLACE = re.compile(
    r"(depth|elev(ation)?|height|level|from|top|bottom|distance|chainage|radius|easting|northing"
    r"|tiefe|teufe|profondeur)(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Map:
    """A function of the coordinates in `names`, which is constant along the others.

    `plain` names the file and has a digest of its values. Under MPI only the first rank has a
    `sampler`, so the runtime asks its `Data` for values.
    """

    key: str
    plain: dict[str, Any]
    names: frozenset[str]
    in_cells: bool
    mean: float
    sampler: Any

    @property
    def text(self) -> str:
        return f"the values in {Path(self.plain['file']).name}"

    def sample(self, points: Points) -> tuple[Points, Mask]:
        """The values at these points, and which of them lie well beyond the file's."""
        values, beyond = self.sampler(points[:, [AXES.index(a) for a in sorted(self.names)]])
        return np.exp(values) if self.plain.get("interpolation") == "log" else values, beyond


def is_map(table: Table, folder: Path) -> bool:
    """Whether a table in the place of a value gives it over space, and not over time."""
    if "file" not in table or "time_column" in table:
        return False
    path = folder / str(table.raw("file"))
    if path.suffix.lower() in SUFFIXES:
        return True
    lines = decode(read_bytes(path, table.path("file"))[:20_000]).split("\n")
    try:
        sheet = read_sheet("\n".join(lines[: max(len(lines) - 1, 200)]))
    except ValueError:
        return False
    names = formats.column_names(sheet.header)
    if any(name in AXES for name in names):
        return True
    is_timed = "time_unit" in table or any(map(names_time, sheet.header.rows))
    if names and PLACE.match(names[0]) and not is_timed and "date" not in sheet.kinds.values():
        raise table.error(
            "file",
            f"{path}: {names[0]!r} is neither a time nor a coordinate of the mesh. For values over "
            "space, head the column x, y or z, and give places as the mesh has them: its last "
            "axis points up, so a depth is the surface's height less that coordinate",
        )
    return False


def read_map(table: Table, reader: Reader, unit: str | None, limits: Range = (None, None)) -> Map:
    """The value that a table with the key `file` gives. `unit` is its dimension, if known."""
    from modelgen.case.maps.interpolation import between_points, on_mesh

    path = (reader.folder / str(table.allow(KEYS).raw("file"))).absolute()
    way = table.choice("interpolation", ("linear", "log", "nearest"), "linear")
    try:
        read = mesh_samples if path.suffix.lower() in READERS else point_samples
        samples = read(table, path, reader.dimension, unit)
        values = samples.values
        if not (len(values) and np.isfinite(values).all() and np.isfinite(samples.places).all()):
            raise ValueError("some of its values are missing, or are not finite")
        for extreme in (values.min(), values.max()):
            check_range(constant(extreme), limits, table.key)
        if way == "log" and values.min() <= 0:
            raise ValueError('interpolation = "log" needs values above zero')
        levels = np.log(values) if way == "log" else values
        if samples.simplices is None:
            sampler = between_points(samples.places, levels, nearest=way == "nearest")
        elif way == "nearest" and not samples.in_cells:
            used = np.unique(samples.simplices)
            sampler = between_points(samples.places[used], levels[used], nearest=True)
        else:
            sampler = on_mesh(samples.places, samples.simplices, levels, samples.in_cells)
    except ValueError as error:
        raise table.error("file", f"{path}: {error}") from None
    arrays = (samples.places, values, *(() if samples.simplices is None else [samples.simplices]))
    digest = hashlib.sha256(b"".join(array.astype("<f8").tobytes() for array in arrays))
    digest.update("".join(samples.axes).encode())
    plain = {**table.entries, "file": str(path), "digest": digest.hexdigest()[:16]}
    if table.raw("digest", plain["digest"]) != plain["digest"]:
        raise table.error("digest", f"{path} has other values by now; remove this key to use them")
    return Map(table.key, plain, frozenset(samples.axes), samples.in_cells, values.mean(), sampler)


def read_initial_map(table: Table, name: str, reader: Reader) -> Any:
    """The `Map` of one entry of [initial]. The runtime checks it against the field's range."""
    value = read_map(Table(table.raw(name), table.path(name)), reader, reader.scalars[name].unit)
    table.resolved[name] = value.plain
    return value
