"""Spread what a wall changes unforeseen over the body, so that a solve starts from a sound guess.

Left in the cells at the wall, a motion is a strain that grows as the mesh is refined. That turns
those cells inside out, or leads a softening material to crack there. Likewise a change in one
fluid's pressure would drive out all of another that shares its pores.
"""

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.evaluator import assemble
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.setup.unknowns import Unknowns

# The strain at the wall may exceed that of the body by this share.
HARMLESS = 0.1
# A potential that is missed by less than this share of its size was foreseen.
ROUND_OFF = 1e-9
# Holds a component that no wall does, and is too weak to bend the others.
ANCHOR = 1e-6


class Spreader:
    """Extends such changes as harmonic functions. A linear solid needs none of this."""

    def __init__(self, problem: Problem) -> None:
        self.unknowns, self._fixed = problem.unknowns, problem.constraints.fixed
        self._name = None if problem.module.SPEC.constant_stiffness else problem.displacement
        self._dimension = problem.domain.dimension
        self._extensions: dict[str, Harmonic] = {}

    def spread(self, imposed: Array, foreseen: Array, ties: list[dict[str, float]]) -> Array:
        """The guess with the walls' values `imposed`, given what it was before that.

        Each of the `ties` is a shift of some potentials that changes no density.
        """
        unknowns, name, result = self.unknowns, self._name, imposed.copy()
        miss = imposed - foreseen[: unknowns.size]
        if name is not None:
            across = (unknowns.spaces[name].dim() / self._dimension) ** (1 / self._dimension)
            missed, moved = (unknowns.largest(array, [name])[0] for array in (miss, imposed))
            if missed * across > HARMLESS * moved:
                self._shift(result, miss, {name: 1.0})
        for tie in ties:
            if unknowns.largest(miss, tie).max() > ROUND_OFF * unknowns.largest(imposed, tie).max():
                self._shift(result, miss, tie)
        return result

    def _shift(self, guess: Array, miss: Array, slopes: dict[str, float]) -> None:
        """Move these fields together, in proportion to their slopes."""
        spans, first = {name: self.unknowns.slices[name] for name in slopes}, next(iter(slopes))
        given = np.sum([self._fixed[span] for span in spans.values()], axis=0)
        if first not in self._extensions:
            self._extensions[first] = Harmonic(self.unknowns, first, given > 0)
        missed = sum(self._fixed[span] * miss[span] / slopes[name] for name, span in spans.items())
        shift = self._extensions[first].extended(missed / np.maximum(given, 1))
        for name, span in spans.items():
            guess[span] += np.where(self._fixed[span], 0, slopes[name] * shift)


class Harmonic:
    """Solves Laplace's equation in one field's space, with some entries `held`."""

    def __init__(self, unknowns: Unknowns, name: str, held: Mask) -> None:
        trial, test = (kind(unknowns.spaces[name]) for kind in (fd.TrialFunction, fd.TestFunction))
        anchor = fd.Constant(ANCHOR / unknowns.length**2) * fd.inner(trial, test)
        form = (fd.inner(fd.grad(trial), fd.grad(test)) + anchor) * fd.dx(degree=4)
        self._laplacian, self._held = assemble(form, mat_type="aij").petscmat, held
        matrix = self._laplacian.copy()
        rows = np.flatnonzero(held) + matrix.getOwnershipRange()[0]
        matrix.zeroRowsColumns(rows.astype(PETSc.IntType))
        self._solver = PETSc.KSP().create(unknowns.comm)
        self._solver.setOperators(matrix)
        self._solver.setType("cg")
        self._solver.getPC().setType("gamg")
        self._solver.setTolerances(rtol=1e-8, max_it=200)

    def extended(self, values: Array) -> Array:
        """The solution with these values at the held entries. The others must be zero."""
        inner, forces = self._laplacian.createVecs()
        inner.array[:] = values
        self._laplacian.mult(inner, forces)
        forces.array[self._held] = 0
        self._solver.solve(forces, inner)
        # Multigrid fails where no two free nodes are neighbours. This is only a guess.
        if self._solver.getConvergedReason() < 0:
            return values
        return np.where(self._held, values, -inner.array_r)
