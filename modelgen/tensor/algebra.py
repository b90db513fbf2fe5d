"""Pointwise operators on tensors, each with its derivative and its adjoint."""

from collections.abc import Sequence
from itertools import product
from typing import Any, ClassVar

import sympy
from sympy import Expr, S

from modelgen.tensor.symbols import (
    RANK_NAMES,
    DeviatoricField,
    Identity,
    Node,
    SymmetricField,
    TensorError,
    linear_parts,
    prestress,
    rank,
    up,
)


class Operator(Node):
    """A pointwise operator. `accepts` lists the ranks that each operand may have."""

    accepts: ClassVar[tuple[int, ...]] = (2,)

    @classmethod
    def checked(cls, operands: Sequence[Any]) -> list[Expr]:
        tensors = [as_tensor(operand) for operand in operands]
        for tensor in tensors:
            if tensor != 0 and rank(tensor) not in cls.accepts:
                wanted = " or ".join(RANK_NAMES[allowed] for allowed in cls.accepts)
                found = RANK_NAMES[rank(tensor)]
                raise TensorError(f"{cls.__name__.lower()} needs {wanted}, but {tensor} is {found}")
        return tensors

    def tangent(self, index: int, direction: Expr) -> Expr:
        """The derivative when operand `index` moves in `direction`."""
        raise NotImplementedError

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        """The tensor G with inner(G, d) = inner(seed, tangent(index, d)), at these operands."""
        raise NotImplementedError


class Multilinear(Operator):
    """An operator that is linear in each operand: sums and scalar factors move out of it."""

    def __new__(cls, *operands: Any) -> Expr:
        tensors = cls.checked(operands)
        if 0 in tensors:
            return S.Zero
        terms = []
        for parts in product(*map(linear_parts, tensors)):
            coefficients, factors = zip(*parts, strict=True)
            terms.append(sympy.Mul(*coefficients) * cls.reduced(*factors))
        return sympy.Add(*terms)

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        """The simplest form, for operands that are neither sums nor products."""
        raise NotImplementedError

    def tangent(self, index: int, direction: Expr) -> Expr:
        return self.func(*self.args[:index], direction, *self.args[index + 1 :])


class Transpose(Multilinear):
    """The transpose of a matrix."""

    rank = 2

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        (matrix,) = operands
        if matrix in (Identity, prestress) or isinstance(matrix, Sym):
            return matrix
        if _is_kind(matrix, SymmetricField):
            return matrix
        if isinstance(matrix, Dev):
            return Dev(Transpose(matrix.args[0]))
        if isinstance(matrix, Transpose):
            return matrix.args[0]
        if isinstance(matrix, Outer):
            return Outer(*reversed(matrix.args))
        if isinstance(matrix, Dot):
            return Dot(*map(Transpose, reversed(matrix.args)))
        return cls.unevaluated(matrix)

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return Transpose(seed)


class Sym(Multilinear):
    """The symmetric part of a matrix."""

    rank = 2

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        (matrix,) = operands
        if isinstance(matrix, Outer) or Transpose(matrix) == matrix:
            return (matrix + Transpose(matrix)) / 2
        if isinstance(matrix, Transpose):
            return Sym(matrix.args[0])
        if isinstance(matrix, Dev):
            return Dev(Sym(matrix.args[0]))
        return cls.unevaluated(matrix)

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return Sym(seed)


class Dev(Multilinear):
    """A 3 x 3 matrix less its isotropic part."""

    rank = 2

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        (matrix,) = operands
        if matrix == Identity:
            return S.Zero
        return matrix if Tr(matrix) == 0 else cls.unevaluated(matrix)

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return Dev(seed)


class Tr(Multilinear):
    """The trace of a matrix."""

    rank = 0

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        (matrix,) = operands
        if isinstance(matrix, Dev) or _is_kind(matrix, DeviatoricField):
            return S.Zero
        if isinstance(matrix, Sym | Transpose):
            return Tr(matrix.args[0])
        if isinstance(matrix, Outer):
            return Dot(*matrix.args)
        return cls.unevaluated(matrix)

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return seed * Identity


class Dot(Multilinear):
    """The contraction of one tensor's last index with another's first."""

    accepts = (1, 2)

    @property
    def rank(self) -> int:
        return rank(self.args[0]) + rank(self.args[1]) - 2

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        left, right = operands
        if Identity in operands:
            return right if left == Identity else left
        if isinstance(left, Outer):
            return _times(left.args[0], Dot(left.args[1], right))
        if isinstance(right, Outer):
            return _times(Dot(left, right.args[0]), right.args[1])
        if rank(left) == 1 and rank(right) == 2:
            return Dot(Transpose(right), left)
        if left == right == up:
            return S.One
        return cls.unevaluated(*(_sorted(operands) if rank(left) == 1 else operands))

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        left, right = operands
        if self.rank == 0:
            return seed * operands[1 - index]
        if index == 1:
            return Dot(Transpose(left), seed)
        return Outer(seed, right) if self.rank == 1 else Dot(seed, Transpose(right))


