"""Names for derived quantities that cannot clash with the model's own."""

from collections.abc import Collection, Iterable

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.derive.system import Origin, Quantity, inline
from modelgen.tensor.symbols import field, rank


class Names:
    """Hands out each name once."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def fresh(self, name: str) -> str:
        candidate, count = name, 1
        while candidate in self.taken:
            count += 1
            candidate = f"{name}_{count}"
        self.taken.add(candidate)
        return candidate

    def field(self, name: str, order: int) -> sympy.Symbol:
        return field(self.fresh(name), order)


class Glossary:
    """The quantities that a derivation has named so far, in order."""

    def __init__(self, model: Declaration) -> None:
        declared = [*model.defaults, *(variable.symbol for variable in model.variables)]
        potentials = [variable.potential for variable in model.variables if variable.potential]
        self.names = Names([*map(str, declared), *potentials])
        self.quantities: dict[sympy.Symbol, Quantity] = {}

    def define(
        self, name: str | sympy.Symbol, value: Expr, title: str, origins: Iterable[Origin] = ()
    ) -> Expr:
        """A symbol that stands for the value; zero stays zero."""
        if value == 0:
            return value
        symbol = self.names.field(name, rank(value)) if isinstance(name, str) else name
        self.quantities[symbol] = Quantity(symbol, value, title, tuple(origins))
        return symbol

    def inline(self, expr: Expr, but: Collection[Expr] = ()) -> Expr:
        return inline(expr, {s: q for s, q in self.quantities.items() if s not in but})
