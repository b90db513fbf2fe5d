"""UFL functions for generated modules: forms that stay finite, and lose no digits."""

import math
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import ufl
from firedrake import assemble
from ufl.algebra import Sum
from ufl.corealg.traversal import unique_pre_traversal
from ufl.domain import extract_domains

from modelgen.runtime.constant import Constant

# Far below any concentration of interest, yet its fifth power is still a normal number.
TINY = 1e-60
# Where two values differ by less than this fraction, their divided difference is a series.
SERIES_BELOW = 0.01
SERIES_TERMS = 8
MEAN_POINTS = 16


def positive(value: Any) -> Any:
    """The value, but no less than a tiny positive number."""
    return max(value, TINY) if isinstance(value, int | float) else ufl.max_value(value, TINY)


def reciprocal(value: Any) -> Any:
    """1/value where the value is positive, and zero elsewhere."""
    return ufl.conditional(ufl.gt(value, TINY), 1 / positive(value), 0)


def difference(first: Any, second: Any) -> Any:
    """first - second. A summand that they share is left out, and so rounds nothing away."""
    first, second = ufl.as_ufl(first), ufl.as_ufl(second)
    for shared, rest in _splits(first):
        if shared == second:
            return rest
        for other, other_rest in _splits(second):
            if shared == other:
                return rest - other_rest
    return first - second


def log_slope(new: Any, old: Any) -> Any:
    """(ln new - ln old)/(new - old), and its limit."""
    return _divided(ufl.ln, new, old, 1 / old, 0)


def power_slope(new: Any, old: Any, exponent: Any) -> Any:
    """(new^n - old^n)/(new - old), and its limit."""
    return _divided(lambda a: a**exponent, new, old, exponent * old ** (exponent - 1), exponent)


def slope(function: Callable[[Any], Any], new: Any, old: Any) -> Any:
    """(f(new) - f(old))/(new - old), and its limit, for any piecewise smooth f.

    That is the mean of f'. Lobatto's five-point rule gives it to round-off where it agrees with
    Simpson's; elsewhere the ends are far enough apart for the quotient to be accurate.
    """
    offset = math.sqrt(3 / 28)
    # With a plain number, Python would evaluate a branch that is not taken, and may not be real.
    new, old = (Constant(end) if isinstance(end, int | float) else end for end in (new, old))
    points = (ufl.variable(old + s * (new - old)) for s in (0, 0.5 - offset, 0.5, 0.5 + offset, 1))
    a, b, c, d, e = (ufl.diff(ufl.as_ufl(function(point)), point) for point in points)
    lobatto = (9 * (a + e) + 49 * (b + d) + 64 * c) / 180
    smooth = ufl.le(abs(lobatto - (a + 4 * c + e) / 6), 1e-9 * (abs(a) + abs(c) + abs(e)))
    quotient = (function(new) - function(old)) / ufl.conditional(smooth, 1, new - old)
    return ufl.conditional(smooth, lobatto, quotient)


def mean_value(function: Callable[[Any], Any], first: Any, second: Any) -> Any:
    """The mean of a function between two values. It may have a root or a pole at either.

    Gauss's rule is applied after a change of variable that crowds its points towards the ends.
    """
    nodes, weights = np.polynomial.legendre.leggauss(MEAN_POINTS)
    shares = (nodes + 1) / 2
    points, weights = shares**2 * (3 - 2 * shares), 3 * shares * (1 - shares) * weights
    terms = zip(points.tolist(), weights.tolist(), strict=True)
    return sum(weight * function(first + share * (second - first)) for share, weight in terms)


