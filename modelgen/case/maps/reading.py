"""A value given as { file = ... }, over space."""

import hashlib
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.cells import Points
from modelgen.case.expression import Expression, constant
from modelgen.case.gauges import gaps, layout
from modelgen.case.gauges.header import names_time
from modelgen.case.grid import Mask
from modelgen.case.maps import formats
from modelgen.case.maps.coordinates import PLACE, hint
from modelgen.case.maps.samples import mesh_samples, point_samples
from modelgen.case.meshfiles import READERS
from modelgen.case.quantity import read_expression
from modelgen.case.signatures import NETCDF, format_of
from modelgen.case.table import Table
from modelgen.case.text import read_bytes
from modelgen.case.values import AXES, Reader, check_range
from modelgen.errors import CaseError, ModelWarning
from modelgen.spec import Range
from modelgen.units import span

KEYS: tuple[str, ...] = ("file", "column", "array", "component", "coordinates", "surface", "digest")
KEYS += ("unit", "scale", "offset", "length_unit", "interpolation", *gaps.KEYS, *layout.KEYS)
SUFFIXES = (*READERS, ".npz", ".npy", ".asc", ".xyz")


@dataclass(frozen=True, eq=False)
class Map:
    """A function of the coordinates in `names`, which is constant along the others.

    `plain` names the file and has a digest of its values. Under MPI only the first rank has a
    `sampler`, so the runtime asks its `Data` for values. The sampler takes the `axes`, of which the
    vertical counts from a `surface` if there is one. `taken` says what was read from the file.
    """

    key: str
    plain: dict[str, Any]
    axes: tuple[str, ...]
    in_cells: bool
    mean: float
    sampler: Any
    surface: Expression | None = None
    taken: tuple[str, ...] = ()

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.axes) | (self.surface.names if self.surface else set())

    @property
    def text(self) -> str:
        return f"the values in {Path(self.plain['file']).name}"

    def sample(self, points: Points) -> tuple[Points, Mask]:
        """The values at these points, and which of them lie well beyond the file's."""
        if self.surface:
            height = self.surface.evaluate(dict(zip(AXES, points.T, strict=False)))
            if not np.isfinite(height).all():
                raise CaseError(f"{self.key}.surface: {self.surface.text} is not finite everywhere")
            points = np.c_[points[:, :-1], points[:, -1] - height]
        values, beyond = self.sampler(points[:, [AXES.index(axis) for axis in self.axes]])
        return np.exp(values) if self.plain.get("interpolation") == "log" else values, beyond

    def check_cover(self, outside: float, count: float, place: Any) -> None:
        """Warn if some places, such as this one, lie beyond the data. Refuse it if all do."""
        if outside == count:
            raise CaseError(
                f"{self.key}: {self.text} lie away from the mesh, which has the point {place}; "
                "check their coordinates, and length_unit"
            )
        warnings.warn(
            f"{self.key}: {self.text} do not cover the mesh; the nearest holds at {outside:.0f} "
            f"of {count:.0f} places, such as {place}",
            ModelWarning,
            stacklevel=2,
        )


def is_map(table: Table, folder: Path) -> bool:
    """Whether a table in the place of a value gives it over space, and not over time."""
    if "file" not in table or any(key in table for key in ("time_column", "date_format", "epoch")):
        return False
    path = folder / str(table.raw("file"))
    if path.suffix.lower() in SUFFIXES or "coordinates" in table:
        return True
    data = read_bytes(path, table.path("file"))
    if format_of(data) == NETCDF or formats.is_raster(data):
        return True
    try:
        sheet = layout.read_sheet(table, data, glance=True)
        is_dated = "date" in sheet.kinds.values()
    except ValueError:
        return False
    names = formats.column_names(sheet.header)
    if any(name in AXES for name in names):
        return True
    is_timed = is_dated or "time_unit" in table or any(map(names_time, sheet.header.rows))
    places = [name for name in names if PLACE.match(name)]
    if not is_timed and places and (places[0] == names[0] or len(places) > 2):
        raise table.error(
            "file",
            f"{path}: {places[0]!r} is neither a time nor a coordinate of the mesh. A file of "
            f"values over space needs a header with x, y or z; or {hint(places[0], 2)}",
        )
    return False


def read_map(table: Table, reader: Reader, unit: str | None, limits: Range = (None, None)) -> Map:
    """The value that a table with the key `file` gives. `unit` is its dimension, if known."""
    from modelgen.case.maps.interpolation import between_points, on_mesh

    path = (reader.folder / str(table.allow(KEYS).raw("file"))).absolute()
    way = table.choice("interpolation", ("linear", "log", "nearest"), "linear")
    try:
        read = mesh_samples if path.suffix.lower() in READERS else point_samples
        samples = read(table, path, reader, unit)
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
    surface, level = None, dict.fromkeys(AXES[: reader.dimension - 1], "m")
    if "surface" in table:
        surface = read_expression(table.raw("surface"), table.path("surface"), level, "m")
    ends = {a: span(places) for a, places in zip(samples.axes, samples.places.T, strict=True)}
    extent = ", ".join(f"{axis} = {ends}" for axis, ends in ends.items())
    taken = (
        f"{path.name}, {len(values):,} values at {extent}" + " above the surface" * bool(surface),
        *samples.taken[:-1],
        f"{samples.taken[-1]}: {span(values, unit)}",
    )
    axes = tuple(samples.axes)
    found = Map(table.key, plain, axes, samples.in_cells, values.mean(), sampler, surface, taken)
    return reader.kept(table.key, found, unit)


def read_initial_map(table: Table, name: str, reader: Reader) -> Any:
    """The `Map` of one entry of [initial]. The runtime checks it against the field's range."""
    value = read_map(Table(table.raw(name), table.path(name)), reader, reader.scalars[name].unit)
    table.resolved[name] = value.plain
    return value
