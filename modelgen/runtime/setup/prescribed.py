"""The values that walls prescribe, at the nodes."""

from types import ModuleType

import numpy as np
from firedrake.petsc import PETSc

from modelgen.case.schema import Value
from modelgen.runtime.constant import Constant
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.forms import Solution
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.constraints import substitution
from modelgen.runtime.setup.data import Data
from modelgen.runtime.setup.pressure import PressureLaw
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.setup.walls import Wall


class Prescribed:
    """Boundary values. Where two walls meet at a node, the later one in the case wins.

    With a temperature, a prescribed pressure fixes no one unknown: the density at those nodes
    follows the temperature there.
    """

    def __init__(
        self,
        module: ModuleType,
        data: Data,
        unknowns: Unknowns,
        walls: list[Wall],
        exact: Solution | None,
        exact_time: Constant,
    ) -> None:
        self.data, self.unknowns, self.exact_time = data, unknowns, exact_time
        self._exact = {
            name: evaluator(value, unknowns.spaces[name])
            for name, value in (exact.fields.items() if exact else ())
            if any(name in wall.conditions.exact for wall in walls)
        }
        self.mask = np.zeros(unknowns.size, dtype=bool)
        self._entries = []
        self._is_pressure = np.zeros(unknowns.size, dtype=bool)
        drained = [wall.key for wall in walls if ("p", None) in wall.conditions.values]
        self.law = (
            PressureLaw(module, data.parameters, unknowns, f"{drained[0]}.p") if drained else None
        )
        for wall in walls:
            given: list[tuple[str, int, Value | None]] = [
                (name, part or 0, value) for (name, part), value in wall.conditions.values.items()
            ]
            given += [
                (name, part, None)
                for name in wall.conditions.exact
                for part in range(unknowns.spaces[name].block_size)
            ]
            for name, component, value in given:
                field = self.law.density if self.law and name == "p" else name
                nodes = unknowns.boundary_nodes(field, wall.patches)
                indices = unknowns.indices(field, nodes, component)
                self.mask[indices], self._is_pressure[indices] = True, name == "p"
                self._entries.append((f"{wall.key}.{name}", name, field, nodes, indices, value))
        self.changes = any(value is None or "t" in value.names for *_, value in self._entries)
        self.follows_temperature = bool(self.law and self.law.depends_on_temperature)
        self._values: Array | None = None
        self._pressures = self._sensitivity = np.zeros(0)

    def set_time(self, end: float, centre: float) -> None:
        """Evaluate the values for a step. A rate belongs to its `centre`, all else to its end."""
        if self._values is not None and not self.changes:
            return
        unknowns, values = self.unknowns, np.zeros(self.unknowns.size)
        times = {name: end if name in unknowns.state_names else centre for name in unknowns.fields}
        exact = np.zeros(unknowns.size)
        for field, evaluate in self._exact.items():
            self.exact_time.assign(times[field])
            exact[unknowns.slices[field]] = evaluate().ravel()
        for key, name, field, nodes, indices, value in self._entries:
            given = exact[indices]
            if value is not None:
                given = self.data.at_nodes(value, key, times[field], unknowns.points(field)[nodes])
            values[indices] = given - (0 if name == "p" else unknowns.base_values[field])
        self._pressures = values[self._is_pressure]
        if self.law and not self.follows_temperature:
            values[self._is_pressure] = self._densities(values)
        self._values = values

    def impose(self, array: Array) -> Array:
        """The array with the values last evaluated put in."""
        assert self._values is not None
        return self.follow(np.where(self.mask, self._values, array))

    def follow(self, array: Array) -> Array:
        """The array with its densities matched to the temperature where the pressure is given."""
        if self.follows_temperature:
            array[self._is_pressure] = self._densities(array)
        return array

    def following_matrix(self) -> PETSc.Mat:
        """The derivative of `follow`, at the array that it last saw."""
        assert self.law is not None and self.law.temperature is not None
        rows = np.flatnonzero(self._is_pressure)
        slices = self.unknowns.slices
        shift = slices[self.law.temperature].start - slices[self.law.density].start
        columns = rows + shift + self.unknowns.first_index
        entries = zip(rows.tolist(), columns.tolist(), self._sensitivity, strict=True)
        return substitution(self.unknowns, {row: {column: value} for row, column, value in entries})

    def _densities(self, array: Array) -> Array:
        law, unknowns = self.law, self.unknowns
        assert law is not None
        shifts = {
            name: unknowns.base_values[name] - value for name, value in law.references.items()
        }
        nodes = np.flatnonzero(self._is_pressure[unknowns.slices[law.density]])
        other = law.temperature or law.density
        warming = array[unknowns.slices[other]][nodes] + shifts[other]
        departure, self._sensitivity = law.invert(nodes, self._pressures, warming)
        return departure - shifts[law.density]
