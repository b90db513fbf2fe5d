"""The midpoint scheme, and its energy law."""

from collections.abc import Mapping

import sympy
from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.energy_law import EnergyLaw
from modelgen.discretize.formulas import plain
from modelgen.report.equation import Equation, Section
from modelgen.report.writer import Writer
from modelgen.tensor.calculus import Rate, is_affine, partial, variables
from modelgen.tensor.functions import LogSlope, MeanValue, PowerSlope, Slope
from modelgen.tensor.simplify import terms

STEP = sympy.Symbol("dt")


def time_scheme(system: System, law: EnergyLaw, write: Writer, code: Mapping[str, str]) -> Section:
    """`code` is the source of each generated function."""
    found = [
        Equation(
            "Rate over a step", Rate(f), law.change[f] / STEP, code=code["midpoint"] * (i == 0)
        )
        for i, f in enumerate(system.model.state)
    ]
    text = "The scheme midpoint takes the system at the middle of a step of length dt."
    if system.model.displacement is not None:
        text += " A stabilization a adds a/2 times the change of the stress to its mean."
    if late := [str(b.field) for b in system.balances if b.at_end]:
        text += f" The balance of {', '.join(late)} is taken at the end of the step."
    if forces := [force for force in system.forces.values() if force in law.definitions]:
        text += (
            " A nonlinear force is expanded about the old state, marked n, to first order in the "
            "change over the step."
        )
    for force in forces:
        value = write.without_shorthands(law.definitions[force])
        source = code.get(f"linearized_{force}_of", "")
        title = f"{system.quantities[force].title}, linearized"
        found.append(Equation(title, force, value, code=source))
    return Section("Time scheme", text, found)


def discrete_energy_law(system: System, law: EnergyLaw, write: Writer, defect: Expr) -> Section:
    """`defect` is the symbol for what the midpoint scheme leaves over."""
    title = "Discrete energy law"
    if system.heat:
        text = (
            "The balance of energy, tested with 1, and the force balances, tested with their "
            "rates, add up to the first law. So every scheme changes the energy by exactly what is "
            "supplied."
        )
        return Section(title, text)
    text = (
        "Over a step, the energy changes by what is supplied, less the dissipation and what the "
        "scheme damps"
    )
    if law.defect == 0:
        return Section(title, f"{text}. For this model, that holds exactly at mid-step.")
    text += (
        ", plus dt times the integral of the defect, which is of second order. A discrete "
        "gradient, marked with a tilde, gives the exact change of the energy; for a linear law it "
        "is the value at mid-step. The scheme exact uses these as its forces, and has no defect."
    )
    found, complete = [], True
    for variable, symbol in system.gradients.items():
        marked = law.discrete.get(symbol)
        if marked is None or (
            is_affine(system.inline(symbol), system.state) and not law.defect.has(marked)
        ):
            continue
        if (value := _plain_gradient(system, law, variable, marked)) is None:
            complete = False
            continue
        name = system.quantities[symbol].title
        name = f"Discrete gradient: {name[0].lower()}{name[1:]}"
        found.append(Equation(name, marked, write.without_shorthands(value)))
    if not complete:
        text += (
            " Those that are not shown follow from product and chain rules for differences, and "
            "stand in the generated module."
        )
    return Section(title, text, [*found, Equation("Defect", defect, plain(law.defect))])


def _plain_gradient(system: System, law: EnergyLaw, variable: Expr, marked: Expr) -> Expr | None:
    """A discrete gradient as a polynomial or as one difference quotient, if it is either."""
    value, parts = law.definitions[marked], terms(system.model.free_energy)
    if not value.has(LogSlope, PowerSlope, Slope, MeanValue):
        return value
    nonlinear = [term for term in parts if not is_affine(term, [variable])]
    energy = sympy.Add(*(term for term in nonlinear if variable in variables(term)))
    linear = partial(sympy.Add(*parts) - energy, variable)
    if variable not in law.old or variables(energy) != {variable} or len(variables(linear)) > 1:
        return None
    quotient = (energy - energy.xreplace(law.old)) / (variable - law.old[variable])
    return quotient + (linear + linear.xreplace(law.old)) / 2
