"""Scalar functions that SymPy lacks."""

import sympy
from sympy import Expr

TINY = sympy.Float(1e-60)


class RealFunction(sympy.Function):
    """A real function that generated code calls by `code_name`."""

    is_real = True
    code_name = ""

    def _sympystr(self, printer: sympy.StrPrinter) -> str:
        return f"{self.code_name}({', '.join(map(printer._print, self.args))})"


class MassAction(RealFunction):
    """(r + b) log(1 + r/b) - r, kept whole so that its derivative in r is log(1 + r/b)."""

    code_name = "mass_action"

    def fdiff(self, argindex: int = 1) -> Expr:
        rate, backward = self.args
        affinity = sympy.log(1 + rate / backward)
        return affinity if argindex == 1 else affinity - rate / backward

    def definition(self) -> Expr:
        rate, backward = self.args
        return (rate + backward) * sympy.log(1 + rate / backward) - rate


class Positive(RealFunction):
    """Its argument, but no less than a tiny positive number: keeps logarithms finite at zero."""

    code_name = "positive"

    def definition(self) -> Expr:
        return sympy.Max(self.args[0], TINY)


class Difference(RealFunction):
    """a - b, which generated code forms from the departures alone, so that no digits are lost."""

    code_name = "difference"

    def definition(self) -> Expr:
        return self.args[0] - self.args[1]


class Reciprocal(RealFunction):
    """1/a where a is positive, and zero elsewhere: there is no flow where there is no fluid."""

    code_name = "reciprocal"


class LogSlope(RealFunction):
    """(log a - log b)/(a - b), with its limit where a = b."""

    code_name = "log_slope"


class PowerSlope(RealFunction):
    """(a^n - b^n)/(a - b), with its limit where a = b."""

    code_name = "power_slope"


class Slope(RealFunction):
    """(f(a) - f(b))/(a - b), with its limit. The first argument is f, written in `ARGUMENT`."""

    code_name = "slope"
    ARGUMENT = sympy.Symbol("_s", real=True)


class MeanValue(RealFunction):
    """The mean of f from a to b, or f(a) where they agree. f is written in `Slope.ARGUMENT`."""

    code_name = "mean_value"


class Antiderivative(RealFunction):
    """The integral of f from a to b. f is written in `Slope.ARGUMENT`, and holds no field."""

    code_name = "integral"

    @classmethod
    def eval(cls, integrand: Expr, low: Expr, high: Expr) -> Expr | None:
        return sympy.S.Zero if low == high else None

    def integrand(self, at: Expr) -> Expr:
        return self.args[0].xreplace({Slope.ARGUMENT: at})

    def _eval_derivative(self, symbol: Expr) -> Expr:
        _, low, high = self.args
        return self.integrand(high) * high.diff(symbol) - self.integrand(low) * low.diff(symbol)

    def definition(self) -> Expr:
        """A coarse rule, which will do for checks of signs."""
        _, low, high = self.args
        return (high - low) * sum(self.integrand(low + s * (high - low)) for s in (0.2, 0.8)) / 2


class Uniform(RealFunction):
    """The mean over the mesh of a function of the parameters."""

    code_name = "uniform"

    def definition(self) -> Expr:
        return self.args[0]
