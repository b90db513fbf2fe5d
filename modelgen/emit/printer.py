"""Write expressions as UFL. Terms are ordered here, so output does not follow SymPy's version."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import sympy
from sympy import Expr
from sympy.logic.boolalg import ITE

from modelgen.derive.shorthands import abbreviate
from modelgen.discretize.program import PARAMETERS, STEP, TESTS, Call, Entry, Form, Record
from modelgen.emit.layout import quoted
from modelgen.tensor import algebra
from modelgen.tensor.calculus import Div, Grad, Rate
from modelgen.tensor.dual import Dual, Limit
from modelgen.tensor.finish import Root
from modelgen.tensor.functions import Antiderivative, MeanValue, RealFunction, Slope
from modelgen.tensor.symbols import Field, Identity, Leaf, rank, t, varies

FIREDRAKE_NAMES = {
    **{kind: kind.__name__.lower() for kind in (algebra.Sym, algebra.Tr, algebra.Dot)},
    **{kind: kind.__name__.lower() for kind in (algebra.Inner, algebra.Outer, algebra.Transpose)},
    **{kind: kind.__name__.lower() for kind in (algebra.Det, algebra.Inv, algebra.Dev)},
    **{kind: kind.__name__ for kind in (sympy.exp, sympy.sin, sympy.cos, sympy.tan, sympy.erf)},
    **{kind: kind.__name__ for kind in (sympy.asin, sympy.acos, sympy.atan)},
    **{kind: kind.__name__ for kind in (sympy.sinh, sympy.cosh, sympy.tanh)},
    sympy.log: "ln",
    sympy.sign: "sign",
    sympy.StrictGreaterThan: "gt",
    sympy.GreaterThan: "ge",
    sympy.StrictLessThan: "lt",
    sympy.LessThan: "le",
    sympy.Eq: "eq",
    sympy.Ne: "ne",
    sympy.Not: "Not",
}
FROM_FIREDRAKE = {*FIREDRAKE_NAMES.values(), "And", "Or", "conditional", "diff", "pi", "sqrt"}
FROM_RUNTIME = {"cofactor", *(kind.code_name for kind in RealFunction.__subclasses__())}
# Names that a local variable must not take. The linter finds I, O and l ambiguous.
RESERVED = {"P", "dx", "step", "test", "state", "change", "abs", "I", "O", "l", "grad", "div"}
RESERVED |= {"dict", "replace"}


class Printer:
    """Prints the expressions of one module, and remembers the names that they use."""

    def __init__(self, constants: Mapping[sympy.Symbol, Expr], taken: Collection[str]) -> None:
        self.constants = dict(constants)
        self.taken = {*RESERVED, *FROM_FIREDRAKE, *FROM_RUNTIME, *taken}
        self.used: set[str] = set()
        # What comes before grad, div and dx: nothing, where a function has named them.
        self.operators_from = ""
        self.used_constants: set[sympy.Symbol] = set()

    def data(self, value: Any) -> str:
        """Source for an expression, or for data that holds expressions."""
        if isinstance(value, Expr):
            return self.expression(abbreviate(value, self.constants))
        if isinstance(value, Form):
            integrals = (self.data(integrand * _MEASURE) for integrand in value.integrands)
            return " + ".join([*integrals, *map(self.data, value.terms)]).replace("+ -", "- ")
        if isinstance(value, Entry):
            return f"{value.source}[{quoted(value.name)}]"
        if isinstance(value, Record):
            self.used.add(value.kind)
            entries = (f"{key}={self.data(entry)}" for key, entry in value.entries.items())
            return f"{value.kind}({', '.join([*map(self.data, value.positional), *entries])})"
        if dataclasses.is_dataclass(value):
            return self.data(record(value))
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{quoted(k)}: {self.data(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list | tuple):
            items = "".join(f"{self.data(item)}, " for item in value)
            return f"[{items}]" if isinstance(value, list) else f"({items})"
        return quoted(value) if isinstance(value, str) else repr(value)

    def expression(self, expr: Any) -> str:
        """Source for an expression. It may have spare brackets, which the layout drops."""
        if expr.is_Symbol:
            return self._symbol(expr)
        if expr.is_Add and all(abs(term.as_coeff_Mul()[0]) == sympy.S.Half for term in expr.args):
            return f"({self.expression(2 * expr)} / 2)"
        if expr.is_Add:
            terms = sorted(map(self.expression, expr.args), key=lambda s: (s[0] == "-", _order(s)))
            return "(" + " + ".join(terms).replace("+ -", "- ") + ")"
        if expr.is_Mul or expr.is_Pow or expr.is_Number:
            return self._product(expr)
        if expr in (sympy.pi, sympy.E):
            return self._use("pi") if expr == sympy.pi else f"{self._use('exp')}(1)"
        return self._operator(expr)

    def _use(self, name: str) -> str:
        self.used.add(name)
        return name

    def _call(self, name: str, *operands: Any) -> str:
        return f"{self._use(name)}({', '.join(map(self.expression, operands))})"

    def _symbol(self, symbol: sympy.Symbol) -> str:
        if symbol == _MEASURE:
            return self.operators_from + symbol.name
        if symbol in (t, PARAMETERS, STEP, TESTS, Slope.ARGUMENT):
            return symbol.name
        if isinstance(symbol, Field):
            return f"{symbol.name}_" if symbol.name in self.taken else symbol.name
        if isinstance(symbol, Leaf):
            return "P.space.identity" if symbol == Identity else f"P.space.{symbol.name}"
        if symbol in self.constants:
            self.used_constants.add(symbol)
        return f"P.{symbol.name}"

    def _product(self, expr: Expr) -> str:
        number, rest = expr.as_coeff_Mul()
        top, bottom = (abs(number.p), number.q) if number.is_Rational else (abs(float(number)), 1)
        above: list[tuple[Any, str]] = []
        below: list[tuple[Any, str]] = []
        for factor in sympy.Mul.make_args(rest) if rest != 1 else ():
            base, power = factor.args if factor.is_Pow else (factor, sympy.S.One)
            side, power = (below, -power) if power.is_Number and power < 0 else (above, power)
            place = (factor == _MEASURE, rank(factor), varies(factor), not base.is_Symbol)
            side.append((place, self._power(base, power)))
        above_text, below_text = ([text for _, text in sorted(side)] for side in (above, below))
        measure = f" * {above_text.pop()}" if rest.has(_MEASURE) else ""
        text = " * ".join([repr(top)] * (top != 1 or not above_text) + above_text)
        if divisors := [repr(bottom)] * (bottom != 1) + below_text:
            text += f" / ({' * '.join(divisors)})"
        return "-" * bool(number < 0) + text + measure

    def _power(self, base: Expr, power: Expr) -> str:
        if power == 1:
            return self.expression(base)
        if power == sympy.S.Half:
            return self._call("sqrt", base)
        return f"({self.expression(base)}) ** ({self.expression(power)})"

    def _operator(self, expr: Any) -> str:
        if isinstance(expr, Call):
            return self._call(expr.name, *expr.operands)
        if isinstance(expr, algebra.Tr) and isinstance(expr.args[0], Grad):
            return self._call(f"{self.operators_from}div", *expr.args[0].args)
        if isinstance(expr, Grad | Div):
            return self._call(self.operators_from + type(expr).__name__.lower(), *expr.args)
        if isinstance(expr, algebra.Components):
            return f"P.space.tensor([{', '.join(map(self.expression, expr.args))}])"
        if isinstance(expr, Slope | MeanValue | Antiderivative):
            function, *ends = map(self.expression, expr.args)
            arguments = ", ".join([f"lambda {Slope.ARGUMENT}: {function}", *ends])
            return f"{self._use(expr.code_name)}({arguments})"
        if isinstance(expr, RealFunction):
            return self._call(expr.code_name, *expr.args)
        if isinstance(expr, sympy.Piecewise):
            text = self.expression(expr.args[-1].expr)
            for value, condition in reversed(expr.args[:-1]):
                text = f"{self._call('conditional', condition, value)[:-1]}, {text})"
            return text
        if isinstance(expr, ITE):
            return self.expression(expr.to_nnf())
        if isinstance(expr, sympy.And | sympy.Or):
            first, *others = sorted(map(self.expression, expr.args))
            for other in others:
                first = f"{self._use(type(expr).__name__)}({first}, {other})"
            return first
        names = FIREDRAKE_NAMES | {algebra.Cofactor: "cofactor", sympy.Abs: "abs", Rate: "Dt"}
        names |= {Dual: "dual", Limit: "limit", Root: "sqrt"}
        return self._call(names[type(expr)], *expr.args)


_MEASURE = sympy.Symbol("dx")


def record(instance: Any) -> Record:
    """A data class's instance as a call: two values that have no default, then what it needs."""
    fields = dataclasses.fields(instance)
    given = {f.name: value for f in fields if (value := getattr(instance, f.name)) != f.default}
    needed = [f.name for f in fields if f.default is dataclasses.MISSING][:2]
    positional = tuple(given.pop(name) for name in needed)
    for name in [
        f.name for f in fields if f.name in given and f.default is not dataclasses.MISSING
    ]:
        others = {key: value for key, value in given.items() if key != name}
        given = others if type(instance)(*positional, **others) == instance else given
    return Record(type(instance).__name__, given, positional)


def _order(term: str) -> tuple[bool, str]:
    """Numbers last, and the rest by their text after any leading coefficient."""
    text = term.lstrip("-0123456789.*/() ")
    return not text, text + term
