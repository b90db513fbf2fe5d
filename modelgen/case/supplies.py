"""What a case supplies: [sources], [wells], and the inflows and loads of a boundary."""

from collections.abc import Mapping
from dataclasses import dataclass

from modelgen.case.grid import Symmetry
from modelgen.case.quantity import Units, read_number
from modelgen.case.schema import Source, Value, Well
from modelgen.case.table import Table
from modelgen.case.values import AXES, Reader, check_range
from modelgen.spec import ModelSpec

TEMPERATURE = "inflow_temperature"


@dataclass(frozen=True)
class SupplyReader:
    """Reads values that may use the unknowns. Totals are per length to the power `missing`."""

    reader: Reader
    missing: int

    @property
    def unknowns(self) -> Units:
        """The scalar fields, the components of the vectors, and the pressure."""
        spec, axes = self.reader.spec, AXES[: self.reader.dimension]
        found = {name: field.unit for name, field in self.reader.scalars.items()}
        found |= {f"{f.name}_{axis}": f.unit for f in spec.fields if f.rank == 1 for axis in axes}
        return {name: unit for name, unit in found.items() if name not in self.reader.names}

    @property
    def inflow_keys(self) -> list[str]:
        """The keys of a wall or a well that say what enters."""
        spec = self.reader.spec
        return [
            "inflow",
            *[TEMPERATURE] * bool(spec.names("temperature") and spec.names("density")),
            *["entering"] * bool(carried_names(spec)),
        ]

    def value(self, table: Table, name: str, unit: str | None) -> Value:
        return self.reader.value(table, name, unit, self.unknowns)

    def vector(self, table: Table, name: str, unit: str | None) -> tuple[Value, ...]:
        return self.reader.vector(table, name, unit, self.unknowns)

    def inflows(self, table: Table, per: int) -> dict[str, Value]:
        """By field, what enters per time and per length to this power."""
        inflows = table.table("inflow").allow(self.reader.spec.having("takes_inflow"), "field")
        units = {name: self.reader.supply_unit(name, per) for name in inflows.entries}
        return {name: self.value(inflows, name, unit) for name, unit in units.items()}

    def entering(self, table: Table) -> dict[str, Value]:
        """What the fluid which enters carries. Where that is given, what leaves carries too."""
        if "entering" not in table:
            return {}
        own, scalars = table.table("entering"), self.reader.scalars
        own.allow(carried_names(self.reader.spec), "carried field")
        found = {name: self.value(own, name, scalars[name].unit) for name in own.entries}
        for name, value in found.items():
            check_range(value, scalars[name].range, own.path(name))
        return found

    def temperature(self, table: Table) -> Value | None:
        """That of the fluid which enters."""
        if TEMPERATURE not in table:
            return None
        field = self.reader.fields[self.reader.spec.names("temperature")[0]]
        value = self.value(table, TEMPERATURE, field.unit)
        check_range(value, field.range, table.path(TEMPERATURE))
        return value

    def sources(self, table: Table, stage: int) -> dict[str, Source]:
        spec, found = self.reader.spec, {}
        pushed = [f.name for f in spec.fields if f.traits.takes_force and f.continuous]
        table.allow([*pushed, *spec.having("takes_inflow")], "field")
        for name in table.entries:
            unit, is_vector = self.reader.supply_unit(name, 3), self.reader.fields[name].rank
            parts = (
                self.vector(table, name, unit) if is_vector else (self.value(table, name, unit),)
            )
            found[name] = Source(table.path(name), parts, stage)
        return found

    def wells(self, tables: Table, earlier: Mapping[str, Well], stage: int) -> dict[str, Well]:
        """A well that gives no place stays where it was `earlier`."""
        found = {}
        for name in tables.entries:
            table = tables.table(name).allow(["at", "path", *self.inflow_keys])
            if not name.isprintable():
                raise tables.error(
                    repr(name), "a well's name heads a column, so it must be one line"
                )
            stays = name in earlier and "at" not in table and "path" not in table
            points = earlier[name].points if stays else self._place(table)
            inflow = self.inflows(table, self.missing)
            heat, entering = self.temperature(table), self.entering(table)
            found[name] = Well(table.key, points, inflow, heat, stage, entering)
        return found

    def _place(self, table: Table) -> tuple[tuple[float, ...], ...]:
        if ("at" in table) == ("path" in table):
            raise table.error("at", "give either at, a point, or path, a list of points")
        dimension = self.reader.dimension
        if "at" in table:
            table.resolved["at"] = read_point(table, "at", dimension)
            return (tuple(table.resolved["at"]),)
        rows = [Table({"path": row}, table.key) for row in table.items("path")]
        table.resolved["path"] = [read_point(row, "path", dimension) for row in rows]
        points = tuple(map(tuple, table.resolved["path"]))
        if len(set(points)) < 2:
            raise table.error("path", "a path needs two different points; for one, use at")
        return points


def carried_names(spec: ModelSpec) -> dict[str, str]:
    """Each density that a fluid carries, by its own name and by that of its potential."""
    carried = (field for field in spec.fields if field.carried_by)
    return {str(name): field.name for field in carried for name in (field.name, field.potential)}


def missing_dimensions(dimension: int, symmetry: Symmetry | None) -> int:
    """How many of the body's dimensions neither the mesh nor its symmetry gives."""
    return 3 - dimension - {None: 0, "axial": 1, "spherical": 2}[symmetry]


def read_point(table: Table, name: str, dimension: int) -> list[float]:
    """A list of coordinates."""
    point = [read_number(raw, table.path(name), "m") for raw in table.items(name)]
    if len(point) != dimension:
        raise table.error(name, f"expected {dimension} coordinate(s), but found {len(point)}")
    return point
