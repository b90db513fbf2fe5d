"""A case's boundary tables, matched to the patches of its mesh."""

from dataclasses import dataclass
from itertools import combinations

from modelgen.case.schema import Boundary, Case, Value
from modelgen.errors import CaseError
from modelgen.runtime.setup.domain import Domain
from modelgen.runtime.setup.unknowns import Unknowns


@dataclass(frozen=True)
class Wall:
    """One boundary table: its key in the case, where it applies, and what it says."""

    key: str
    patches: frozenset[int]
    conditions: Boundary
    # The unknowns that it prescribes, in whole or in part; `p` counts as its density.
    prescribed: frozenset[str]

    @property
    def loaded(self) -> bool:
        conditions = self.conditions
        return any(
            load is not None for load in (conditions.load, conditions.traction, conditions.plate)
        )


def find_walls(case: Case, domain: Domain, unknowns: Unknowns) -> list[Wall]:
    """The walls in the order of the case. Raises `CaseError` where two contradict each other."""
    named = {
        name: domain.patches(name, f"boundary.{name}") for name in case.boundaries if name != "rest"
    }
    named["rest"] = domain.rest(named) if "rest" in case.boundaries else frozenset()
    walls = []
    for name, conditions in case.boundaries.items():
        fields = {field for field, _ in conditions.values} | set(conditions.exact)
        if "p" in fields:
            fields = fields - {"p"} | set(unknowns.named("density"))
        if named[name]:
            walls.append(Wall(f"boundary.{name}", named[name], conditions, frozenset(fields)))
    for wall in walls:
        if clash := _clash(wall, wall, unknowns):
            raise CaseError(f"{wall.key}: its conditions contradict each other: {clash}")
    for one, other in combinations(walls, 2):
        for first, second in ((one, other), (other, one)):
            if one.patches & other.patches and (clash := _clash(first, second, unknowns)):
                raise CaseError(
                    f"{first.key}: contradicts {second.key} where they overlap: {clash}. "
                    "To give the other sides a default, use [boundary.rest]"
                )
    return walls


def _clash(first: Wall, second: Wall, unknowns: Unknowns) -> str | None:
    ours, theirs = first.conditions, second.conditions
    for (field, component), value in ours.values.items():
        other = theirs.values.get((field, component))
        if other is not None and other.plain != value.plain:
            return f"{field} is both {value.text} and {other.text}"
    for field in first.prescribed & second.prescribed:
        if (field in ours.exact) != (field in theirs.exact):
            return f"{field} is given twice"
        is_density = unknowns.fields[field].role == "density"
        if is_density and ("p", None) in ours.values and (field, None) in theirs.values:
            return f"both p and {field} are given"
    if both := first.prescribed & set(theirs.inflow):
        return f"{min(both)} has both a value and an inflow"
    for u in unknowns.named("displacement"):
        held = {component for field, component in theirs.values if field == u}
        fixed = u in theirs.exact or len(held) == unknowns.spaces[u].block_size
        pushes = ours.load is not None or ours.plate is not None
        if ours.plate and theirs.plate and first is not second:
            return "two plates act on one wall"
        if (first.loaded and fixed) or (pushes and u in theirs.rollers):
            return "a load acts on a wall that cannot move"
        for component in held:
            if ours.traction and component is not None and not is_zero(ours.traction[component]):
                return "a traction acts on a prescribed component"
    return None


def is_zero(value: Value) -> bool:
    """Whether a case's value is the constant zero."""
    return not value.names and value.evaluate({}) == 0
