"""Warn where `mass_action` lacks the factor that the potentials have."""

import sympy
from sympy import Expr, S

from modelgen.derive.system import System
from modelgen.tensor.calculus import partial
from modelgen.tensor.functions import MassAction
from modelgen.tensor.simplify import expand_logs, terms, tidy


def check_kinetics(system: System) -> None:
    """With potentials R T log(c), the potential of dissipation must be R T mass_action(...).

    Otherwise the equilibrium is right, but each order of reaction is R T times too large.
    """
    model = system.model
    for term in model.dissipation:
        for call in sorted(term.value.atoms(MassAction), key=str):
            rate, backward = call.args
            factor = tidy(term.value.xreplace({call: S.One}) - term.value.xreplace({call: S.Zero}))
            for constraint in map(model.constraint, model.densities) if rate in model.rates else ():
                density, made = constraint.field, partial(constraint.source, rate)
                weight = _log_coefficient(system.inline(system.gradients[density]), density)
                if made == 0 or weight == 0 or tidy(weight / factor) == 1:
                    continue
                # Densities by mass have other weights, but still give whole orders.
                order, given = (
                    tidy(made * weight / factor),
                    backward.as_powers_dict().get(density, 0),
                )
                if not order.is_Integer or (order > 0 and order != given):
                    term.location.warn(
                        f"dissipation term {term.label!r} does not give the law of mass action: "
                        f"the potential of {density} is {weight} * log({density}), but mass_action "
                        f"has the factor {factor}. The equilibrium is right, but the rates are not"
                    )
                    break


def _log_coefficient(potential: Expr, density: Expr) -> Expr:
    log = sympy.log(density)
    parts = (
        part / log for part in terms(expand_logs(potential)) if log in sympy.Mul.make_args(part)
    )
    return tidy(sympy.Add(*parts))
