"""Expressions in LaTeX."""

from collections.abc import Mapping

from sympy import Expr

from modelgen.tensor.glyphs import GREEK, Glyph
from modelgen.tensor.notation import Notation
from modelgen.tensor.styles import LATEX


class Latex(Notation):
    """The notation with stacked fractions, and with bold letters for tensors."""

    def __init__(self, glyphs: Mapping[Expr, Glyph]) -> None:
        super().__init__(LATEX, glyphs)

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
