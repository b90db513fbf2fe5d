"""A dissipation term that is given by its Legendre dual."""

from sympy import Expr

from modelgen.tensor.symbols import Field, Node


class Dual(Node):
    """The potential of a rate, whose dual is the second operand, written in `force_of(rate)`.

    Any further operands are rates that share it.
    """

    rank = 0

    def __new__(cls, rate: Expr, potential: Expr, *others: Expr) -> Expr:
        return cls.unevaluated(rate, potential, *others)

    @property
    def rates(self) -> tuple[Expr, ...]:
        return (self.args[0], *self.args[2:])


class Limit(Dual):
    """A dual that is zero where its second operand is not positive, and infinite elsewhere."""


def force_of(rate: Expr) -> Field:
    """What stands for the force that drives a rate. It has the rate's shape."""
    moving = getattr(rate, "changing", rate)
    return type(moving)(f"f_{moving}_")
