"""The error of a run against its manufactured solution."""

import math
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.parallel import anywhere
from modelgen.runtime.setup.problem import Problem

QUADRATURE_DEGREE = 8


def errors(problem: Problem, fields: dict[str, Any], time: float) -> dict[str, float]:
    """Each field's error in the measure that the energy gives it, or in L2 if it gives none.

    A displacement has the energy norm. A density in which the energy is convex has the root of
    the Bregman divergence, as an integral of the curvature, which does not cancel.
    """
    assert problem.solution is not None
    problem.exact_time.assign(time)
    exact, unknowns = problem.solution.fields, problem.unknowns
    dx = fd.dx(problem.domain.mesh, degree=QUADRATURE_DEGREE)
    names = [field.name for field in problem.module.SPEC.fields]
    padded = problem.data.space.padded
    change = {name: padded(fields[name]) - padded(exact[name]) for name in names}
    nodes, weights = np.polynomial.legendre.leggauss(3)

    def curvatures(name: str, share: float, direction: dict[str, Any]) -> dict[str, Any]:
        state = {**exact, name: exact[name] + share * change[name]}
        return dict(problem.module.curvatures(state, direction, problem.parameters))

    found = {}
    for name in names:
        integrand = fd.inner(change[name], change[name])
        if name in curvatures(name, 0, change):
            if name == problem.displacement:
                integrand = curvatures(name, 0, change)[name]
            elif _is_positive(
                curvatures(name, 0, change | {name: 1})[name], unknowns.space_of(name)
            ):
                integrand = sum(
                    weight / 2 * (1 - share) * curvatures(name, share, change)[name]
                    for share, weight in zip((nodes + 1) / 2, weights, strict=True)
                )
        found[name] = math.sqrt(abs(fd.assemble(integrand * dx)))
    return found


def _is_positive(value: Any, space: fd.FunctionSpace) -> bool:
    nodal = fd.Function(space).interpolate(fd.as_ufl(value)).dat.data_ro
    return not anywhere(space.comm, ~(nodal > 0))
