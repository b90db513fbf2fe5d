"""The reference state, and departures from it that lose no digits."""

from collections.abc import Mapping

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import variables
from modelgen.tensor.functions import Difference, Positive
from modelgen.tensor.secant import Secant
from modelgen.tensor.simplify import is_factor, tidy
from modelgen.tensor.symbols import rank


def singular_at_zero(model: Declaration) -> list[sympy.Symbol]:
    """The densities whose logarithm, fractional power or inverse the model takes."""
    operands = set()
    for term in (*model.energy, *model.dissipation):
        operands |= {call.args[0] for call in term.value.atoms(sympy.log)}
        operands |= {power.base for power in term.value.atoms(sympy.Pow) if is_singular(power)}
    bases = {f.as_base_exp()[0] for operand in operands for f in sympy.Mul.make_args(operand)}
    return [density for density in model.densities if density in bases]


def nonnegative_densities(model: Declaration) -> list[sympy.Symbol]:
    """The densities for which a negative value has no meaning."""
    moved = [c.field for c in model.constraints if is_factor(c.field, c.flux)]
    return [d for d in model.densities if d in moved or d in singular_at_zero(model)]


def is_singular(power: Expr) -> bool:
    """Whether a power is anything but a polynomial in its base."""
    return not (power.exp.is_Integer and power.exp.is_positive)


def reference_state(model: Declaration) -> dict[Expr, Expr]:
    """Each field's reference value, kept off zero where the energy is singular there."""
    singular = singular_at_zero(model)
    divisors = {p.base for p in model.free_energy.atoms(sympy.Pow) if p.exp.is_negative}
    state = {}
    for variable in model.variables:
        may_vanish = variable.symbol in singular and not variable.reference.is_positive
        may_vanish = may_vanish and variable.reference not in divisors
        state[variable.symbol] = Positive(variable.reference) if may_vanish else variable.reference
    return {field: state[field] for field in model.state}


def departure(scalar: Expr, reference: Mapping[Expr, Expr]) -> Expr:
    """The scalar less its reference value, as slopes times the departures of the fields.

    A load of 10 kPa changes the density of water in its sixth digit and the energy in its
    twelfth, so subtracting two values would leave round-off.
    """
    secant = Secant(reference)
    total = []
    for variable in sorted(variables(scalar), key=sympy.default_sort_key):
        if variable.has(*reference):
            base = variable.xreplace(reference).replace(Positive, lambda value: value)
            change = variable - base if rank(variable) or base == 0 else Difference(variable, base)
            total.append(inner(tidy(secant.partial(scalar, variable)), change))
    return sympy.Add(*total)
