"""The leaves of a tensor expression, and the rank of any expression."""

from functools import lru_cache

import sympy
from sympy import Expr


class TensorError(ValueError):
    """An expression combines tensors in a way that has no meaning."""


class Leaf(sympy.Symbol):
    """A real symbol with a rank. A plain `Symbol` is a scalar that is constant in space."""

    rank = 0

    def __new__(cls, name: str, **assumptions: bool) -> "Leaf":
        return super().__new__(cls, name, real=True)


class Field(Leaf):
    """A scalar that varies in space and time."""


class VectorField(Field):
    """A vector that varies in space and time."""

    rank = 1


class MatrixField(Field):
    """A second-order tensor that varies in space and time."""

    rank = 2


class SymmetricField(MatrixField):
    """A matrix field that equals its transpose."""


class DeviatoricField(SymmetricField):
    """A symmetric matrix field with no trace."""


class Coordinate(Leaf):
    """A coordinate of space, or time."""


class _Up(Leaf):
    rank = 1


class _Identity(Leaf):
    rank = 2

    def __call__(self, dimension: int | None = None) -> "_Identity":
        """Allow UFL's spelling, `Identity(d)`; the mesh sets the dimension."""
        return self


class _Prestress(Leaf):
    rank = 2


class Node(Expr):
    """An operator on tensors. Building one checks its operands and gives a canonical form."""

    is_commutative = True
    is_number = False
    is_real = True

    @property
    def rank(self) -> int:
        raise NotImplementedError

    @classmethod
    def unevaluated(cls, *operands: Expr) -> Expr:
        return Expr.__new__(cls, *operands)

    def _sympystr(self, printer: sympy.StrPrinter) -> str:
        operands = ", ".join(printer._print(operand) for operand in self.args)
        return f"{type(self).__name__.lower()}({operands})"


x, y, z, t, height = (Coordinate(name) for name in ("x", "y", "z", "t", "height"))
up = _Up("up")
Identity = _Identity("Identity")
# What a user's own `tr(Identity)` gives, until the model has noted that it was asked for.
dimension = Leaf("dimension")
# The effective stress that a case gives at zero displacement.
prestress = _Prestress("prestress")

RANK_NAMES = ("a scalar", "a vector", "a matrix")


def field(name: str, rank: int = 0) -> Field:
    """A field of the given rank."""
    return (Field, VectorField, MatrixField)[rank](name)


@lru_cache(maxsize=1 << 16)
def rank(expr: Expr) -> int:
    """0 for a scalar, 1 for a vector, 2 for a matrix. Raises `TensorError` on a mismatch."""
    if isinstance(expr, Leaf | Node):
        return expr.rank
    ranks = [rank(operand) for operand in expr.args]
    if expr.is_Add:
        if len(set(ranks)) > 1:
            low, high = RANK_NAMES[min(ranks)], RANK_NAMES[max(ranks)]
            raise TensorError(f"{expr} adds {low} to {high}")
        return ranks[0]
    if expr.is_Mul and sum(map(bool, ranks)) <= 1:
        return sum(ranks)
    if not any(ranks):
        return 0
    if expr.is_Mul or expr.is_Pow:
        raise TensorError(f"{expr} multiplies tensors; say how, with dot, inner or outer")
    raise TensorError(f"{expr} applies a scalar function to {RANK_NAMES[max(ranks)]}")


def split_product(term: Expr) -> tuple[Expr, Expr]:
    """A product's scalar factor, and its tensor factor (1 if it has none)."""
    factors = sympy.Mul.make_args(term)
    return (
        sympy.Mul(*(factor for factor in factors if not rank(factor))),
        sympy.Mul(*(factor for factor in factors if rank(factor))),
    )


def linear_parts(tensor: Expr) -> list[tuple[Expr, Expr]]:
    """A tensor as a sum of scalar coefficients times tensors that are neither sum nor product."""
    parts = []
    for term in sympy.Add.make_args(tensor):
        coefficient, factor = split_product(term)
        nested = linear_parts(factor) if factor.is_Add else [(sympy.S.One, factor)]
        parts += [(coefficient * inner, part) for inner, part in nested]
    return parts


def varies(expr: Expr) -> bool:
    """Whether the expression holds a field or a coordinate."""
    return expr.has(Field, Coordinate)
