"""What the equations take to be smooth, beyond what the energy makes so."""

from collections.abc import Collection, Iterator

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.declare.location import Location
from modelgen.tensor.calculus import Grad, jumps_in_space
from modelgen.tensor.symbols import Coordinate


def may_step(expr: Expr) -> bool:
    """Whether the expression jumps in space, or is written as a rounded jump is.

    A rounded step that is narrower than a cell is a jump to the mesh.
    """
    divisors = (power.base for power in expr.atoms(sympy.Pow) if power.exp.is_negative)
    rounded = (*expr.atoms(sympy.tanh, sympy.erf, sympy.atan), *divisors)
    return jumps_in_space(expr) or any(part.has(Coordinate) for part in rounded)


def is_differentiated(model: Declaration, field: sympy.Symbol) -> bool:
    """Whether a dissipation, a supply or a constraint holds the field's gradient."""
    return any(value.has(Grad(field)) for _, value, _ in _outside_the_energy(model))


def check_gradients(model: Declaration, jumping: Collection[sympy.Symbol]) -> None:
    """Refuse a gradient that, taken cell by cell, would miss what lies between the cells."""
    for subject, value, location in _outside_the_energy(model):
        for gradient in sorted(value.atoms(Grad), key=sympy.default_sort_key):
            (operand,) = gradient.args
            if operand.has(Grad):
                raise location.error(
                    f"{subject}: {gradient} is a second derivative, which the elements do not "
                    "have. Write a diffusion as a flux with a dissipation, and a force as an energy"
                )
            if operand in jumping:
                raise location.error(
                    f"{subject}: {operand} may jump from cell to cell, so {gradient} would miss "
                    f"part of its change. Give {gradient} an energy, which makes it continuous"
                )


def _outside_the_energy(model: Declaration) -> Iterator[tuple[str, Expr, Location]]:
    for term in model.dissipation:
        yield f"dissipation term {term.label!r}", term.value, term.location
    for term in model.supplies:
        yield f"the supply of {term.label}", term.value, term.location
    for law in model.constraints:
        for part in (law.flux, law.source):
            yield f"the constraint of {law.field}", part, law.location
