"""Write a system's expressions briefly, in the model file's own names."""

from collections.abc import Mapping

import sympy
from sympy import Expr, Symbol

from modelgen.derive.shorthands import abbreviate, constant_shorthands, varying_shorthands
from modelgen.derive.system import System
from modelgen.tensor.algebra import Dev, Tr, inner
from modelgen.tensor.finish import UNIAXIAL, finished
from modelgen.tensor.functions import Difference
from modelgen.tensor.gather import Gatherer
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import field, rank


class Neatener:
    """Gathers terms, and keeps whole the departure of a temperature or a potential, as T - T0.

    `definitions` gives each named constant in the shorter ones, longest first. `shorthands` gives
    what the model file named among the expressions of its fields, shortest first.
    """

    def __init__(self, system: System) -> None:
        model = system.model
        self.written_out = constant_shorthands(model)
        departures = {
            Difference(unknown, reference): unknown - reference
            for unknown, reference in system.laws.reference.items()
            if reference != 0 and unknown not in model.densities and not unknown.rank
        }
        self._typical = {symbol: sympy.N(value) for symbol, value in model.defaults.items()}
        self._typical |= {n: v.xreplace(self._typical).n() for n, v in self.written_out.items()}
        self._gather = Gatherer(self.written_out | departures)
        self.definitions: dict[Symbol, Expr] = {
            name: finished(value, self._typical)
            for name, value in reversed(self._gather.definitions.items())
            if name in self.written_out
        }
        taken = {*map(str, (*system.unknowns, *system.quantities, *self._typical))}
        self.shorthands: dict[Symbol, Expr] = {
            field(name, rank(value)): value
            for value, name in sorted(varying_shorthands(model).items(), key=lambda n: size(n[0]))
            if name not in taken
        }
        sums = self._sums()
        self._regather = Gatherer(self.written_out | departures | sums) if sums else self._gather

    def __call__(self, expr: Expr) -> Expr:
        return finished(self._gather(self._abbreviated(expr)), self._typical)

    def with_shorthands(self, expr: Expr, forms: Mapping[Symbol, Expr] | None = None) -> Expr:
        """The same, with `shorthands` put in. `forms` are their values as they stand in `expr`."""
        values = forms or self.shorthands
        named = expr.xreplace({value: name for name, value in values.items()})
        found = [self(named)]
        if self._regather is not self._gather:
            whole = expr.xreplace({v: n for n, v in values.items() if not (rank(v) and v.is_Add)})
            found += [
                finished(self._regather(self._abbreviated(each)), self._typical)
                for each in dict.fromkeys((named, whole, expr))
            ]
        return min(found, key=size)

    def _abbreviated(self, expr: Expr) -> Expr:
        return abbreviate(expr.xreplace(UNIAXIAL), self.written_out)

    def _sums(self) -> dict[Expr, Expr]:
        """A named sum of tensors is multiplied out wherever it is used. These gather it again."""
        found: dict[Expr, Expr] = {}
        for name, value in self.shorthands.items():
            if rank(value) and value.is_Add:
                found |= {name: value, inner(name, name): inner(value, value)}
            if rank(value) == 2 and value.is_Add:
                found |= {Tr(name): Tr(value), Dev(name): Dev(value)}
                found[inner(Dev(name), Dev(name))] = inner(Dev(value), Dev(value))
        # Where a deviator is its own, the plain name is kept.
        names = {abbreviate(v, self.written_out): n for n, v in reversed(found.items()) if v.is_Add}
        return {name: value for value, name in names.items()}
