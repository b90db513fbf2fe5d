"""Generated functions that call a system's laws at chosen points in time."""

from collections.abc import Collection, Mapping, Sequence

import sympy
from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.guards import guarded
from modelgen.discretize.library import Body, Library
from modelgen.discretize.program import PARAMETERS, Call, Entry
from modelgen.tensor.calculus import Rate
from modelgen.tensor.symbols import field, rank


def verbatim(code: str, order: int = 0) -> sympy.Symbol:
    """A value that the runtime provides, printed as `code`."""
    return field(code, order)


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
        system = self.body.system
        doc = self.body.library.described(system, symbol)
        return self.body.call(str(symbol), doc, system.quantities[symbol].value, self)

    def define(self, symbol: Expr, value: Expr) -> None:
        """Give a quantity the value that a scheme chooses for it."""
        name = f"{symbol}{self.suffix}" if self.suffix else symbol
        if symbol in self.body.system.on_edges:
            value = Call("P.space.on_edges", 1, value)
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
