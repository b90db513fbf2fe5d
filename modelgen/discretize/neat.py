"""Write a system's expressions briefly, in the model file's own names."""

from collections.abc import Callable, Iterator, Mapping

from sympy import Expr, Symbol

from modelgen.declare.declaration import Declaration
from modelgen.derive.shorthands import abbreviate, constant_shorthands, varying_shorthands
from modelgen.derive.system import System
from modelgen.tensor.algebra import Dev, Dot, Inner, Sym, Tr, Transpose, inner
from modelgen.tensor.calculus import Grad
from modelgen.tensor.finish import UNIAXIAL, finished
from modelgen.tensor.functions import Difference
from modelgen.tensor.gather import Gatherer
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import field, rank


class Neatener:
    """Gathers terms, and keeps whole the departure of a temperature or a potential, as T - T0.

    `definitions` gives each named constant in the shorter ones, longest first. `more` are further
    names to put in.
    """

    def __init__(self, system: System, more: Mapping[Expr, Expr] | None = None) -> None:
        model = system.model
        self.written_out = constant_shorthands(model)
        departures = {
            Difference(unknown, reference): unknown - reference
            for unknown, reference in system.laws.reference.items()
            if reference != 0 and unknown not in model.densities and not unknown.rank
        }
        values = {name: name for name in model.defaults} | self.written_out
        self._typical = {name: value.xreplace(model.defaults).n() for name, value in values.items()}
        further = {name: abbreviate(v, self.written_out) for name, v in (more or {}).items()}
        self._gather = Gatherer(self.written_out | departures | further)
        self.definitions: dict[Symbol, Expr] = {
            name: finished(value, self._typical)
            for name, value in reversed(self._gather.definitions.items())
            if name in self.written_out
        }

    def __call__(self, expr: Expr) -> Expr:
        expr = abbreviate(expr.xreplace(UNIAXIAL), self.written_out)
        return finished(self._gather(expr), self._typical)


class Shorthands:
    """Neatens, and puts in what the model file named among the expressions of its fields.

    `form` gives such an expression as it will be met, or None to leave it unnamed. `values` has
    them by name, shortest first.
    """

    def __init__(self, system: System, neat: Neatener, form: Callable[[Expr], Expr | None]) -> None:
        model, self._neat = system.model, neat
        taken = {*map(str, (*system.unknowns, *system.quantities, *model.defaults))}
        named = sorted(varying_shorthands(model).items(), key=lambda item: size(item[0]))
        self.values: dict[Symbol, Expr] = {
            field(name, rank(value)): met
            for value, name in named
            if name not in taken and (met := form(value)) is not None
        }
        uses = [use for name, value in self.values.items() for use in _uses(model, name, value)]
        # Where a deviator is its own, the plain name is kept.
        names = {value: name for name, value in reversed([*uses, *_squares(model)])}
        parts = {name: value for value, name in names.items() if value.is_Add or value.is_Mul}
        self._regather = Neatener(system, parts) if parts else None

    def __call__(self, expr: Expr) -> Expr:
        names = {value: name for name, value in self.values.items()}
        found = [self._neat(expr.xreplace(names))]
        if self._regather:
            whole = {value: name for value, name in names.items() if not value.is_Add}
            ways = dict.fromkeys((expr.xreplace(names), expr.xreplace(whole), expr))
            found += [self._regather(each).xreplace(names) for each in ways]
        return min(found, key=size)

    def definition(self, name: Symbol) -> Expr:
        """A shorthand in terms of the shorter ones."""
        earlier = list(self.values)[: list(self.values).index(name)]
        return self._neat(self.values[name].xreplace({self.values[n]: n for n in earlier}))


def _uses(model: Declaration, name: Symbol, value: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Expressions of a shorthand that fall apart when they are built, each with what it becomes."""
    operations: list[Callable[[Expr], Expr]] = [lambda a: a]
    if value.is_Mul and not rank(value):
        operations.append(lambda a: 1 / a)
    if value.is_Add and rank(value):
        operations.append(_square)
    if value.is_Add and rank(value) == 2:
        operations += [Tr, Dev, lambda a: _square(Dev(a)), lambda a: Dot(Transpose(a), a)]
        for rate in (rate for rate in model.declared_rates if rank(rate) == 1):
            yield _square(Dot(name, rate)), _square(Dot(value, rate))
            yield Dot(Transpose(name), Dot(name, rate)), Dot(Transpose(value), Dot(value, rate))
    yield from ((operation(name), operation(value)) for operation in operations)


def _squares(model: Declaration) -> Iterator[tuple[Expr, Expr]]:
    """The square of the strain less an internal variable, and of its deviator."""
    for z in model.internals if model.displacement is not None else ():
        if rank(z) == 2:
            elastic = Sym(Grad(model.displacement)) - z
            yield from ((Inner.unevaluated(e, e), _square(e)) for e in (elastic, Dev(elastic)))


def _square(tensor: Expr) -> Expr:
    return inner(tensor, tensor)
