"""The midpoint scheme's discrete energy identity, and its defect."""

from dataclasses import dataclass

import sympy
from sympy import Expr

from modelgen.derive.forces import flux_weight
from modelgen.derive.naming import Names
from modelgen.derive.system import System
from modelgen.discretize.exact import discrete_gradient
from modelgen.discretize.midpoint import is_linearized, linearized
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Dt, Grad, is_affine
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import rank


@dataclass(frozen=True)
class EnergyLaw:
    """E(new) - E(old) + dt (dissipation + stabilization - supplies) = dt * integral of `defect`.

    Each of `old`, `mid` and `change` maps a field to its symbol for that value; a bare field is
    the new value. `discrete` names the discrete gradients, and `definitions` gives them and the
    linearized forces. Every other quantity in `defect` has the value that the scheme gives it.
    """

    old: dict[Expr, Expr]
    mid: dict[Expr, Expr]
    change: dict[Expr, Expr]
    discrete: dict[Expr, Expr]
    definitions: dict[Expr, Expr]
    defect: Expr


def energy_law(system: System) -> EnergyLaw:
    """Test each balance with its discrete gradient, and add them up.

    That gives the exact change of energy. What is left is the difference between those gradients
    and the forces that the scheme uses, times the motions that they act on.
    """
    model = system.model
    names = Names(map(str, (*system.unknowns, *system.quantities)))
    old, mid, change = (
        {
            field: type(field)(names.fresh(f"{field}_{suffix}"))
            for field in (*model.state, *(f for f in system.state if f not in model.state))
        }
        for suffix in ("old", "mid", "change")
    )
    discrete, definitions, defect = {}, {}, []
    for variable, symbol in system.gradients.items():
        if symbol in system.quantities:
            discrete[symbol] = names.field(f"discrete_{symbol}", rank(symbol))
            definitions[discrete[symbol]] = discrete_gradient(
                system, variable, {f: old[f] for f in system.state}
            )
            own_unknown = system.potentials.get(variable, symbol) != symbol
            if (variable not in model.densities or own_unknown) and not is_affine(
                system.inline(symbol), model.state
            ):
                defect.append(inner(discrete[symbol] - symbol, Dt(variable)))
    for constraint in model.constraints:
        density = constraint.field
        force, potential, balance = (
            system.forces[density],
            system.potentials[density],
            system.balance(density),
        )
        if is_linearized(system, force):
            definitions[force] = linearized(system.inline(force), change).xreplace(old)
        if potential in discrete:
            weight = flux_weight(constraint).xreplace(mid)
            mismatch = weight * Grad(discrete[potential]) - force
            velocity = balance.flux / weight
            defect += [
                tidy(inner(mismatch, velocity)),
                (potential - discrete[potential]) * balance.value,
            ]
    return EnergyLaw(old, mid, change, discrete, definitions, sympy.Add(*defect))
