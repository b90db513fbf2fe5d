"""Turn a system's laws and balances into equations as a reader expects them."""

from sympy import Expr, S

from modelgen.derive.system import Balance, Origin, System
from modelgen.discretize.formulas import left_side, plain
from modelgen.discretize.neat import Neatener, Shorthands
from modelgen.report.equation import Equation
from modelgen.tensor.algebra import Transpose
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import varies


class Writer:
    """Gathers terms, and puts in those of the model file's names that are shorter than notation."""

    def __init__(self, system: System) -> None:
        self.neat = Neatener(system)
        self.shorthands = Shorthands(system, self.neat, lambda v: plain(v) if size(v) > 1 else None)

    def __call__(self, expr: Expr) -> Expr:
        expr = self.shorthands(plain(expr))
        # A product of matrices shows only once its terms stand in one sum.
        return self.shorthands(expr) if expr.has(Transpose) else expr

    def without_shorthands(self, expr: Expr) -> Expr:
        """For fields that are not the model's own. A constant tensor still has its name."""
        constant = {v: name for name, v in self.shorthands.values.items() if not varies(v)}
        return self.neat(plain(expr).xreplace(constant))

    def law(
        self, title: str, left: Expr, value: Expr, origins: tuple[Origin, ...] = (), code: str = ""
    ) -> Equation:
        return Equation(title, left, self(value), origins, code)

    def balance(self, balance: Balance, supply: Expr = S.Zero) -> Equation:
        return Equation(balance.title, left_side(balance, self), self(supply))

    def definitions(self, used: set[Expr]) -> list[Equation]:
        """Those of the shorthands among these symbols, and of the ones that they need."""
        found: list[Equation] = []
        for name in reversed(self.shorthands.values):
            if name in used:
                value = self.shorthands.definition(name)
                used = used | value.free_symbols
                found.insert(0, Equation("Shorthand", name, value))
        return found
