"""Assemble generated functions: laws, and bodies that call them at chosen points in time."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import sympy
from sympy import Expr

from modelgen.declare.declaration import Term
from modelgen.derive.naming import Names
from modelgen.derive.reference import nonnegative_densities
from modelgen.derive.shorthands import varying_shorthands
from modelgen.derive.system import Quantity, System
from modelgen.discretize.guards import guarded
from modelgen.discretize.neat import Neatener
from modelgen.discretize.program import PARAMETERS, Call, Entry, Form, Routine, expressions
from modelgen.tensor.calculus import Rate
from modelgen.tensor.functions import Difference, Slope
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import Field, field, rank, varies

# A repeated expression with this many leaves gets a name.
WORTH_NAMING = 5


def verbatim(code: str, order: int = 0) -> sympy.Symbol:
    """A value that the runtime provides, printed as `code`."""
    return field(code, order)


def described(quantity: Quantity) -> str:
    """A law's title, with the labels of the terms that it came from."""
    labels = [repr(origin.label) for origin in quantity.origins if isinstance(origin, Term)]
    return quantity.title + f" (from {', '.join(dict.fromkeys(labels))})" * bool(labels)


def _name_if_repeated(part: Expr, count: int) -> str | None:
    if count == 1:
        return None
    if isinstance(part, Difference) and part.args[0].is_Symbol:
        return f"{part.args[0]}_excess"
    if part.is_Pow and not part.exp.is_Number:
        return "power"
    return "common" if size(part) >= WORTH_NAMING else None


class Library:
    """The constitutive laws of one module. A law that two schemes share is written once."""

    def __init__(self, system: System) -> None:
        self.model = system.model
        self.nonnegative = nonnegative_densities(self.model)
        self.neat = Neatener(system)
        self.laws: dict[str, Routine] = {}
        self._names = Names(())
        self._by_body: dict[Expr, str] = {}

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

    def heading(self, text: str, first: int) -> None:
        """Put a comment above the assignments from this one on."""
        self.comments |= dict.fromkeys(list(self.assignments)[first:], text)

    def let_form(self, name: str, value: Form | Expr, comment: str) -> sympy.Symbol:
        """Assign an equation, with a comment of its own."""
        symbol = self.names.field(name, 0)
        self.assignments[symbol], self.comments[symbol] = value, comment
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
        known = varying_shorthands(self.library.model)
        expr = self._named(expr, lambda part, _: known.get(part))
        return self._named(self.library.neat(expr), _name_if_repeated)

    def _named(self, expr: Expr, name_for: Callable[[Expr, int], str | None]) -> Expr:
        named: list[tuple[sympy.Symbol, Expr]] = []
        while True:
            wholes = [expr, *(value for _, value in named)]
            counts = Counter(p for whole in wholes for p in sympy.preorder_traversal(whole))
            names = {
                part: name
                for part, count in counts.items()
                if isinstance(part, Expr)
                and (name := name_for(part, count))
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
        return Routine(name, doc, tuple(arguments), tuple(reversed(kept)), result, self.comments)


class SystemBody(Body):
    """The body of a function that evaluates a system's quantities."""

    def __init__(self, library: Library, system: System) -> None:
        symbols = [*system.unknowns, *system.quantities]
        super().__init__(library, map(str, symbols))
        self.system = system
        self.rates = {Rate(f): type(f)(self.names.fresh(f"{f}_t")) for f in system.model.state}
        self.order = [*system.unknowns, *self.rates.values(), *system.quantities]

    def unpack(
        self, source: str, suffix: str = "", fields: Sequence[Expr] = ()
    ) -> dict[Expr, Expr]:
        """Each unknown, or each of these fields, read from the mapping `source`."""
        found = {}
        for f in fields or self.system.unknowns:
            found[f] = type(f)(self.names.fresh(f"{f}{suffix}")) if suffix else f
            self.assignments[found[f]] = Entry(source, str(f))
        return found

    def call(
        self,
        name: str,
        doc: str,
        value: Expr,
        point: "Point",
        extra: Mapping[Expr, Expr] | None = None,
        aliases: Collection[Expr] = (),
    ) -> Expr:
        """Make `value` a law, and call it at a point, with `extra` for further arguments."""
        if value == 0:
            return value
        extra = extra or {}
        law = self.library.law(
            name, doc, value.xreplace(self.rates), [*self.order, *extra], aliases
        )
        operands = [extra[a] if a in extra else point.value(a) for a in law.arguments[:-1]]
        return Call(law.name, rank(value), *operands, PARAMETERS)


class Point:
    """One instant of a step: the values of the unknowns, and the quantities computed from them."""

    def __init__(self, body: SystemBody, values: Mapping[Expr, Expr], suffix: str = "") -> None:
        self.body = body
        self.values = {**{rate: rate for rate in body.rates.values()}, **values}
        self.suffix = suffix

    def law(self, symbol: Expr) -> Expr:
        """The call that computes a quantity here."""
        quantity = self.body.system.quantities[symbol]
        return self.body.call(str(symbol), described(quantity), quantity.value, self)

    def define(self, symbol: Expr, value: Expr) -> None:
        """Give a quantity the value that a scheme chooses for it."""
        name = f"{symbol}{self.suffix}" if self.suffix else symbol
        self.values[symbol] = self.body.let(name, value)

    def value(self, symbol: Expr) -> Expr:
        if symbol not in self.values:
            self.define(symbol, self.law(symbol))
        return self.values[symbol]

    def evaluate(self, expr: Expr) -> Expr:
        """An expression of the system, at this instant."""
        library = self.body.library
        expr = library.neat(guarded(expr.xreplace(self.body.rates), library.nonnegative))
        symbols = [symbol for symbol in self.body.order if symbol in expr.free_symbols]
        return expr.xreplace({symbol: self.value(symbol) for symbol in symbols})