def integral(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """The integral of a function, by `mean_value`."""
    return (high - low) * mean_value(function, low, high)


def uniform(value: Any) -> Any:
    """A function of the parameters, as its mean over the mesh if it varies."""
    if not (meshes := extract_domains(ufl.as_ufl(value))):
        return value
    dx = ufl.dx(meshes[0], degree=2)
    return Constant(assemble(value * dx) / assemble(1 * dx))


def mass_action(rate: Any, backward: Any) -> Any:
    """The dissipation potential of the law of mass action."""
    return (rate + backward) * ufl.ln(1 + rate / backward) - rate


def cofactor(matrix: Any) -> Any:
    """The derivative of the determinant; UFL's own has no one-dimensional case."""
    return ufl.Identity(1) if matrix.ufl_shape == (1, 1) else ufl.cofac(matrix)


def on_edges(force: Any) -> Any:
    """The force as Nedelec's element has it, from its value in the middle of each edge.

    If its work around each cell is zero, that is the gradient of a linear function. So a pressure
    can balance the weight of a fluid in layers, and leaves no false current (Knabner and
    Frolkovic, 1996).
    """
    meshes = extract_domains(force)
    if not meshes or (size := meshes[0].topological_dimension) == 1:
        return force
    here, jacobian = ufl.classes.CellCoordinate(meshes[0]), ufl.Jacobian(meshes[0])
    axes, zero = np.eye(size), np.zeros(size)

    def along(tangent: Any, middle: list[Any]) -> Any:
        shifted = _shifted(force, jacobian * (ufl.as_vector(middle) - here))
        edge = jacobian * ufl.as_vector(tangent.tolist())
        return sum(shifted[axis] * edge[axis] for axis in range(size))

    if meshes[0].ufl_cell().is_simplex:
        corners, shares, slopes = [zero, *axes], [1 - sum(here), *here], [zero - 1, *axes]
        total = sum(
            along(corners[j] - corners[i], ((corners[i] + corners[j]) / 2).tolist())
            * (shares[i] * ufl.as_vector(slopes[j]) - shares[j] * ufl.as_vector(slopes[i]))
            for i, j in combinations(range(size + 1), 2)
        )
    else:
        middles = ([0.5 if j == i else here[j] for j in range(size)] for i in range(size))
        total = ufl.as_vector(list(map(along, axes, middles)))
    inside = ufl.dot(total, ufl.inv(jacobian))
    return ufl.as_vector([inside[i] if i < size else force[i] for i in range(len(force))])


def replaced(value: Any, parts: Mapping[Any, Any]) -> Any:
    """An expression with others in the place of these parts, but not under a gradient."""
    found = dict(parts)

    def rebuilt(node: Any) -> Any:
        if node not in found:
            is_kept = isinstance(node, ufl.classes.Grad) or not node.ufl_operands
            found[node] = (
                node if is_kept else node._ufl_expr_reconstruct_(*map(rebuilt, node.ufl_operands))
            )
        return found[node]

    return rebuilt(ufl.as_ufl(value))


def _shifted(value: Any, shift: Any) -> Any:
    """A value at another point of the cell. Its functions are linear on the way there."""
    moved = {}
    for node in unique_pre_traversal(value):
        if isinstance(node, ufl.Coefficient):
            moved[node] = node + ufl.dot(ufl.grad(node), shift)
        elif isinstance(node, ufl.SpatialCoordinate):
            moved[node] = node + shift
    return replaced(value, moved)


def _splits(value: Any) -> list[tuple[Any, Any]]:
    return [value.ufl_operands, value.ufl_operands[::-1]] if isinstance(value, Sum) else []


def _divided(function: Callable[[Any], Any], new: Any, old: Any, first: Any, exponent: Any) -> Any:
    """The divided difference of a power or a logarithm, whose derivative at `old` is `first`."""
    ratio = (new - old) / old
    near = ufl.lt(abs(ratio) * ufl.max_value(1, abs(exponent)), SERIES_BELOW)
    small = ufl.conditional(near, ratio, 0)
    series: Any = 1
    for order in range(SERIES_TERMS, 1, -1):
        series = 1 + (exponent - order + 1) / order * small * series
    quotient = (function(new) - function(old)) / ufl.conditional(near, 1, new - old)
    return ufl.conditional(near, first * series, quotient)
