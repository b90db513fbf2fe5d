"""Spread a wall's unforeseen motion over the body, so that a solve starts from a sound guess.

Left in the cells at the wall, it is a strain that grows as the mesh is refined. That turns those
cells inside out, or leads a softening material to crack there.
"""

from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.evaluator import assemble
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem

# The strain at the wall may exceed that of the body by this share.
HARMLESS = 0.1
# Holds a component that no wall does, and is too weak to bend the others.
ANCHOR = 1e-3


class Spreader:
    """Extends the motion as a harmonic function. A linear solid needs none of this."""

    def __init__(self, problem: Problem) -> None:
        self.unknowns, self._fixed = problem.unknowns, problem.constraints.fixed
        self._name = None if problem.module.SPEC.constant_stiffness else problem.displacement
        self._dimension = problem.domain.dimension

    def spread(self, imposed: Array, foreseen: Array) -> Array:
        """The guess with the walls' values `imposed`, given what it was before that."""
        unknowns, name = self.unknowns, self._name
        if name is None:
            return imposed
        miss, span = imposed - foreseen[: unknowns.size], unknowns.slices[name]
        across = (unknowns.spaces[name].dim() / self._dimension) ** (1 / self._dimension)
        missed, moved = (unknowns.largest(array, [name])[0] for array in (miss, imposed))
        if missed * across <= HARMLESS * moved:
            return imposed
        laplacian, solver = self._solver
        motion, forces = laplacian.createVecs()
        motion.array[:] = np.where(self._fixed[span], miss[span], 0)
        laplacian.mult(motion, forces)
        forces.array[self._fixed[span]] = 0
        solver.solve(forces, motion)
        result = imposed.copy()
        result[span] -= np.where(self._fixed[span], 0, motion.array_r)
        return result

    @cached_property
    def _solver(self) -> tuple[PETSc.Mat, PETSc.KSP]:
        """The Laplacian, and a solver for it with the walls held."""
        unknowns, name = self.unknowns, str(self._name)
        trial, test = (kind(unknowns.spaces[name]) for kind in (fd.TrialFunction, fd.TestFunction))
        anchor = fd.Constant(ANCHOR / unknowns.length**2) * fd.inner(trial, test)
        form = (fd.inner(fd.grad(trial), fd.grad(test)) + anchor) * fd.dx(degree=4)
        laplacian = assemble(form, mat_type="aij").petscmat
        held, rows = laplacian.copy(), np.flatnonzero(self._fixed[unknowns.slices[name]])
        held.zeroRowsColumns((rows + held.getOwnershipRange()[0]).astype(PETSc.IntType))
        solver = PETSc.KSP().create(unknowns.comm)
        solver.setOperators(held)
        solver.setType("cg")
        solver.getPC().setType("gamg")
        solver.setTolerances(rtol=1e-8, max_it=200)
        return laplacian, solver
