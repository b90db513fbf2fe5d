"""Rows that hold a condition in place of their balance: an implied value, or a bound."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.equations.wall_values import stiffness
from modelgen.runtime.evaluator import Assembler
from modelgen.runtime.functions import difference
from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.essential.constraints import Constraints
from modelgen.runtime.setup.essential.prescribed import Implied
from modelgen.runtime.setup.unknowns import Unknowns

Measures = Callable[[frozenset[int] | None], Any]
Assemblers = Callable[[list[fd.Form]], list[Any]]


class ImpliedRows:
    """Each says, weakly, that a quantity has its given value."""

    def __init__(
        self, unknowns: Unknowns, implied: Sequence[Implied], measure: Measures, derive: Assemblers
    ) -> None:
        self.unknowns, self._derive = unknowns, derive
        self.mask = np.zeros(unknowns.size, dtype=bool)
        tests, self._forms = unknowns.parts(fd.TestFunction(unknowns.space)), []
        for condition in implied:
            name, patches = condition.unknown, condition.patches
            name = unknowns.on_wall(name) if patches else name
            rows = (
                unknowns.indices(name, unknowns.boundary_nodes(name, patches))
                if patches
                else unknowns.slices[name]
            )
            self.mask[rows] = True
            gap = gap_of(condition, unknowns)
            self._forms.append(unknowns.geometry.on_wall(gap * tests[name] * measure(patches)))
        self._assemblers = [Assembler(form) for form in self._forms]
        self._vector = fd.Cofunction(unknowns.space.dual())
        self._on_walls = self.mask & any(condition.patches for condition in implied)
        self._scale = np.ones(unknowns.size)

    def __bool__(self) -> bool:
        return bool(self._forms)

    def residual(self, balances: Array) -> Array:
        """The residual with these rows replaced."""
        parts = [self.unknowns.read(a.assemble(tensor=self._vector)) for a in self._assemblers]
        return np.where(self.mask, self._scale * sum(parts), balances) if parts else balances

    def jacobian(self, matrix: Any, rescale: bool) -> None:
        """Replace these rows. With `rescale`, they take the size of the balances they replace."""
        if not self:
            return
        before = np.abs(stiffness(self.unknowns, matrix.petscmat))
        clear_rows(matrix.petscmat, self.unknowns, self.mask)
        for assembler in self._jacobians:
            assembler.assemble(tensor=matrix)
        scale = matrix.petscmat.getDiagonal()
        if rescale:
            with np.errstate(all="ignore"):
                ratio = before / scale.array
            usable = self._on_walls & np.isfinite(ratio) & (ratio != 0)
            self._scale = np.where(usable, ratio, 1.0)
        scale.array[:] = self._scale
        matrix.petscmat.diagonalScale(L=scale)

    @cached_property
    def _jacobians(self) -> list[Any]:
        return self._derive(self._forms)


class Bounds:
    """An irreversible unknown stays at its old value wherever its balance would lower it."""

    def __init__(self, unknowns: Unknowns, constraints: Constraints) -> None:
        self.unknowns, self._constraints = unknowns, constraints
        names = [name for name, field in unknowns.fields.items() if field.irreversible]
        self._exist, self._bounded = bool(names), unknowns.mask(names) & ~constraints.fixed
        self.active: Mask = np.zeros(unknowns.size, dtype=bool)
        self._linearized = self.active
        self._stiffness = np.ones(unknowns.size)

    def __bool__(self) -> bool:
        return self._exist

    @property
    def have_changed(self) -> bool:
        """Whether other entries are at their bounds than in the last Jacobian."""
        return self._exist and anywhere(self.unknowns.comm, self.active != self._linearized)

    def residual(self, balances: Array) -> Array:
        """The residual, with the distance from the bound in the rows where that holds."""
        if not self._exist:
            return balances
        rise = self.unknowns.read(self.unknowns.new) - self.unknowns.read(self.unknowns.old)
        # Nodes that are one, across periodic walls, reach the bound together.
        slack = self._constraints.gathered(self._stiffness * rise - balances)
        self.active = self._bounded & (self._constraints.tied(slack) < 0)
        return np.where(self.active, self._stiffness * rise, balances)

    def jacobian(self, matrix: Any, rescale: bool) -> None:
        """With `rescale`, the bounds take their balances' stiffness, which changes the residual."""
        if not self._exist:
            return
        diagonal = matrix.petscmat.getDiagonal()
        if rescale:
            self._stiffness = np.where(diagonal.array != 0, np.abs(diagonal.array), 1.0)
        self._linearized = self.active
        clear_rows(matrix.petscmat, self.unknowns, self.active)
        diagonal.array[:] = self.active * self._stiffness
        matrix.petscmat.setDiagonal(diagonal, PETSc.InsertMode.ADD)


def gap_of(condition: Implied, unknowns: Unknowns) -> Any:
    """The quantity less its given value. A base that both hold is taken out first."""
    for base in unknowns.bases.values():
        if (departure := difference(condition.excess, base)) in condition.excess.ufl_operands:
            return departure - (condition.given - condition.reference - base)
    return condition.excess - (condition.given - condition.reference)


def clear_rows(matrix: PETSc.Mat, unknowns: Unknowns, rows: Mask) -> None:
    matrix.zeroRows((np.flatnonzero(rows) + unknowns.first_index).astype(PETSc.IntType), diag=0.0)
