"""The error of a run against its manufactured solution."""

import math
from collections.abc import Iterator
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.reference_cells import cell_rule
from modelgen.runtime.adapter.topology import cell_vertices
from modelgen.runtime.parallel import Array, anywhere, total
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.setup.problem import Problem

QUADRATURE_DEGREE = 8
# Points that are evaluated together, unless there are more cells than that.
BATCH = 20_000


def errors(problem: Problem, fields: dict[str, Any], time: float) -> dict[str, float]:
    """Each field's error in the measure that the energy gives it, or in L2 if it gives none.

    A displacement has the energy norm. A density in which the energy is convex has the root of
    the Bregman divergence, as an integral of the curvature, which does not cancel.
    """
    assert problem.solution is not None
    problem.exact_time.assign(time)
    exact, mesh = problem.solution.fields, problem.domain.mesh
    names = [f.name for f in problem.module.SPEC.fields if f.on not in ("walls", "faces")]
    padded = problem.data.space.padded
    change = {name: padded(fields[name]) - padded(exact[name]) for name in names}
    nodes, weights = np.polynomial.legendre.leggauss(3)

    def curvatures(name: str, share: float, direction: dict[str, Any]) -> dict[str, Any]:
        state = {**exact, name: exact[name] + share * change[name]}
        return dict(problem.module.curvatures(state, direction, problem.parameters))

    def integrand(name: str) -> Any:
        if name in curvatures(name, 0, change):
            if name == problem.displacement:
                return curvatures(name, 0, change)[name]
            if _is_positive(curvatures(name, 0, change | {name: 1})[name], mesh):
                return sum(
                    weight / 2 * (1 - share) * curvatures(name, share, change)[name]
                    for share, weight in zip((nodes + 1) / 2, weights, strict=True)
                )
        return fd.inner(change[name], change[name])

    parts = _sampled(list(map(integrand, names)), mesh)
    squares = total(problem.comm, sum(values @ volumes for values, volumes in parts))
    return {name: math.sqrt(abs(square)) for name, square in zip(names, squares, strict=True)}


def _is_positive(value: Any, mesh: fd.MeshGeometry) -> bool:
    found = [(values > 0).all() for values, _ in _sampled([value], mesh)]
    return not anywhere(mesh.comm, ~np.array(found))


def _sampled(scalars: list[Any], mesh: fd.MeshGeometry) -> Iterator[tuple[Array, Array]]:
    """Their values at some points of the quadrature, and those points' volumes.

    NumPy has finished long before a kernel that is used once has been compiled.
    """
    tape, space = Tape(scalars), mesh.coordinates.function_space()
    (places, weights), corners = cell_rule(mesh, QUADRATURE_DEGREE), cell_vertices(mesh)
    count = max(1, BATCH // max(1, len(corners)))
    for first in range(0, len(weights), count):
        points = Points(mesh, places[first : first + count])
        jacobians = np.einsum("pna,cnk->cpka", points.basis(space)[1], corners)
        volumes = np.abs(np.linalg.det(jacobians)) * weights[first : first + count]
        yield points.rows(tape.evaluate(points.leaves(tape.leaves)).values), volumes.ravel()
