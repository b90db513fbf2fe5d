"""The values that walls prescribe."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from firedrake.petsc import PETSc
from numpy.typing import NDArray
from ufl import as_ufl

from modelgen.case.schema import Value
from modelgen.case.walls import Wall
from modelgen.errors import CaseError
from modelgen.runtime.constant import Constant
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.forms import Solution
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.conditions.names import Names
from modelgen.runtime.setup.essential.constraints import substitution
from modelgen.runtime.setup.nodal_law import NodalLaw, quantity_parts
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.spec.layout import ON_WALLS


@dataclass(frozen=True, eq=False)
class Implied:
    """An unknown whose rows say that `reference + excess = given`, on patches or in the cells.

    That is how a value is prescribed whose law holds a gradient, or more than one unknown.
    """

    key: str
    unknown: str
    reference: Any
    excess: Any
    given: Any
    patches: frozenset[int] | None


class Limit(NamedTuple):
    """A condition that holds only where its quantity would pass the value."""

    condition: Implied
    is_upper: bool
    has_inflow: bool


class Entry(NamedTuple):
    """One value of one wall. With no `value` it is the exact one, and a `law` converts it."""

    key: str
    unknown: str
    nodes: NDArray[np.int_]
    indices: NDArray[np.int_]
    value: Value | None
    law: NodalLaw | None


class Prescribed:
    """Boundary values. Where two walls meet at a node, the later one in the case wins.

    With a temperature, a prescribed pressure fixes no one unknown: the density or the potential at
    those nodes follows the temperature there.
    """

    def __init__(
        self, names: Names, walls: list[Wall], exact: Solution | None, exact_time: Constant
    ) -> None:
        self._names, module, data, unknowns = names, names.module, names.data, names.unknowns
        self.data, self.unknowns, self.exact_time = data, unknowns, exact_time
        self.implied: list[Implied] = []
        self._module, self._entries = module, list[Entry]()
        self._law = cache(lambda quantity: NodalLaw(module, data.parameters, unknowns, quantity))
        self._wall_values: list[tuple[Value, Any, bool]] = []
        for wall in walls:
            for (name, part), value in wall.conditions.values.items():
                self._add(wall, name, part or 0, value)
            for name in map(str, map(unknowns.settled_by, wall.conditions.exact)):
                for part in range(unknowns.spaces[name].block_size):
                    self._add(wall, name, part, None)
        self.limits = [
            Limit(
                self._weakly(wall, quantity, value),
                side == "max",
                any(unknowns.tested_by[n] in wall.limited for n in wall.conditions.inflow),
            )
            for wall in walls
            for (quantity, side), value in wall.conditions.limits.items()
        ]
        self._exact = {
            name: _exact(exact, unknowns, name)
            for name in dict.fromkeys(e.unknown for e in self._entries if e.value is None)
        }
        owner = np.full(unknowns.size, -1)
        for number, entry in enumerate(self._entries):
            owner[entry.indices] = number
        self.mask = owner >= 0
        self._entries = [
            e._replace(
                nodes=e.nodes[owner[e.indices] == number],
                indices=e.indices[owner[e.indices] == number],
            )
            for number, e in enumerate(self._entries)
        ]
        self.changes = any(e.value is None or "t" in e.value.names for e in self._entries)
        self._following = [e for e in self._entries if e.law and e.law.depends_on_temperature]
        self.follows_temperature = bool(self._following)
        self._values: Array | None = None
        self._sensitivity = np.zeros(unknowns.size)

    def set_time(self, end: float, centre: float) -> None:
        """Evaluate the values for a step. What has no history belongs to its `centre`."""
        for weak, clock, is_centred in self._wall_values:
            time = centre if is_centred else end
            clock.assign(time if self.data.varies(weak) else self.data.number(weak, time))
        if self._values is not None and not self.changes:
            return
        unknowns, values = self.unknowns, np.zeros(self.unknowns.size)
        times = {name: end if name in unknowns.state_names else centre for name in unknowns.fields}
        exact = np.zeros(unknowns.size)
        for name, evaluate in self._exact.items():
            self.exact_time.assign(times[name])
            exact[unknowns.slices[name]] = evaluate().ravel()
        for key, name, nodes, indices, value, law in self._entries:
            given = exact[indices]
            if value is not None:
                given = self.data.at_nodes(value, key, times[name], unknowns.points(name)[nodes])
            if law is None:
                given = given - unknowns.base_values[name]
            elif not law.depends_on_temperature:
                given, _ = law.solve(nodes, given, values, key)
            values[indices] = given
        self._values = values

    def impose(self, array: Array) -> Array:
        """The array with the values last evaluated put in."""
        assert self._values is not None
        result = array.copy()
        result[: self.unknowns.size][self.mask] = self._values[self.mask]
        return self.follow(result)

    def follow(self, array: Array) -> Array:
        """The array with what follows the temperature matched to it."""
        for key, _, nodes, indices, _, law in self._following:
            assert law is not None and self._values is not None
            array[indices], self._sensitivity[indices] = law.solve(
                nodes, self._values[indices], array, key
            )
        return array

    def following_matrix(self, closed: Mask) -> PETSc.Mat:
        """The derivative of `follow`, at the array that it last saw. Only `closed` entries follow.

        The start solves for some of them. The matrix has the same pattern either way.
        """
        unknowns, rows = self.unknowns, {}
        (temperature,) = unknowns.named("temperature")
        for entry in self._following:
            columns = unknowns.indices(temperature, entry.nodes) + unknowns.first_index
            for row, column in zip(entry.indices.tolist(), columns.tolist(), strict=True):
                slope, own = (self._sensitivity[row], 0.0) if closed[row] else (0.0, 1.0)
                rows[row] = {column: slope, row + unknowns.first_index: own}
        return substitution(unknowns, rows)

    def _add(self, wall: Wall, quantity: str, component: int, value: Value | None) -> None:
        unknowns, key = self.unknowns, f"{wall.key}.{quantity}"
        name = str(unknowns.settled_by(quantity))
        # A value on a wall of its own is no node of the cells, at which a law could be inverted.
        law = None if name == quantity or unknowns.is_mixed else self._law(quantity)
        if name == quantity or (law and law.is_nodal):
            name = unknowns.on_wall(name)
            nodes = unknowns.boundary_nodes(name, wall.patches)
            self._entries.append(
                Entry(key, name, nodes, unknowns.indices(name, nodes, component), value, law)
            )
            return
        if wall.patches & self.data.domain.interior or unknowns.fields[name].has_gradient:
            raise CaseError(
                f"{key}: in this model {quantity} depends on gradients or on other unknowns, so "
                f"it does not determine {name} here; give {name} instead"
            )
        assert value is not None
        self.implied.append(self._weakly(wall, quantity, value))

    def _weakly(self, wall: Wall, quantity: str, value: Value) -> Implied:
        unknowns, key = self.unknowns, f"{wall.key}.{quantity}"
        name = str(unknowns.settled_by(quantity))
        is_centred = name in unknowns.multipliers
        self._wall_values.append((value, clock := Constant(0.0), is_centred))
        given = self.data.expression(value, clock) if self.data.varies(value) else clock
        parts = quantity_parts(
            self._module, unknowns.values(unknowns.new), self.data.parameters, quantity
        )
        if is_centred:
            parts = as_ufl(0), self._names.unknown(quantity)
        return Implied(key, name, *parts, given, wall.patches)


def _exact(solution: Solution | None, unknowns: Unknowns, name: str) -> Callable[[], Array]:
    assert solution is not None
    value, space = solution.fields[name.removesuffix(ON_WALLS)], unknowns.spaces[name]
    if unknowns.fields[name].on == "walls":
        return partial(unknowns.on_faces, value)
    return evaluator(unknowns.geometry.in_mesh(value), space)
