"""Write expressions in tensor notation. Terms are ordered here, and not by SymPy's version."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr

from modelgen.tensor import algebra
from modelgen.tensor.calculus import Div, Grad, Rate
from modelgen.tensor.dual import Dual, Limit
from modelgen.tensor.finish import Root
from modelgen.tensor.functions import Antiderivative, Difference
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

    def ordered(self, expr: Expr) -> list[Expr]:
        """The terms of a sum: what changes in time first, and what is subtracted last."""

        def place(term: Expr) -> tuple[bool, bool, bool, str]:
            number, rest = term.as_coeff_Mul()
            return not _is_change(rest), bool(number < 0), term.is_number, self.plain(rest)

        return sorted(sympy.Add.make_args(expr), key=place)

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
        """A product. What follows a divergence or a contraction must not seem to be inside it."""
        written = [
            self(part, ATOM if _is_divergence(part) or _is_infix(part) else PRODUCT)
            for part in parts[:-1]
        ]
        return self.style["times"].join([*written, *(self(p, PRODUCT) for p in parts[-1:])]) or "1"

    def _written(self, expr: Any) -> tuple[str, int]:
        if expr.is_Symbol:
            is_old = self.style is not ASCII and getattr(self.glyphs.get(expr), "mark", "") == "old"
            return self._symbol(expr), PREFIX if is_old else ATOM
        if expr.is_Add:
            first, *others = map(self, self.ordered(expr))
            signed = (f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in others)
            return first + "".join(signed), SUM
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
                rank(factor) > 0,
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
        if isinstance(expr, Antiderivative):
            return self.form("integral", self(first, PRODUCT), *map(self, expr.args[1:])), PRODUCT
        if isinstance(expr, Dual):
            kind = "limit" if isinstance(expr, Limit) else "dual"
            return self.form(kind, self(expr.args[1]), ", ".join(map(self, expr.rates))), ATOM
        if isinstance(expr, Root):
            return self.form("root", self(first)), ATOM
        if isinstance(expr, sympy.Piecewise):
            return self._branches(expr), ATOM
        if isinstance(expr, sympy.Abs):
            return self.form("norm", self(first)), ATOM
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
        if name == "div" and isinstance(operand, Grad):
            return self.form("laplacian", self(operand.args[0], PREFIX)), PREFIX
        least = ATOM if name == "grad" and _is_divergence(operand) else PREFIX
        return self.form(name, self(operand, least)), PREFIX

    def _branches(self, expr: sympy.Piecewise) -> str:
        """As a maximum, a minimum or a step, where it is one."""
        (value, condition), *others = expr.args
        if len(others) == 1 and isinstance(condition, sympy.Rel) and hasattr(condition, "gts"):
            pair = (value, others[0].expr)
            for power in (1, -1) if 0 not in condition.args else (1,):
                if {*pair} == {side**power for side in condition.args}:
                    name = self.function("max" if value == condition.gts**power else "min")
                    call = self.form("call", name, ", ".join(map(self, condition.args)))
                    inverse = self.form("brackets", self.form("fraction", "1", call))
                    return call if power == 1 else inverse
            if pair in ((1, 0), (0, 1)):
                return self.form("list", self(condition if value else ~condition))
        cases = [self.form("case", self(value), self(where)) for value, where in expr.args[:-1]]
        cases.append(self.form("otherwise", self(expr.args[-1].expr)))
        return self.form("cases", self.style["next case"].join(cases))


def _is_square(expr: Expr) -> bool:
    return (
        isinstance(expr, algebra.Dot | algebra.Inner) and not expr.rank and len({*expr.args}) == 1
    )


def _is_infix(expr: Expr) -> bool:
    return type(expr) in INFIX and not (isinstance(expr, algebra.Dot) and _is_square(expr))


def _is_divergence(expr: Expr) -> bool:
    return isinstance(expr, Div) or (
        isinstance(expr, algebra.Tr) and isinstance(expr.args[0], Grad)
    )


def _is_change(term: Expr) -> bool:
    """Whether a term is a time derivative, which leads its equation."""
    return any(isinstance(f, Rate) and rank(f) != 1 for f in sympy.Mul.make_args(term))
