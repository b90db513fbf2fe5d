"""A case's boundary tables, matched to the patches of its mesh."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

from modelgen.case.patches import Patches
from modelgen.case.schema import Boundary, Case, Stage, Value, Well
from modelgen.errors import CaseError
from modelgen.spec import ModelSpec
from modelgen.spec.layout import Layout, Named


@dataclass(frozen=True)
class Wall:
    """One boundary table: its key in the case, where it applies, and what it says."""

    key: str
    patches: frozenset[int]
    conditions: Boundary
    # The unknowns that it prescribes, in whole or in part, or by a value that settles them.
    prescribed: frozenset[str]
    # Those that it keeps within limits.
    limited: frozenset[str] = frozenset()

    @property
    def loaded(self) -> bool:
        conditions = self.conditions
        return any(
            load is not None for load in (conditions.load, conditions.traction, conditions.plate)
        )

    def components(self, name: str) -> dict[int, Value]:
        """The components of a vector field that it prescribes."""
        values = self.conditions.values.items()
        return {axis or 0: value for (field, axis), value in values if field == name}

    def drives(self, name: str) -> bool:
        """Whether it gives a vector field any value but zero."""
        return not all(map(is_zero, self.components(name).values()))

    def lets_fluid_in(self, spec: ModelSpec) -> bool:
        sealing = {*spec.names("displacement", "temperature", "field", "internal")}
        return bool({*self.prescribed, *self.limited, *self.conditions.inflow} - sealing)


def patches_where(walls: list[Wall], test: Callable[[Wall], bool]) -> frozenset[int]:
    """The patches of the walls that pass a test."""
    return frozenset(patch for wall in walls if test(wall) for patch in wall.patches)


def named_patches(
    tables: Mapping[str, Boundary], patches: Patches, present: Collection[str]
) -> dict[str, frozenset[int]]:
    """The patches of each table, where "rest" is what the `present` ones leave."""
    return {
        name: patches.rest(present) if name == "rest" else patches.of(name, table.key)
        for name, table in tables.items()
    }


def zones_of(groups: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """The largest sets of patches that lie wholly in or wholly out of each group."""
    memberships: dict[int, list[int]] = defaultdict(list)
    for index, group in enumerate(groups):
        for patch in sorted(group):
            memberships[patch].append(index)
    zones: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for patch, indices in memberships.items():
        zones[tuple(indices)].append(patch)
    return [frozenset(zone) for zone in zones.values()]


def find_walls(
    tables: Mapping[str, Boundary], patches: Patches, unknowns: Layout, dimension: int
) -> list[Wall]:
    """The walls in the order of the case. Raises `CaseError` where two contradict each other."""
    named, walls = named_patches(tables, patches, tables), []
    for name, conditions in tables.items():
        settled = {unknowns.settled_on_wall(conditions.key, q) for q in _given(conditions)}
        if patches.is_axis(name):
            _check_axis(conditions)
        if named[name]:
            limited = {unknowns.settled_on_wall(conditions.key, q) for q, _ in conditions.limits}
            own = frozenset(settled), frozenset(limited)
            walls.append(Wall(conditions.key, named[name], conditions, *own))
    for wall in walls:
        if wall.patches & patches.interior and (
            wall.loaded
            or wall.conditions.rollers
            or wall.conditions.inflow
            or wall.limited
            or wall.conditions.entering
        ):
            raise CaseError(
                f"{wall.key}: this group has facets inside the mesh, so it is no boundary. Values "
                "can be prescribed there, but no roller, load, limit or inflow; "
                "for a rate, use [wells]"
            )
        if wall.patches & patches.interior and any(
            unknowns.on_wall(n) != n for n in wall.prescribed
        ):
            raise CaseError(
                f'{wall.key}: with elements.flux = "mixed", this value must be on a wall'
            )
        if clash := _clash(wall, wall, unknowns, dimension):
            raise CaseError(f"{wall.key}: its conditions contradict each other: {clash}")
    for one, other in combinations(walls, 2):
        for first, second in ((one, other), (other, one)):
            if one.patches & other.patches and (
                clash := _clash(first, second, unknowns, dimension)
            ):
                raise CaseError(
                    f"{first.key}: contradicts {second.key} where they overlap: {clash}. "
                    "To give the other sides a default, use [boundary.rest]"
                )
    return walls


def _check_axis(table: Boundary) -> None:
    """Only what symmetry says anyway may be said there."""
    values = table.values.items()
    idle = all(axis == 0 and is_zero(value) for (_, axis), value in values)
    idle &= all(map(is_zero, table.inflow.values()))
    if not idle or table.load or table.traction or table.plate or table.limits:
        raise CaseError(
            f"{table.key}: it lies at radius 0, which has no area, so the result would depend on "
            "the mesh. Leave the table out, start the mesh at the well's radius with mesh.origin, "
            "or give a rate in [wells]"
        )


def _clash(first: Wall, second: Wall, unknowns: Layout, dimension: int) -> str | None:
    ours, theirs = first.conditions, second.conditions
    for (field, component), value in ours.values.items():
        other = theirs.values.get((field, component))
        if other is not None and other.plain != value.plain:
            return f"{field} is both {value.text} and {other.text}"
        if other is not None and _origin(ours, field, component) != _origin(
            theirs, field, component
        ):
            return f"{field} counts from two different states"
    for field in first.prescribed & second.prescribed:
        if (field in ours.exact) != (field in theirs.exact):
            return f"{field} is given twice"
        given = sorted(q for q in _given(ours) | _given(theirs) if unknowns.settled_by(q) == field)
        if len(given) > 1:
            return f"both {given[0]} and {given[1]} are given"
    if both := first.prescribed & second.limited:
        return f"{min(both)} has both a value and a limit"
    if first.limited & second.limited and ours.limits.keys() != theirs.limits.keys():
        return "both have limits"
    if len({name for name, _ in ours.limits}) > len(first.limited):
        return "two of its limits are on one unknown"
    if both := frozenset(n for n in theirs.entering if unknowns.settled_by(n) in first.prescribed):
        return f"{min(both)} has both a value and one that it enters with"
    if first is not second and ours.entering.keys() & theirs.entering.keys():
        return "both say what enters"
    if both := frozenset(n for n in theirs.inflow if unknowns.tested_by[n] in first.prescribed):
        return f"{min(both)} has both a value and an inflow"
    for u in unknowns.named("displacement"):
        held = {component for field, component in theirs.values if field == u}
        fixed = u in theirs.exact or len(held) == dimension
        pushes = ours.load is not None or ours.plate is not None
        if ours.plate and theirs.plate and first is not second:
            return "two plates act on one wall"
        if (first.loaded and fixed) or (pushes and u in theirs.rollers):
            return "a load acts on a wall that cannot move"
        for component in held:
            if ours.traction and component is not None and not is_zero(ours.traction[component]):
                return "a traction acts on a prescribed component"
    return None


def _given(table: Boundary) -> set[str]:
    return {name for name, _ in table.values} | set(table.exact)


def _origin(table: Boundary, field: str, component: int | None) -> int:
    """The stage from whose first state a value counts."""
    return table.stage if (field, component) in table.relative else 0


def is_zero(value: Value) -> bool:
    """Whether a case's value is the constant zero."""
    return not value.names and value.evaluate({}) == 0


def named_on_walls(case: Case) -> list[Named]:
    """What each wall of each stage names."""
    tables = (table for stage in case.stages for table in stage.boundaries.values())
    return [
        Named(t.key, {*t.exact, *(n for n, _ in (*t.values, *t.limits))}, t.inflow) for t in tables
    ]


def check_local_supplies(stage: Stage, unknowns: Layout) -> None:
    """Refuse to supply a balance that has no rows."""
    tables: list[Boundary | Well] = [*stage.boundaries.values(), *stage.wells.values()]
    given = {f"{table.key}.inflow.{name}": name for table in tables for name in table.inflow}
    for key, name in (given | {source.key: name for name, source in stage.sources.items()}).items():
        if name not in unknowns.tested_by:
            raise CaseError(
                f"{key}: {name} does not flow, and is solved for point by point. Declare its "
                f"source in the model, as model.supply({name}=rate), where rate is a parameter"
            )
