"""With three fields, how much of its update each cell and each face of a wall takes.

A density and its retention curve are then both in the matrix. Newton's method would swing between
dry and saturated, so an update is halved wherever it would end far off the curve.
"""

import firedrake as fd
import numpy as np

from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.evaluator import Assembler
from modelgen.runtime.parallel import Array, Mask, anywhere

# How far off, as a share of the largest density.
ALLOWED = 0.02
MOST_HALVINGS = 40


class Retention:
    """For the laws of one scheme."""

    def __init__(self, equations: Equations) -> None:
        self.unknowns = unknowns = equations.problem.unknowns
        curves = [name for name in unknowns.named("field") if unknowns.fields[name].follows]
        self._laws = Assembler(sum(equations.forms.residual[name] for name in curves))
        self._vector = fd.Cofunction(unknowns.space.dual())
        self._rows = [unknowns.rows(name) for name in curves]
        moved = [*curves, *unknowns.saturating, *map(unknowns.tested_by.get, unknowns.saturating)]
        # Each field in the cells, and then on the walls.
        self._spans = [
            slice(unknowns.slices[n].start, unknowns.slices[unknowns.on_wall(n)].stop)
            for n in map(str, moved)
        ]

    def shares(self, values: Array, update: Array, whole: Mask) -> Array:
        """For each entry. A place that has one of the `whole` entries takes all."""
        unknowns, now = self.unknowns, self._misfits(values)
        densities = unknowns.mask(unknowns.with_walls(unknowns.saturating))
        size = unknowns.natural_sizes(values, unknowns.saturating).max()
        allowed = np.abs(self._misfits(values + ALLOWED * size * densities) - now)
        shares, may_halve = np.ones(unknowns.size), ~np.any([whole[s] for s in self._spans], axis=0)
        for _ in range(MOST_HALVINGS):
            off = self._misfits(values + shares * update) - (1 - shares[self._spans[0]]) * now
            is_far = may_halve & ~(np.abs(off) <= np.where(allowed > 0, allowed, np.inf)).all(
                axis=0
            )
            if not anywhere(unknowns.comm, is_far):
                break
            for span in self._spans:
                shares[span] /= 1 + is_far
        unknowns.write(unknowns.new, values)
        return shares

    def _misfits(self, values: Array) -> Array:
        self.unknowns.write(self.unknowns.new, values)
        residual = self.unknowns.read(self._laws.assemble(tensor=self._vector))
        return np.array([residual[rows] for rows in self._rows])
