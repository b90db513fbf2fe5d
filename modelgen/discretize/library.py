"""The laws of a generated module, and the assignments that make up a function."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import sympy
from sympy import Expr

from modelgen.declare.declaration import Term
from modelgen.derive.naming import Names
from modelgen.derive.reference import nonnegative_densities
from modelgen.derive.system import Quantity, System
from modelgen.discretize.formulas import in_ascii, plain, plain_law
from modelgen.discretize.guards import guarded
from modelgen.discretize.neat import Neatener, Shorthands
from modelgen.discretize.program import Form, Record, Routine, expressions
from modelgen.tensor.functions import Difference, Slope
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import Field, rank, varies

# A repeated expression with this many leaves gets a name.
WORTH_NAMING = 5
# In characters: what a docstring's line holds, and the longest formula that is of any help.
ONE_LINE, LONGEST_FORMULA = 87, 270


def _name_if_repeated(part: Expr, count: int) -> str | None:
    if count == 1:
        return None
    if isinstance(part, Difference) and part.args[0].is_Symbol:
        return f"{part.args[0]}_excess"
    if part.is_Pow and not part.exp.is_Number:
        return "power"
    return "common" if size(part) >= WORTH_NAMING else None


def provenance(quantity: Quantity) -> str:
    """The labels of the terms that a law came from, to follow its title."""
    terms = (origin for origin in quantity.origins if isinstance(origin, Term))
    # A supply, or the pressure, is labelled by its own name.
    own = str(quantity.symbol).removeprefix("supply_")
    labels = [repr(term.label) for term in terms if term.label != own or len(quantity.origins) > 1]
    return f" (from {', '.join(dict.fromkeys(labels))})" * bool(labels)


class Library:
    """The constitutive laws of one module. A law that two schemes share is written once."""

    def __init__(self, system: System) -> None:
        self.model = system.model
        self.nonnegative = nonnegative_densities(self.model)
        self.neat = Neatener(system)
        self.shorthands = Shorthands(system, self.neat, lambda v: guarded(v, self.nonnegative))
        self._in_formulas = Shorthands(system, self.neat, plain)
        self.laws: dict[str, Routine] = {}
        self._names = Names(())
        self._docs: dict[tuple[Expr, Expr], str] = {}
        self._by_body: dict[Expr, str] = {}

    def described(self, system: System, symbol: Expr) -> str:
        """A law's title, the labels of the terms that it came from, and its formula."""
        quantity = system.quantities[symbol]
        if (key := (symbol, quantity.value)) not in self._docs:
            title = quantity.title + provenance(quantity)
            formula = in_ascii(self._in_formulas(plain_law(system, symbol)))
            separator = ": " if len(title + formula) <= ONE_LINE else ".\n\n"
            self._docs[key] = title + (separator + formula) * (len(formula) <= LONGEST_FORMULA)
        return self._docs[key]

    def law(
        self,
        name: str,
        doc: str,
        value: Expr,
        order: Sequence[Expr],
        aliases: Collection[Expr] = (),
    ) -> Routine:
        """The function that computes `value`. `aliases` are further non-negative arguments."""
        if value not in self._by_body:
            taken = f"{name}_of" in self.laws
            name = self._names.fresh(f"projected_{name}_of" if taken else f"{name}_of")
            arguments = [symbol for symbol in order if symbol in value.free_symbols]
            body = Body(self, map(str, order))
            result = body.name_parts(guarded(value, [*self.nonnegative, *aliases]))
            self.laws[name] = body.routine(name, doc, [*arguments, "P"], result)
            self._by_body[value] = name
        return self.laws[self._by_body[value]]


class Body:
    """The assignments of one function."""

    def __init__(self, library: Library, taken: Iterable[str]) -> None:
        self.library = library
        self.names = Names(taken)
        self.assignments: dict[sympy.Symbol, Any] = {}
        self.comments: dict[sympy.Symbol, str] = {}
        self.equations: list[sympy.Symbol] = []

    def heading(self, text: str, first: int) -> None:
        """Put a comment above the assignments from this one on."""
        self.comments |= dict.fromkeys(list(self.assignments)[first:], text)

    def let_form(self, name: str, value: Form | Record | Expr, comment: str) -> sympy.Symbol:
        """Assign an equation, with a comment of its own."""
        symbol = self.names.field(name, 0)
        self.assignments[symbol], self.comments[symbol] = value, comment
        self.equations.append(symbol)
        return symbol

    def let(self, name: str | sympy.Symbol, value: Expr) -> Expr:
        """Assign the value to a symbol, or to a fresh name. Zero stays zero."""
        if value == 0:
            return value
        symbol = self.names.field(name, rank(value)) if isinstance(name, str) else name
        self.assignments[symbol] = value
        return symbol

    def name_parts(self, expr: Expr) -> Expr:
        """Name what the model file named, gather the rest, and name what is long and repeats."""
        shorthands = self.library.shorthands
        named = {name: self.names.field(str(name), rank(name)) for name in shorthands.values}
        self.assignments |= {named[n]: shorthands.definition(n).xreplace(named) for n in named}
        return self._named(shorthands(expr).xreplace(named))

    def name_repeats(self, result: Any) -> Any:
        """Name what is long and repeats among the expressions of a routine's result."""
        whole = sympy.Tuple(*expressions(result))
        named = dict(zip(whole, self._named(whole), strict=True))

        def rebuilt(part: Any) -> Any:
            if isinstance(part, dict):
                return {key: rebuilt(value) for key, value in part.items()}
            return named[part] if isinstance(part, Expr) else part

        return rebuilt(result)

    def _named(self, expr: Expr) -> Expr:
        named: list[tuple[sympy.Symbol, Expr]] = []
        while True:
            wholes = [expr, *(value for _, value in named)]
            counts = Counter(p for whole in wholes for p in sympy.preorder_traversal(whole))
            names = {
                part: name
                for part, count in counts.items()
                if isinstance(part, Expr)
                and (name := _name_if_repeated(part, count))
                and part not in wholes
                and (varies(part) or rank(part))
                and not part.has(Slope.ARGUMENT)
            }
            if not names:
                break
            part = max(names, key=lambda part: (size(part), str(part)))
            symbol = self.names.field(names[part], rank(part))
            expr = expr.xreplace({part: symbol})
            named = [(symbol, part), *((s, value.xreplace({part: symbol})) for s, value in named)]
        self.assignments.update(named)
        return expr

    def routine(self, name: str, doc: str, arguments: Sequence[str | Expr], result: Any) -> Routine:
        """The finished function, without the assignments that its result does not need."""
        needed = {symbol for expr in expressions(result) for symbol in expr.atoms(Field)}
        kept = []
        for symbol, value in reversed(self.assignments.items()):
            if symbol in needed:
                kept.append((symbol, value))
                needed |= {used for expr in expressions(value) for used in expr.atoms(Field)}
        parts = (tuple(arguments), tuple(reversed(kept)), result)
        return Routine(name, doc, *parts, self.comments, self.equations)
