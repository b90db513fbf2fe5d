"""The natural boundary conditions of the weak form."""

from collections.abc import Iterator

import sympy
from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.discretize.formulas import is_negative
from modelgen.report.equation import Equation, Section
from modelgen.report.symbols import INFLOW, LOAD, NORMAL
from modelgen.report.writer import Writer
from modelgen.spec import TRAITS
from modelgen.tensor.algebra import Dot


def boundary_terms(system: System, write: Writer) -> Section:
    """One for each balance that has a flux, or two if it matters how the wall moves."""
    found = [e for b in system.balances if b.flux != 0 for e in _terms(system, b, write)]
    text = (
        "Where no value is prescribed (Dirichlet), the weak form imposes these (Neumann). "
        "The traction and the inflow are zero unless the case gives them."
    )
    if system.wall_pressure:
        text += " A spatial wall is fixed in space, and a material wall moves with the skeleton."
    if system.heat and system.heat.advected:
        text += " What crosses a wall brings its enthalpy besides."
    return Section("Boundary terms", text, found)


def _terms(system: System, balance: Balance, write: Writer) -> Iterator[Equation]:
    traits, flux = TRAITS[balance.role], balance.flux
    given = LOAD if traits.takes_force else INFLOW if traits.takes_inflow else S.Zero
    if system.heat and balance.role == "temperature":
        flux -= sympy.Add(*(h * system.balance(d).flux for d, h in system.heat.advected.items()))
    walls = {"": flux}
    if system.wall_pressure and balance.carried != 0:
        walls = {", on spatial walls": flux, ", on material walls": flux - balance.carried}
    for where, crossing in walls.items() if flux != 0 else ():
        title, inward = f"{balance.title}{where}", _along_normal(write(-crossing))
        yield Equation(title, given, inward) if given else Equation(title, inward.as_coeff_Mul()[1])


def _along_normal(flux: Expr) -> Expr:
    sign = -1 if is_negative(flux) else 1
    return sign * Dot.unevaluated(sign * flux, NORMAL)
