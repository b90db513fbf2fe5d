"""Write expressions in tensor notation. Terms are ordered here, and not by SymPy's version."""

from collections.abc import Mapping
from typing import Any, ClassVar

import sympy
from sympy import Expr

from modelgen.report.symbols import GREEK, Glyph, glyph
from modelgen.tensor import algebra
from modelgen.tensor.calculus import Div, Grad, Rate
from modelgen.tensor.dual import Dual, Limit
from modelgen.tensor.functions import (
    Antiderivative,
    Difference,
    LogSlope,
    MeanValue,
    Positive,
    PowerSlope,
    Slope,
)
from modelgen.tensor.symbols import Identity, rank, up, varies

# How tightly an expression binds: a sum, a product, an operator on one operand, or an atom.
SUM, PRODUCT, PREFIX, ATOM = range(4)
INFIX = {algebra.Dot: "dot", algebra.Inner: "inner", algebra.Outer: "outer"}


class Notation:
    """Plain text with Greek letters. `FORMS` holds all that another notation changes."""

    FORMS: ClassVar[dict[str, str]] = {
        "brackets": "({})",
        "times": " ",
        "fraction": "{} / {}",
        "power": "{}^{}",
        "root": "√({})",
        "scaled": "({}) {}",
        "call": "{}({})",
        "grad": "∇{}",
        "div": "∇·{}",
        "rate": "∂t {}",
        "strain": "ε({})",
        "dot": "{}·{}",
        "inner": "{} : {}",
        "outer": "{} ⊗ {}",
        "transpose": "{}ᵀ",
        "list": "[{}]",
        "cases": "{{{}}}",
        "case": "{} if {}",
        "otherwise": "{} otherwise",
        "next case": "; ",
        "slope": "[{}]_({}, {})",
        "integral": "∫_({1}, {2}) {0} ds",
        "mean": "mean_({1}, {2}) {0}",
        "dual": "[{}]*({})",
        "limit": "[{} <= 0]*({})",
        "identity": "I",
        "up": "e_up",
        "normal": "n",
        "power of ten": "{}e{}",
        "old": "{}ⁿ",
        "mid": "{}_mid",
        "change": "δ{}",
        "discrete": "{}~",
        "<=": "≤",
        ">=": "≥",
        "!=": "≠",
        "==": "=",
        "And": " and ",
        "Or": " or ",
    }

    def __init__(self, glyphs: Mapping[Expr, Glyph]) -> None:
        self.glyphs = glyphs

    def __call__(self, expr: Any, least: int = SUM) -> str:
        """The expression, in brackets if it binds less tightly than `least`."""
        text, level = self._written(expr)
        return self.form("brackets", text) if level < least else text

    def form(self, name: str, *parts: str) -> str:
        return self.FORMS[name].format(*parts)

    def terms(self, expr: Expr) -> list[str]:
        """The terms of a sum in order, each but the first with its sign."""
        plain = Notation(self.glyphs)

        def place(term: Expr) -> tuple[bool, bool, bool, str]:
            number, rest = term.as_coeff_Mul()
            return not _is_change(rest), bool(number < 0), term.is_number, plain(rest)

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
        return self.FORMS["times"].join(self(part, PRODUCT) for part in parts) or "1"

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
        mark = self.glyphs.get(symbol) or glyph(symbol.name, rank(symbol))
        return self.form(mark.mark, self.letter(mark)) if mark.mark else self.letter(mark)

    def _product(self, expr: Expr) -> tuple[str, int]:
        number, rest = expr.as_coeff_Mul()
        top, bottom = (abs(number.p), number.q) if number.is_Rational else (abs(number), 1)
        above, below = ([sympy.sympify(n)] * (n != 1) for n in (top, bottom))
        plain, tensors = Notation(self.glyphs), list[Expr]()

        def place(factor: Expr) -> tuple[bool, bool, bool, bool, str]:
            base = factor.base if factor.is_Pow else factor
            return (
                factor == Identity,
                varies(factor),
                not base.is_Atom,
                factor.has(Grad, Rate, Div),
                plain(base),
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
            return self.form("div", self(first.args[0], PREFIX)), PREFIX
        if isinstance(expr, Grad | Div | Rate):
            return self.form(type(expr).__name__.lower(), self(first, PREFIX)), PREFIX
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
            return self.form("cases", self.FORMS["next case"].join(cases)), ATOM
        if isinstance(expr, sympy.Rel):
            return (
                f"{self(expr.lhs)} {self.FORMS.get(expr.rel_op, expr.rel_op)} {self(expr.rhs)}",
                PRODUCT,
            )
        if isinstance(expr, sympy.And | sympy.Or):
            return self.FORMS[type(expr).__name__].join(
                sorted(self(a, PRODUCT) for a in expr.args)
            ), SUM
        name = getattr(expr, "code_name", type(expr).__name__.lower())
        return self.form("call", self.function(name), ", ".join(map(self, expr.args))), ATOM

    def _slope(self, expr: Expr) -> str:
        if isinstance(expr, Slope):
            function, *ends = expr.args
        else:
            is_log = isinstance(expr, LogSlope)
            function = sympy.log(Slope.ARGUMENT) if is_log else Slope.ARGUMENT ** expr.args[2]
            ends = expr.args[:2]
        return self.form("slope", self(function), *map(self, ends))


def _is_change(term: Expr) -> bool:
    """Whether a term is a scalar's time derivative, which leads its equation."""
    return any(
        isinstance(factor, Rate) and not rank(factor) for factor in sympy.Mul.make_args(term)
    )


class Latex(Notation):
    """LaTeX, in the subset that MathJax and MathML also cover."""

    FORMS: ClassVar[dict[str, str]] = {
        "brackets": r"\left({}\right)",
        "times": r"\,",
        "fraction": r"\frac{{{}}}{{{}}}",
        "scaled": r"{}\,{}",
        "power": "{{{}}}^{{{}}}",
        "root": r"\sqrt{{{}}}",
        "call": r"{}\left({}\right)",
        "grad": r"\nabla {}",
        "div": r"\nabla\cdot {}",
        "rate": r"\partial_t {}",
        "strain": r"\boldsymbol{{\varepsilon}}({})",
        "dot": r"{}\cdot {}",
        "inner": "{} : {}",
        "outer": r"{}\otimes {}",
        "transpose": r"{{{}}}^{{\top}}",
        "list": r"\left[{}\right]",
        "cases": r"\begin{{cases}}{}\end{{cases}}",
        "case": "{} & {}",
        "next case": r"\\ ",
        "otherwise": r"{} & \text{{otherwise}}",
        "slope": r"\left[{}\right]_{{{},\,{}}}",
        "integral": r"\int_{{{1}}}^{{{2}}} {0}\,ds",
        "mean": r"\left\langle {0}\right\rangle_{{{1},\,{2}}}",
        "limit": r"\left[{} \le 0\right]^{{*}}\left({}\right)",
        "dual": r"\left[{}\right]^{{*}}\left({}\right)",
        "identity": r"\mathbf{{I}}",
        "up": r"\mathbf{{e}}_{{\mathrm{{up}}}}",
        "normal": r"\mathbf{{n}}",
        "power of ten": r"{}\times 10^{{{}}}",
        "old": "{{{}}}^{{n}}",
        "mid": r"\bar{{{}}}",
        "change": r"\delta {}",
        "discrete": r"\tilde{{{}}}",
        "<=": r"\le",
        ">=": r"\ge",
        "!=": r"\ne",
        "==": "=",
        "And": r"\text{ and }",
        "Or": r"\text{ or }",
    }

    def letter(self, mark: Glyph) -> str:
        base, *subscripts = (
            f"\\{part}" if part in GREEK else part if len(part) == 1 else self.function(part)
            for part in (mark.base, *mark.subscripts)
        )
        base = f"\\boldsymbol{{{base}}}" if mark.bold else base
        return f"{base}_{{{','.join(subscripts)}}}" if subscripts else base

    def function(self, name: str) -> str:
        return "\\mathrm{" + name.replace("_", r"\_") + "}"

    def quotient(self, above: list[Expr], below: list[Expr]) -> str:
        sides = (self(side[0]) if len(side) == 1 else self.factors(side) for side in (above, below))
        return self.form("fraction", *sides)

    def exponent(self, expr: Expr) -> str:
        return self(expr)
