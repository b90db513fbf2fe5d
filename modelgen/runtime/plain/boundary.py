"""A script's `boundary`: its walls, checked against each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from modelgen.case.table import Table
from modelgen.case.values import AXES, Reader
from modelgen.errors import CaseError
from modelgen.runtime.plain.facets import EVERYWHERE, Facets
from modelgen.runtime.plain.values import Given
from modelgen.runtime.wall_terms import Markers
from modelgen.spec.layout import Layout

FORCES = ("load", "traction")
ONLY_IN_CASES = ("plate", "inflow_temperature", "entering")


@dataclass
class Wall:
    """`values` are by quantity, and by component if they give only one."""

    key: str
    markers: Markers
    values: dict[tuple[str, int | None], Given] = field(default_factory=dict)
    rollers: list[str] = field(default_factory=list)
    forces: dict[str, Given] = field(default_factory=dict)
    inflows: dict[str, Given] = field(default_factory=dict)

    def held(self, name: str, dimension: int) -> list[int]:
        """The components of a vector that it prescribes."""
        whole = (name, None) in self.values
        return [axis for axis in range(dimension) if whole or (name, axis) in self.values]

    def drives(self, name: str) -> bool:
        """Whether it gives a vector any value but zero."""
        return any(not value.is_zero for (own, _), value in self.values.items() if own == name)


def read_walls(boundary: Any, reader: Reader, facets: Facets, unknowns: list[str]) -> list[Wall]:
    """The walls in their order. Their loads and inflows may use these `unknowns`."""
    if not isinstance(boundary, Mapping):
        raise CaseError(f"boundary: expected a dictionary by marker, but found {boundary!r}")
    walls = []
    for name, entries in boundary.items():
        table = Table(entries, f"boundary[{name!r}]")
        wall = _read_wall(table, facets.markers(name, table.key), reader, facets, unknowns)
        if wall.markers == EVERYWHERE and len(boundary) > 1:
            raise CaseError(f"{wall.key}: it overlaps the other walls; give its facets markers")
        if (wall.forces or wall.inflows or wall.rollers) and any(
            not facets.area(frozenset({marker})) for marker in wall.markers
        ):
            raise CaseError(
                f"{wall.key}: this marker is inside the mesh. Values can be prescribed there, "
                "but no roller, load or inflow"
            )
        wall.markers -= facets.on_axis(wall.markers)
        given = [*wall.forces.values(), *wall.inflows.values()]
        radial = all(axis == 0 and value.is_zero for (_, axis), value in wall.values.items())
        if wall.markers:
            walls.append(wall)
        elif not radial or not all(value.is_zero for value in given):
            raise CaseError(
                f"{wall.key}: it lies at radius 0, which has no area, so the result would depend "
                "on the mesh. Leave it out, or start the mesh at the well's radius"
            )
    return walls


def _read_wall(
    table: Table, markers: Markers, reader: Reader, facets: Facets, unknowns: list[str]
) -> Wall:
    spec, mesh, vector = reader.spec, facets.mesh, (reader.dimension,)
    limited = [k for k, v in table.entries.items() if isinstance(v, Mapping) and k != "inflow"]
    for key in (key for key in (*ONLY_IN_CASES, *limited) if key in table):
        raise table.error(key, "only `modelgen run` has this kind of condition")
    vectors = [field.name for field in spec.fields if field.continuous and field.rank]
    axes = list(enumerate(AXES[: reader.dimension]))
    parts = {f"{name}_{letter}": (name, axis) for name in vectors for axis, letter in axes}
    forces = FORCES if spec.names("displacement") else ()
    reader.check_pressure(table)
    table.allow([*vectors, *parts, *forces, *reader.wall_names(), "inflow"])
    wall = Wall(table.key, markers)
    for key, value in table.entries.items():
        path = table.path(key)
        if key in vectors and isinstance(value, str):
            if table.choice(key, ("fixed", "roller")) == "roller":
                wall.rollers.append(key)
            else:
                wall.values[key, None] = Given(path, [0] * reader.dimension, mesh, vector)
        elif key in forces:
            wall.forces[key] = Given(path, value, mesh, vector * (key == "traction"), unknowns)
        elif key == "inflow":
            inflows = table.table(key).allow(spec.having("takes_inflow"), "field")
            for name, rate in inflows.entries.items():
                wall.inflows[name] = Given(inflows.path(name), rate, mesh, (), unknowns)
        elif key in parts and parts[key][0] in table:
            raise table.error(key, f"give either {parts[key][0]} or its components, not both")
        else:
            given = Given(path, value, mesh, vector * (key in vectors))
            wall.values[parts.get(key, (key, None))] = given
    return wall


def check_walls(walls: list[Wall], layout: Layout, facets: Facets) -> None:
    """Refuse conditions that contradict each other on one marker."""
    for wall in walls:
        for name in (name for name in wall.inflows if name not in layout.tested_by):
            raise CaseError(f"{wall.key}.inflow.{name}: {name} does not flow")
    for marker in sorted({marker for wall in walls for marker in wall.markers}):
        here = [wall for wall in walls if marker in wall.markers]
        values = [
            (layout.settled_on_wall(wall.key, quantity), axis, given)
            for wall in here
            for (quantity, axis), given in wall.values.items()
        ]
        for (one, axis, first), (other, other_axis, second) in combinations(values, 2):
            same = one == other and (axis == other_axis or None in (axis, other_axis))
            if same and not (first.is_zero and second.is_zero and layout.fields[one].rank):
                raise CaseError(f"{second.key}: {first.key} prescribes {one} there already")
        for name, inflow in (item for wall in here for item in wall.inflows.items()):
            if any(layout.tested_by[name] == unknown for unknown, *_ in values):
                raise CaseError(f"{inflow.key}: {name} has both a value and an inflow there")
        for u in layout.named("displacement"):
            _check_forces(here, u, frozenset({marker}), facets)


def _check_forces(walls: list[Wall], u: str, markers: Markers, facets: Facets) -> None:
    dimension = facets.space.dimension
    held = sorted({axis for wall in walls for axis in wall.held(u, dimension)})
    rolls = any(u in wall.rollers for wall in walls)
    for kind, force in (item for wall in walls for item in wall.forces.items()):
        pushes = kind == "load" and (rolls or (held and facets.faces_only(markers, held)))
        if not force.is_zero and (pushes or len(held) == dimension):
            raise CaseError(f"{force.key}: it would do nothing, since that wall cannot move")
