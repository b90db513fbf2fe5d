"""Forms assembled by NumPy, with Firedrake's own points and into its own tensors."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import Array, total
from modelgen.runtime.pointwise.multilinear import Multilinear
from modelgen.runtime.pointwise.points import Indices, field_of
from modelgen.runtime.pointwise.quadrature import Quadrature, Rule
from modelgen.runtime.pointwise.tape import Unsupported


class Side(NamedTuple):
    """One field of an argument: its value alone, or with its slopes as further `kinds`."""

    field: int
    space: fd.FunctionSpace
    kinds: int


class Block(NamedTuple):
    """`entries` give each of the tape's outputs its kind and its component on each side."""

    sides: tuple[Side, ...]
    entries: list[tuple[int, tuple[int, ...]]]


class Integrals:
    """The integrals of a form. Raises `Unsupported` if they need Firedrake's compiler."""

    def __init__(self, form: fd.Form) -> None:
        self._mesh = form.ufl_domain()
        spaces = [argument.function_space() for argument in form.arguments()]
        integrands: dict[tuple[Rule, Any], list[Any]] = {}
        for integral in form.integrals():
            where = Rule.of(integral), integral.subdomain_id()
            integrands.setdefault(where, []).append(integral.integrand())
        # UFL repeats an integral for each of its subdomains.
        subdomains: dict[tuple[Rule, tuple[Any, ...]], list[Any]] = {}
        for (rule, subdomain), terms in integrands.items():
            subdomains.setdefault((rule, tuple(terms)), []).append(subdomain)
        self._parts = [
            _Part(sum(terms), rule.on(self._mesh, tuple(where)), spaces)
            for (rule, terms), where in subdomains.items()
        ]

    def number(self) -> float:
        """The value of a form that has no arguments."""
        found = [factors.sum() for part in self._parts for _, _, factors in part.factors()]
        return float(total(self._mesh.comm, [sum(found)])[0])

    def add_to_vector(self, vector: fd.Cofunction) -> None:
        """Of a form with two arguments, the diagonal."""
        dats = list(vector.dat)
        arrays = [dat.data_wo_with_halos.reshape(-1) for dat in dats]
        for dat, data in zip(dats, arrays, strict=True):
            data[dat.dataset.size * dat.cdim :] = 0
        for part in self._parts:
            for points, (test, *trial), factors in part.factors():
                if not points.cells or any(side.field != test.field for side in trial):
                    continue
                if trial:
                    in_cells = _cell_matrices(points, test, trial[0], factors).diagonal(0, 1, 2)
                else:
                    rows = factors.reshape(points.cells, points.each * test.kinds, -1)
                    in_cells = points.tests(test.space, test.kinds) @ rows
                data = arrays[test.field]
                data += np.bincount(part.rows[test.field], in_cells.ravel(), len(data))
        for dat in dats:
            dat.local_to_global_begin(fd.op2.INC)
            dat.local_to_global_end(fd.op2.INC)

    def add_to_matrix(self, matrix: Any) -> None:
        for part in self._parts:
            for points, (test, trial), factors in part.factors():
                if points.cells:
                    matrix.M[test.field, trial.field].handle.setValuesBlockedLocalRCV(
                        points.nodes(test.space),
                        points.nodes(trial.space),
                        _cell_matrices(points, test, trial, factors).reshape(points.cells, -1),
                        PETSc.InsertMode.ADD,
                    )
        matrix.M.assemble()


class _Part:
    """Integrals that share their points."""

    def __init__(self, integrand: Any, points: Quadrature, spaces: list[fd.FunctionSpace]) -> None:
        self._points, self._spaces, tape = points, spaces, Multilinear(integrand)
        self._evaluate = points.bound(tape)
        if any(len(leaves) != len(spaces) for leaves in tape.terms):
            raise Unsupported("terms with different arguments")
        located = [list(map(field_of, leaves, spaces)) for leaves in tape.terms]
        self._blocks: list[Block] = []
        for fields in product(*(range(len(space)) for space in spaces)):
            own = [n for n, at in enumerate(located) if tuple(f for f, _ in at) == fields]
            if not own:
                continue
            sides = []
            for side, (index, space) in enumerate(zip(fields, spaces, strict=True)):
                slopes = any(tape.terms[n][side].axis is not None for n in own)
                sides.append(Side(index, space[index], 1 + slopes * points.dimension))
                points.table(space[index])
            entries = []
            for n in own:
                kinds = [0 if leaf.axis is None else 1 + leaf.axis for leaf in tape.terms[n]]
                entries.append((n, (*kinds[:1], *(c for _, c in located[n]), *kinds[1:])))
            self._blocks.append(Block(tuple(sides), entries))

    @cached_property
    def rows(self) -> list[Indices]:
        """For each field of the test function, the entries of each cell."""
        return [
            (self._points.nodes(own)[..., None] * own.block_size + range(own.block_size)).ravel()
            for own in self._spaces[0]
        ]

    def factors(self) -> Iterator[tuple[Quadrature, tuple[Side, ...], Array]]:
        """For each block: by point, kind of test, component of each side, and kind of trial."""
        points, values = self._points, self._evaluate()
        for sides, entries in self._blocks:
            kinds, widths = [s.kinds for s in sides], [s.space.block_size for s in sides]
            factors = np.zeros((points.count, *kinds[:1], *widths, *kinds[1:]))
            for output, index in entries:
                factors[:, *index] = values[output]
            yield points, sides, factors if sides else factors * points.weights.ravel()


def _cell_matrices(points: Quadrature, test: Side, trial: Side, factors: Array) -> Array:
    cells, (_, _, height, width, _) = points.cells, factors.shape
    tests, trials = points.tests(test.space, test.kinds), points.trials(trial.space, trial.kinds)
    columns = factors.reshape(cells, points.each, -1, trial.kinds) @ trials
    found = tests @ columns.reshape(cells, points.each * test.kinds, -1)
    found = found.reshape(cells, -1, height, width, trials.shape[-1])
    return np.asarray(found.swapaxes(3, 4).reshape(cells, tests.shape[1] * height, -1))
