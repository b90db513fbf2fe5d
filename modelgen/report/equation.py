"""The parts that a report is made of, in no particular format."""

from dataclasses import dataclass, field

from sympy import Expr, S, Tuple

from modelgen.derive.system import Origin


@dataclass(frozen=True)
class Equation:
    """left = right, with the declarations that it came from and the code that it became."""

    title: str
    left: Expr
    right: Expr = S.Zero
    origins: tuple[Origin, ...] = ()
    code: str = ""
    relation: str = "=="
    number: int | None = None


@dataclass(frozen=True)
class Section:
    """Equations under a paragraph. Those of a `table` have no numbers, and stand close.

    One that `lists_parameters` has a `legend` too: further symbols, and what they mean.
    """

    title: str
    text: str
    equations: list[Equation] = field(default_factory=list)
    table: bool = False
    lists_parameters: bool = False
    legend: dict[Expr, str] = field(default_factory=dict)


def sides(equations: list[Equation]) -> Tuple:
    """Both sides of every equation, to search."""
    return Tuple(*(side for equation in equations for side in (equation.left, equation.right)))
