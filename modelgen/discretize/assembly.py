"""Put a whole program together."""

from collections.abc import Iterable

from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.derive.shorthands import constant_shorthands
from modelgen.derive.system import System
from modelgen.discretize.builder import Library, SystemBody
from modelgen.discretize.description import describe
from modelgen.discretize.diagnostics import diagnostics
from modelgen.discretize.exact import exact, projected_system
from modelgen.discretize.implicit import implicit
from modelgen.discretize.midpoint import midpoint
from modelgen.discretize.presets import presets
from modelgen.discretize.program import Call, Program, Routine, expressions
from modelgen.discretize.solutions import solution_routine

# UFL's own estimate explodes on logarithms and powers. Degree 4 is exact for products of two
# quadratic fields, and gives the paper's energies to every printed digit.
QUADRATURE_DEGREE = 4


def discretize(system: System) -> Program:
    """The program that solves a system."""
    library = Library(system.model)
    # Written first, so that the laws stand in the order of the derivation.
    body = SystemBody(library, system)
    values = {s: quantity.value.xreplace(body.rates) for s, quantity in system.quantities.items()}
    names = {
        symbol: library.law(str(symbol), system.quantities[symbol].title, value, body.order).name
        for symbol, value in values.items()
    }
    projected = projected_system(system)
    schemes = (midpoint(library, system), implicit(library, system), exact(library, projected))
    others = diagnostics(library, system)
    solutions = {s.name: solution_routine(library, system, s) for s in system.model.manufactured}
    used = {*names.values(), *_called([*schemes, *others])}
    return Program(
        spec=describe(system, projected),
        doc=system.model.doc,
        physics=_physics(system.model),
        quadrature_degree=QUADRATURE_DEGREE,
        constants=constant_shorthands(system.model),
        laws=tuple(law for name, law in library.laws.items() if name in used),
        law_names=names,
        schemes=schemes,
        diagnostics=others,
        solutions=solutions,
        presets=presets(system),
    )


def _physics(model: Declaration) -> tuple[Expr, ...]:
    parts = [model.free_energy, model.dissipation_potential]
    parts += [variable.reference for variable in model.variables]
    parts += [part for c in model.constraints for part in (c.density, c.flux, c.source)]
    parts += [model.carriers[label] for label in sorted(model.carriers)]
    return tuple(parts)


def _called(routines: Iterable[Routine]) -> set[str]:
    parts = [(routine.result, [value for _, value in routine.assignments]) for routine in routines]
    return {call.name for expr in expressions(parts) for call in expr.atoms(Call)}
