"""A solution's sources and fluxes as cell data, evaluated by NumPy.

They are the longest expressions of a run, and would take longer to compile than to evaluate.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
from ufl.classes import SpatialCoordinate

from modelgen.runtime.constant import Constant
from modelgen.runtime.forms import Solution
from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.space import Space

# One more than is needed for errors of second order.
DEGREE = 2
# Points that are evaluated together. A tape keeps every intermediate value.
BATCH = 8192
TABULATED = ("sources", "fluxes", "carried")


class Tabulated:
    """Stands in for a module's solution. `exact` gives it at a time, on a space."""

    def __init__(self, exact: Callable[[Any, Space], Solution]) -> None:
        self._exact, self._clock = exact, Constant(0.0)
        self._tape: Tape | None = None

    def __call__(self, time: Any, parameters: Any) -> Solution:
        space, mesh = parameters.space, parameters.space.mesh
        if self._tape is None:
            self._tape = Tape(list(_entries(self._exact(fd.variable(self._clock), space)).values()))
        solution = self._exact(time, space)
        tables = {key: _table(mesh, value.ufl_shape) for key, value in _entries(solution).items()}
        points, scalars = Points.of_quadrature(mesh, 2 * DEGREE), _table(mesh, ()).function_space()
        fit, nodes = (
            np.linalg.pinv(points.basis(scalars)[0]),
            points.nodes(scalars),
        )

        def update() -> None:
            self._clock.assign(time.ufl_operands[0])
            rows = iter(self._values(points.places).reshape(-1, points.cells, fit.shape[1]) @ fit.T)
            for table in tables.values():
                data = table.dat.data_wo
                for column in data.reshape(len(data), -1).T:
                    column[nodes] = next(rows)

        parts: dict[str, Any] = {
            kind: {name: tables[kind, name] for name in getattr(solution, kind)}
            for kind in TABULATED
        }
        return dataclasses.replace(solution, **parts, update=update if tables else solution.update)

    def _values(self, places: Array) -> Array:
        """A row for each component."""
        assert self._tape is not None
        found = []
        for first in range(0, len(places), BATCH):
            batch = places[first : first + BATCH].T.copy()
            leaves = {
                leaf: batch[leaf.component]
                if isinstance(leaf.terminal, SpatialCoordinate)
                else float(leaf.terminal)
                for leaf in self._tape.leaves
            }
            found.append(np.broadcast_arrays(batch[0], *self._tape.evaluate(leaves).values)[1:])
        return np.concatenate(found, axis=1)


def _entries(solution: Solution) -> dict[tuple[str, str], Any]:
    return {
        (kind, name): fd.as_ufl(value)
        for kind in TABULATED
        for name, value in getattr(solution, kind).items()
    }


def _table(mesh: fd.MeshGeometry, shape: tuple[int, ...]) -> fd.Function:
    if not shape:
        return fd.Function(fd.FunctionSpace(mesh, "DG", DEGREE))
    return fd.Function(fd.TensorFunctionSpace(mesh, "DG", DEGREE, shape=shape))
