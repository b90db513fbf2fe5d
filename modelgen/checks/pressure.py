"""Warn where what a case calls `p` cannot be a pore pressure."""

from sympy import S

from modelgen.derive.formulation import pointwise_densities
from modelgen.derive.pressure import pressure
from modelgen.derive.reference import reference_state
from modelgen.derive.system import System
from modelgen.tensor.calculus import derivative, limit_at, partial
from modelgen.tensor.simplify import tidy
from modelgen.units import parse_unit


def check_pressure(system: System) -> None:
    """A pore pressure is in pascals, and answers a small change of the fluid at first order."""
    model = system.declared
    named = [v for v in model.variables if "p" in (v.symbol.name, v.potential)]
    for variable in named:
        if variable.potential and variable.unit and parse_unit(variable.unit).dimensionality:
            variable.location.warn(
                f"p is the potential of {variable.symbol}, an energy per {variable.unit} m^3, and "
                "so no pressure. Only a volume fraction has a pressure for its potential"
            )
    flowing = [d for d in pointwise_densities(model) if model.constraint(d).flux != 0]
    if named or model.pressure or not flowing or len(flowing) < len(model.densities):
        return
    law = pressure(model, {d: partial(model.free_energy, d) for d in model.densities})
    reference = reference_state(model)
    slopes = (limit_at(tidy(derivative(law, {d: S.One})), reference) for d in flowing)
    if all(tidy(slope) == 0 for slope in slopes) and all(reference[d] == 0 for d in flowing):
        variable = model.variable(flowing[0])
        if variable.potential is None:
            variable.location.warn(
                f"p has no slope in {variable.symbol} at the reference state, so it is no pore "
                f"pressure. If {variable.symbol} is a fluid content, its potential is one: declare "
                f'it as density("{variable.symbol}", reference=0, potential="p")'
            )
