"""Forms assembled with Firedrake's own points, and into its own tensors."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.matrices import adder, finish
from modelgen.runtime.adapter.topology import cell_nodes, gather_halo, node_count
from modelgen.runtime.parallel import total
from modelgen.runtime.pointwise.in_cells import Compiled, Interpreted, Shares, add_rows
from modelgen.runtime.pointwise.integrands import integrands
from modelgen.runtime.pointwise.tiers import Tiers


class Integrals:
    """The integrals of a form. Raises `Unsupported` if they need Firedrake's compiler.

    What is not finite gives no warning: Newton's method tries such states, and steps back.
    """

    def __init__(self, form: fd.Form, seldom: bool) -> None:
        self._comm, self._rank = form.ufl_domain().comm, len(form.arguments())
        found = list(integrands(form))
        # The fields of the arguments that meet in it.
        self.blocks: set[Any] = {
            tuple(side.field for side in block.sides) for part in found for block in part.blocks
        }
        self._parts = [
            Tiers[Interpreted | Compiled](
                part.region.size, seldom, partial(Interpreted, part), partial(Compiled, part)
            )
            for part in found
        ]

    @np.errstate(all="ignore")
    def number(self) -> float:
        """The value of a form that has no arguments."""
        return float(total(self._comm, [sum(rows.sum() for *_, rows in self._shares())])[0])

    @np.errstate(all="ignore")
    def add_to_vector(self, vector: fd.Cofunction) -> None:
        """Of a form with two arguments, the diagonal."""
        parts = vector.subfunctions
        arrays = [part.dat.data_wo_with_halos.reshape(-1) for part in parts]
        for space, data in zip(vector.function_space(), arrays, strict=True):
            data[node_count(space) * space.block_size :] = 0
        if self._rank == 1:
            for part in self._parts:
                part.next().add_to(arrays)
        else:
            for (test, trial), cells, rows in self._shares():
                if test.field == trial.field:
                    diagonals = rows[:, :: math.isqrt(rows.shape[1]) + 1]
                    add_rows(arrays[test.field], test, cells, diagonals)
        gather_halo(vector)

    @np.errstate(all="ignore")
    def add_to_matrix(self, matrix: Any) -> None:
        adders = {fields: adder(matrix, *fields) for fields in sorted(self.blocks)}
        for (test, trial), cells, rows in self._shares():
            tests, trials = (cell_nodes(side.space, halo=True)[cells] for side in (test, trial))
            adders[test.field, trial.field](tests, trials, rows)
        finish(matrix)

    def _shares(self) -> Iterator[Shares]:
        for part in self._parts:
            yield from part.next().shares()
