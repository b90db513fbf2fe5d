"""Write expressions in tensor notation. Terms are ordered here, and not by SymPy's version."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr

from modelgen.tensor import algebra
from modelgen.tensor.calculus import Div, Grad, Rate
from modelgen.tensor.dual import Dual, Limit
from modelgen.tensor.finish import Root
from modelgen.tensor.functions import (
    Antiderivative,
    Difference,
    LogSlope,
    MeanValue,
    Positive,
    PowerSlope,
    Slope,
)
from modelgen.tensor.glyphs import GREEK, Glyph, glyph
from modelgen.tensor.styles import ASCII, TEXT, Style
from modelgen.tensor.symbols import Identity, rank, up, varies

# How tightly an expression binds: a sum, a product, an operator on one operand, or an atom.
SUM, PRODUCT, PREFIX, ATOM = range(4)
INFIX = {algebra.Dot: "dot", algebra.Inner: "inner", algebra.Outer: "outer"}


class Notation:
    """Writes expressions in a style. In ASCII, symbols keep their names."""

    def __init__(self, style: Style, glyphs: Mapping[Expr, Glyph]) -> None:
        self.style, self.glyphs = style, glyphs
        # Terms stand in the order of their plain text, whatever the style.
        self.plain: Notation = self if style in (TEXT, ASCII) else Notation(TEXT, glyphs)
        self._known: dict[Any, tuple[str, int]] = {}

    def __call__(self, expr: Any, least: int = SUM) -> str:
        """The expression, in brackets if it binds less tightly than `least`."""
        if expr not in self._known:
            self._known[expr] = self._written(expr)
        text, level = self._known[expr]
        return self.form("brackets", text) if level < least else text

    def form(self, name: str, *parts: str) -> str:
        return self.style[name].format(*parts)

    def terms(self, expr: Expr) -> list[str]:
        """The terms of a sum in order, each but the first with its sign."""

        def place(term: Expr) -> tuple[bool, bool, bool, str]:
            number, rest = term.as_coeff_Mul()
            return not _is_change(rest), bool(number < 0), term.is_number, self.plain(rest)

        first, *others = (self(term) for term in sorted(sympy.Add.make_args(expr), key=place))
        return [first, *(f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in others)]

    def letter(self, mark: Glyph) -> str:
        base, *subscripts = (GREEK.get(part, part) for part in (mark.base, *mark.subscripts))
        return "_".join([base, *subscripts])

    def function(self, name: str) -> str:
        return name

    def quotient(self, above: list[Expr], below: list[Expr]) -> str:
        bottom = self.factors(below)
        return self.form(
            "fraction", self.factors(above), self.form("brackets", bottom) if below[1:] else bottom
        )

    def exponent(self, expr: Expr) -> str:
        return self(expr, ATOM)

    def factors(self, parts: list[Expr]) -> str:
        return self.style["times"].join(self(part, PRODUCT) for part in parts) or "1"

    def _written(self, expr: Any) -> tuple[str, int]:
        if expr.is_Symbol:
            return self._symbol(expr), ATOM
        if expr.is_Add:
            return " ".join(self.terms(expr)), SUM
        if (expr.is_Integer or expr.is_Float) and expr >= 0:
            digits, _, power = f"{float(expr):.15g}".partition("e")
            return (
                (self.form("power of ten", digits, str(int(power))), PRODUCT)
                if power
                else (digits, ATOM)
            )
        if expr.is_Mul or expr.is_Number or (expr.is_Pow and expr.exp.is_Number and expr.exp < 0):
            return self._product(expr)
        if expr.is_Pow and _is_square(expr.base):
            norm, power = self.form("norm", self(expr.base.args[0])), 2 * expr.exp
            return (
                (norm, ATOM)
                if power == 1
                else (self.form("power", norm, self.exponent(power)), PREFIX)
            )
        if expr.is_Pow and expr.exp == sympy.S.Half:
            return self.form("root", self(expr.base)), ATOM
        if expr.is_Pow:
            return self.form("power", self(expr.base, ATOM), self.exponent(expr.exp)), PREFIX
        if expr in (sympy.pi, sympy.E):
            return self.letter(Glyph("pi" if expr == sympy.pi else "e")), ATOM
        return self._operator(expr)

    def _symbol(self, symbol: sympy.Symbol) -> str:
        if symbol in (Identity, up):
            return self.form("identity" if symbol == Identity else "up")
        if self.style is ASCII:
            return symbol.name
        mark = self.glyphs.get(symbol) or glyph(symbol.name, rank(symbol))
        return self.form(mark.mark, self.letter(mark)) if mark.mark else self.letter(mark)

    def _product(self, expr: Expr) -> tuple[str, int]:
        number, rest = expr.as_coeff_Mul()
        top, bottom = (abs(number.p), number.q) if number.is_Rational else (abs(number), 1)
        above, below = ([sympy.sympify(n)] * (n != 1) for n in (top, bottom))
        tensors: list[Expr] = []

        def place(factor: Expr) -> tuple[bool, bool, bool, bool, str]:
            base = factor.base if factor.is_Pow else factor
            return (
                factor == Identity,
                varies(factor),
                not base.is_Atom,
                factor.has(Grad, Rate, Div),
                self.plain(base),
            )

        for factor in sorted(sympy.Mul.make_args(rest) if rest != 1 else (), key=place):
            if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
                below.append(factor.base**-factor.exp)
            else:
                (tensors if rank(factor) or factor.has(Grad, Rate, Div) else above).append(factor)
        text = self.factors([*above, *tensors])
        if below:
            text = self.quotient(above, below)
            text = self.form("scaled", text, self.factors(tensors)) if tensors else text
        return ("-" + text, SUM) if number < 0 else (text, PRODUCT)

    def _operator(self, expr: Any) -> tuple[str, int]:
        first = expr.args[0]
        if isinstance(expr, algebra.Tr | algebra.Sym) and isinstance(first, Grad):
            if isinstance(expr, algebra.Sym):
                return self.form("strain", self(first.args[0])), ATOM
            return self._derivative("div", first.args[0])
        if isinstance(expr, Grad | Div | Rate):
            return self._derivative(type(expr).__name__.lower(), first)
        if isinstance(expr, algebra.Dot) and _is_square(expr):
            return self.form("power", self.form("norm", self(first)), "2"), PREFIX
        if type(expr) in INFIX:
            operands = [self(operand, PREFIX) for operand in expr.args]
            return self.form(INFIX[type(expr)], *operands), PRODUCT
        if isinstance(expr, algebra.Transpose):
            return self.form("transpose", self(first, ATOM)), PREFIX
        if isinstance(expr, algebra.Components):
            return self.form("list", ", ".join(map(self, expr.args))), ATOM
        if isinstance(expr, Difference):
            return f"{self(first)} - {self(expr.args[1], PRODUCT)}", SUM
        if isinstance(expr, Antiderivative | MeanValue):
            form = "integral" if isinstance(expr, Antiderivative) else "mean"
            return self.form(form, self(first, PRODUCT), *map(self, expr.args[1:])), PRODUCT
        if isinstance(expr, Dual):
            kind = "limit" if isinstance(expr, Limit) else "dual"
            return self.form(kind, self(expr.args[1]), ", ".join(map(self, expr.rates))), ATOM
        if isinstance(expr, Root):
            return self.form("root", self(first)), ATOM
        if isinstance(expr, Positive):
            return self._written(first)
        if isinstance(expr, Slope | LogSlope | PowerSlope):
            return self._slope(expr), ATOM
        if isinstance(expr, sympy.Piecewise):
            cases = [
                self.form("case", self(value), self(condition))
                for value, condition in expr.args[:-1]
            ]
            cases.append(self.form("otherwise", self(expr.args[-1].expr)))
            return self.form("cases", self.style["next case"].join(cases)), ATOM
        if isinstance(expr, sympy.Rel):
            return (
                f"{self(expr.lhs)} {self.style.get(expr.rel_op, expr.rel_op)} {self(expr.rhs)}",
                PRODUCT,
            )
        if isinstance(expr, sympy.And | sympy.Or):
            return self.style[type(expr).__name__].join(
                sorted(self(a, PRODUCT) for a in expr.args)
            ), SUM
        name = getattr(expr, "code_name", type(expr).__name__.lower())
        return self.form("call", self.function(name), ", ".join(map(self, expr.args))), ATOM

    def _derivative(self, name: str, operand: Expr) -> tuple[str, int]:
        if self.style is ASCII:
            return self.form(name, self(operand)), ATOM
        return self.form(name, self(operand, PREFIX)), PREFIX

    def _slope(self, expr: Expr) -> str:
        if isinstance(expr, Slope):
            function, *ends = expr.args
        else:
            is_log = isinstance(expr, LogSlope)
            function = sympy.log(Slope.ARGUMENT) if is_log else Slope.ARGUMENT ** expr.args[2]
            ends = expr.args[:2]
        return self.form("slope", self(function), *map(self, ends))


def _is_square(expr: Expr) -> bool:
    return (
        isinstance(expr, algebra.Dot | algebra.Inner) and not expr.rank and len({*expr.args}) == 1
    )


def _is_change(term: Expr) -> bool:
    """Whether a term is a time derivative, which leads its equation."""
    return any(isinstance(f, Rate) and rank(f) != 1 for f in sympy.Mul.make_args(term))
