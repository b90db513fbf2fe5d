"""Warn where what a case calls `p` cannot be a pore pressure."""

from sympy import S

from modelgen.derive.formulation import pointwise_densities
from modelgen.derive.pressure import pressure
from modelgen.derive.reference import nonnegative_densities, reference_state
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
    if named or model.pressure or not flowing:
        return
    law = pressure(model, {d: partial(model.free_energy, d) for d in model.densities})
    reference = reference_state(model)
    unnamed = [d for d in flowing if reference[d] == 0 and model.variable(d).potential is None]
    flat = [d for d in unnamed if tidy(limit_at(tidy(derivative(law, {d: S.One})), reference)) == 0]
    # Beside other fluids, a species that is absent at the reference need not press.
    if flat != flowing:
        flat = [density for density in flat if density not in nonnegative_densities(model)]
    if flat:
        model.variable(flat[0]).location.warn(
            f"p has no slope in {flat[0]} at the reference state, so it is no pore pressure. If "
            f"{flat[0]} is a fluid content, its potential is one: declare it as "
            f'density("{flat[0]}", reference=0, potential="p")'
        )
