"""The operators and functions that a model is written with."""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import Expr, cos, exp, log, pi, sin, sqrt
from sympy.logic.boolalg import Boolean

from modelgen.tensor import algebra, calculus
from modelgen.tensor.algebra import as_tensor, inner
from modelgen.tensor.calculus import Dt
from modelgen.tensor.dual import Dual, Limit, force_of
from modelgen.tensor.functions import MassAction
from modelgen.tensor.symbols import Field, Identity, TensorError, dimension, rank, t, x, y, z

__all__ = [
    "Dt",
    "Identity",
    "as_tensor",
    "cos",
    "det",
    "dev",
    "div",
    "dot",
    "dual",
    "exp",
    "grad",
    "inner",
    "inv",
    "log",
    "mass_action",
    "norm",
    "outer",
    "pi",
    "sin",
    "sqrt",
    "sym",
    "t",
    "tr",
    "transpose",
    "x",
    "y",
    "z",
]


def grad(field: Any) -> Expr:
    """The gradient of a scalar, or of a vector: entry (i, j) differentiates component i along j."""
    return calculus.Grad(field)


def div(field: Any) -> Expr:
    """The divergence of a vector."""
    return calculus.Div(field)


def sym(matrix: Any) -> Expr:
    """The symmetric part of a matrix."""
    return algebra.Sym(matrix)


def tr(matrix: Any) -> Expr:
    """The trace. `tr(Identity)` is the mesh's dimension, and gives all tensors that size."""
    return dimension if matrix is Identity else algebra.Tr(matrix)


def dev(matrix: Any) -> Expr:
    """The three-dimensional deviator: the matrix less a third of its trace."""
    return algebra.Dev(matrix)


def norm(tensor: Any) -> Expr:
    """The size of a scalar, a vector or a matrix: sqrt(inner(A, A))."""
    return sqrt(inner(tensor, tensor))


def transpose(matrix: Any) -> Expr:
    """The transpose of a matrix."""
    return algebra.Transpose(matrix)


def det(matrix: Any) -> Expr:
    """The determinant of a matrix."""
    return algebra.Det(matrix)


def inv(matrix: Any) -> Expr:
    """The inverse of a matrix."""
    return algebra.Inv(matrix)


def dot(left: Any, right: Any) -> Expr:
    """The product of two vectors, of a matrix and a vector, or of two matrices."""
    return algebra.Dot(left, right)


def outer(left: Any, right: Any) -> Expr:
    """The matrix left_i right_j."""
    return algebra.Outer(left, right)


def mass_action(rate: Any, backward: Any) -> Expr:
    """The dissipation potential (r + b) log(1 + r/b) - r, for net rate r and backward rate b.

    It gives the law of mass action where each potential is log(density) plus a constant. Where
    the potentials are R T log(density), multiply it by R T.
    """
    rate, backward = as_tensor(rate), as_tensor(backward)
    if rank(rate) or rank(backward):
        raise TensorError("mass_action needs a scalar rate and a scalar backward rate")
    if backward == sympy.S.Zero:
        raise TensorError("mass_action needs a backward rate above zero: reactions are reversible")
    return MassAction(rate, backward)


def dual(rate: Any, potential: Callable[..., Any]) -> Expr:
    """A dissipation term, given by its Legendre dual as a function of the rate's force.

    The rate is then the derivative of that function. If the function gives an inequality, that
    is a yield criterion: the force never breaks it, and the rate is normal to its surface.
    A list of rates shares one function, which takes a force for each.
    """
    rates = list(rate) if isinstance(rate, list | tuple) else [rate]
    bare = rates and all(isinstance(one, Field | calculus.Rate) for one in rates)
    if not bare or len(set(rates)) < len(rates) or not callable(potential):
        raise TensorError(
            "dual needs a bare rate, or a list of different ones, and a function, as in "
            "dual(Dt(z), lambda force: ...)"
        )
    given = potential(*map(force_of, rates))
    bounded = isinstance(given, sympy.Le | sympy.Lt | sympy.Ge | sympy.Gt)
    if not bounded and (isinstance(given, bool | Boolean) and not isinstance(given, Expr)):
        raise TensorError(
            "a yield criterion is one inequality in the force, as in norm(force) <= strength. "
            "For several, give each an internal variable of its own"
        )
    value = as_tensor(given.lts - given.gts if bounded else given)
    if value.has(sympy.oo):
        raise TensorError(
            "a dual is finite. To bound the force, give an inequality: norm(force) <= strength"
        )
    for one in rates:
        if rank(value) or not value.has(force_of(one)):
            raise TensorError(f"a dual is a scalar function of the force on {one}, not {value}")
    # A criterion's multiplier is read off its first rate, and a matrix is what yields.
    first, *others = sorted(rates, key=rank, reverse=True)
    return (Limit if bounded else Dual)(first, value, *others)
