"""The derivation as plain data, in SymPy's own syntax and the model's own names."""

from typing import Any

from sympy import Expr

from modelgen.derive.linear import linearize
from modelgen.derive.manufactured import sources
from modelgen.derive.system import Balance, System, inline
from modelgen.discretize.energy_law import energy_law
from modelgen.tensor.calculus import Div, Grad, partial
from modelgen.tensor.simplify import tidy

FORMAT = 1


def as_data(system: System) -> dict[str, Any]:
    """`pressure`, `potentials` and `rates` are written out; the rest may name `quantities`."""
    model, law, linear = system.model, energy_law(system), linearize(system)
    declared = system.declared
    potentials = {
        d: tidy(partial(declared.free_energy, d))
        - Div(tidy(partial(declared.free_energy, Grad(d))))
        for d in model.densities
    }
    solved = {
        mu: potentials[d] - (system.potentials[d] - mu) for d, mu in system.laws.unknowns.items()
    }
    but = {s: q for s, q in system.quantities.items() if s not in model.densities}

    def written(expr: Expr) -> Expr:
        return inline(expr, but).xreplace(solved).xreplace(model.constants)

    pressure = written(system.pressure)
    return {
        "format": FORMAT,
        "model": model.name,
        "parameters": {str(parameter.symbol): parameter.default for parameter in model.parameters},
        "unknowns": list(map(str, system.unknowns)),
        "pressure": str(tidy(pressure) if system.laws.closed_forms else pressure),
        "potentials": _texts(potentials),
        "rates": _texts(
            {
                rate: written(value) if system.laws.formulation.driven else system.inline(value)
                for rate, value in system.rates.items()
            }
        ),
        "quantities": _texts(
            {**model.constants, **{s: q.value for s, q in system.quantities.items()}}
        ),
        "force_balances": _balances(system.force_balances),
        "balances": _balances(system.balances),
        "linearization": _balances(linear.balances),
        "linearization_in_pressure": linear.in_pressure and _balances(linear.in_pressure),
        "midpoint": _texts(law.definitions),
        "defect": "0" if system.heat else str(law.defect),
        "manufactured": {
            solution.name: {
                str(field): [str(tidy(part)) for part in source]
                if source.is_Matrix
                else str(tidy(source))
                for field, source in sources(system, solution).items()
            }
            for solution in model.manufactured
        },
    }


def _texts(values: dict[Expr, Expr]) -> dict[str, str]:
    return {str(key): str(value) for key, value in values.items()}


def _balances(balances: tuple[Balance, ...]) -> dict[str, dict[str, str]]:
    """Each as the parts of Dt(storage) + value + div(flux) = 0."""
    return {
        str(b.field): {"storage": str(b.storage), "value": str(b.value), "flux": str(b.flux)}
        for b in balances
    }
