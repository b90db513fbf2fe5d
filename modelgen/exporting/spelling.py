"""Print a program's expressions as a script has them: its parameters are globals."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import sympy
from sympy import Expr

from modelgen.derive.naming import Names
from modelgen.discretize.builder import verbatim
from modelgen.discretize.program import PARAMETERS, Call, Program, Record, Routine
from modelgen.emit.function import routine_source
from modelgen.emit.printer import Printer
from modelgen.tensor.functions import Difference
from modelgen.tensor.symbols import Leaf, t

SCRIPT = "script."
TEST = "TestFunction(space)"


def own(code: str, order: int = 0) -> sympy.Symbol:
    """A piece of the script's own code, within an expression."""
    return verbatim(SCRIPT + code, order)


def integral(integrand: Expr, measure: str) -> Record:
    """A form, on a measure that is given as code."""
    return Record("integral", {}, (integrand, own(measure)))


class Geometry(NamedTuple):
    """Tensors have `size` rows, and are `padded` if the mesh has fewer dimensions.

    The unknowns are `as_split` if the parts of the mixed function are those tensors already. With a
    symmetry, every integral is `weighted`.
    """

    size: int
    padded: bool
    as_split: bool
    weighted: bool


class Speller(Printer):
    """Keeps the model's names clear of those that the script has `taken`.

    Each new global starts with `prefix`.
    """

    def __init__(
        self, program: Program, taken: Collection[str], geometry: Geometry, prefix: str = ""
    ) -> None:
        self.names, self._prefix = Names(taken), prefix
        symbols = [*(p.name for p in program.spec.parameters), *map(str, program.constants)]
        self.globals = {name: prefix + name for name in symbols if name not in taken}
        self.names.taken |= set(self.globals.values())
        self.globals |= {name: self.names.fresh(f"{name}_") for name in symbols if name in taken}
        super().__init__(program.constants, self.names.taken)
        self.geometry, self.weight = geometry, "ring * " * geometry.weighted

    def fresh(self, *words: str) -> str:
        """A new global's name. Nothing of a case's text but its letters and digits gets into it."""
        plain = "_".join(re.findall("[A-Za-z0-9]+", " ".join(words)))
        self.taken.add(name := self.names.fresh(self._prefix + plain[:40]))
        return name

    def padded(self, vector: str) -> str:
        """Code for a vector along the mesh, as one of the model's."""
        return f"padded({vector})" if self.geometry.padded else vector

    def fields(self, function: str) -> str:
        """Code for the unknowns in a function, or in the test function."""
        if not self.geometry.as_split:
            return f"fields({function})"
        return "TestFunctions(space)" if function == TEST else f"split({function})"

    def function(self, routine: Routine) -> str:
        """The source of one function."""
        arguments = tuple(a for a in routine.arguments if a not in ("P", PARAMETERS))
        return routine_source(replace(routine, arguments=arguments), self)

    def data(self, value: Any) -> str:
        if isinstance(value, Record) and value.kind == "integral":
            integrand, measure = map(self.data, value.positional)
            return f"{integrand} * {self.weight}{measure}"
        if isinstance(value, Record) and value.kind == "fields":
            return self.fields(*value.positional)
        return super().data(value).replace("P.space.", "")

    def expression(self, expr: Any) -> str:
        if isinstance(expr, sympy.Tuple):
            return (
                ", ".join(map(self.expression, expr))
                if expr[1:]
                else f"({self.expression(expr[0])},)"
            )
        return super().expression(expr)

    def _symbol(self, symbol: sympy.Symbol) -> str:
        if symbol.name.startswith(SCRIPT):
            return str(symbol.name.removeprefix(SCRIPT))
        text = super()._symbol(symbol)
        if isinstance(symbol, Leaf) or symbol == t:
            return text
        if text.endswith("dx") and symbol.name not in self.globals:
            return f"{self.weight}dx"
        return self.globals[symbol.name] if text == f"P.{symbol.name}" else text

    def _operator(self, expr: Any) -> str:
        if isinstance(expr, Difference):
            first, second = map(self.expression, expr.args)
            return f"({first} - ({second}))"
        if isinstance(expr, Call) and expr.name == "component":
            return "{}[{}]".format(*map(self.expression, expr.operands))
        if isinstance(expr, Call) and expr.name == "in_mesh" and not self.geometry.padded:
            return self.expression(*expr.operands)
        if isinstance(expr, Call):
            return self._call(expr.name, *(a for a in expr.operands if a != PARAMETERS))
        return super()._operator(expr)