class Inner(Multilinear):
    """The contraction of two matrices over both indices."""

    rank = 0

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        for one, other in (operands, operands[::-1]):
            if one == Identity:
                return Tr(other)
            if isinstance(one, Outer):
                return Dot(one.args[0], Dot(other, one.args[1]))
        return cls.unevaluated(*_sorted(operands))

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return seed * operands[1 - index]


class Outer(Multilinear):
    """The matrix a_i b_j of two vectors."""

    accepts = (1,)
    rank = 2

    @classmethod
    def reduced(cls, *operands: Expr) -> Expr:
        return cls.unevaluated(*operands)

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return Dot(seed, operands[1]) if index == 0 else Dot(operands[0], seed)


class MatrixFunction(Operator):
    """A nonlinear function of one matrix."""

    rank: int = 2

    def __new__(cls, matrix: Any) -> Expr:
        (matrix,) = cls.checked([matrix])
        if matrix == Identity:
            return Identity if cls.rank else S.One
        return cls.unevaluated(matrix if matrix != 0 else Components.zero_matrix())


class Det(MatrixFunction):
    """The determinant."""

    rank = 0

    def tangent(self, index: int, direction: Expr) -> Expr:
        return Inner(Cofactor(self.args[0]), direction)

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return seed * Cofactor(operands[0])


class Cofactor(MatrixFunction):
    """The derivative of the determinant."""

    rank = 2

    def tangent(self, index: int, direction: Expr) -> Expr:
        # Up to three dimensions a cofactor is at most quadratic, so this difference is exact.
        return (Cofactor(self.args[0] + direction) - Cofactor(self.args[0] - direction)) / 2


class Inv(MatrixFunction):
    """The inverse."""

    rank = 2

    def tangent(self, index: int, direction: Expr) -> Expr:
        return -Dot(self, Dot(direction, self))

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        inverse = Transpose(Inv(operands[0]))
        return -Dot(inverse, Dot(seed, inverse))


class Components(Operator):
    """A vector from scalars, or a matrix from rows, cut or padded to the mesh's dimension."""

    def __new__(cls, *entries: Any) -> Expr:
        tensors = [as_tensor(entry) for entry in entries]
        ranks = {rank(tensor) for tensor in tensors}
        if not 1 <= len(tensors) <= 3 or ranks not in ({0}, {1}):
            raise TensorError(f"{tensors} is not a list of one to three scalars, or of such lists")
        return cls.unevaluated(*tensors)

    @property
    def rank(self) -> int:
        return rank(self.args[0]) + 1

    @classmethod
    def axis(cls, index: int) -> Expr:
        """The unit vector along a coordinate."""
        return cls(*[0] * index, 1)

    @classmethod
    def zero_matrix(cls) -> Expr:
        return cls(cls(0))

    def tangent(self, index: int, direction: Expr) -> Expr:
        return _times(self.axis(index), direction)

    def adjoint(self, index: int, seed: Expr, operands: Sequence[Expr]) -> Expr:
        return Dot(self.axis(index), seed)

    def _sympystr(self, printer: sympy.StrPrinter) -> str:
        return printer._print(list(self.args))


def as_tensor(value: Any) -> Expr:
    """An expression from a number, an expression, or a list of components."""
    if isinstance(value, sympy.MatrixBase):
        value = list(value) if 1 in value.shape else value.tolist()
    if isinstance(value, list | tuple):
        return Components(*value)
    try:
        expr = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expr = None
    if not isinstance(expr, Expr):
        raise TensorError(f"{value!r} is not a number or an expression")
    return expr


def inner(left: Any, right: Any) -> Expr:
    """The contraction over every index of two tensors of the same rank."""
    left, right = as_tensor(left), as_tensor(right)
    if left == 0 or right == 0:
        return S.Zero
    if rank(left) != rank(right):
        raise TensorError(
            f"inner needs equal ranks, but {left} is {RANK_NAMES[rank(left)]} "
            f"and {right} is {RANK_NAMES[rank(right)]}"
        )
    return (sympy.Mul, Dot, Inner)[rank(left)](left, right)


def projected_like(like: Expr, tensor: Expr) -> Expr:
    """The part of a tensor that a symmetric or deviatoric field, or its rate, does work on."""
    tensor = Sym(tensor) if _is_kind(like, SymmetricField) else tensor
    return Dev(tensor) if _is_kind(like, DeviatoricField) else tensor


def _is_kind(matrix: Expr, kind: type) -> bool:
    """Whether the matrix is a field of this kind, or the rate of one."""
    return isinstance(getattr(matrix, "changing", matrix), kind)


def _times(left: Expr, right: Expr) -> Expr:
    return Outer(left, right) if rank(left) and rank(right) else left * right


def _sorted(operands: Sequence[Expr]) -> list[Expr]:
    return sorted(operands, key=sympy.default_sort_key)
