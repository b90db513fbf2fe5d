"""How each symbol is written: Greek letters, subscripts, and the usual letters for laws."""

from dataclasses import replace

import sympy
from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.energy_law import EnergyLaw
from modelgen.discretize.formulas import P_REFERENCE
from modelgen.report.balances import plastic_multiplier, resistance
from modelgen.tensor.algebra import Cofactor, Dev, Sym
from modelgen.tensor.calculus import Grad
from modelgen.tensor.functions import MassAction
from modelgen.tensor.glyphs import Glyph, glyph
from modelgen.tensor.symbols import Identity, field, height, prestress, rank, up

ENERGY, POTENTIAL, DUAL, LOAD, INFLOW, DEFECT = (field(f"_{name}") for name in "FRQtgd")
NORMAL = field("_n", 1)
SHOWN = {name: field(f"_{name}", 2) for name in ("stress", "total_stress")}
# The report's own symbols: the usual name, and one for a model that has taken that.
OWN = {
    ENERGY: ("psi", "energy"),
    POTENTIAL: ("Phi", "dissipation"),
    DUAL: ("Phi_dual", "dual"),
    NORMAL: ("n", "e_n"),
    LOAD: ("traction", "load"),
    INFLOW: ("inflow", "influx"),
    DEFECT: ("defect", "remainder"),
    P_REFERENCE: ("p_0", "p_reference"),
    prestress: ("sigma_0", "prestress"),
    SHOWN["stress"]: ("sigma_eff", "effective"),
    SHOWN["total_stress"]: ("sigma_total", "total"),
}
# The letters of derived quantities, by the start of their names.
LETTERS = {
    "stress": "sigma",
    "restoring_force": "b",
    "local_mu": "psi",
    "conjugate": "psi",
    "microstress": "xi",
    "force": "f",
    "drive": "X",
    "resistance": "R",
    "yield": "Y",
    "supply": "S",
    "excess": "Delta",
    "flow": "j",
    "flux": "J",
    "wall_pressure": "Pi",
    "entropy": "s",
    "internal_energy": "e",
    "enthalpy": "h",
    "dissipation": "D",
    "drag_determinant": "d_A",
    "drag": "A",
}
MEANINGS = {
    ENERGY: "a term of the free energy",
    POTENTIAL: "a term of the dissipation potential",
    DUAL: "the Legendre dual of such a term, in the force R that resists its rate",
    Identity: "the identity",
    NORMAL: "the outward normal",
    up: "the unit vector that points upwards",
    height: "the coordinate that rises",
    prestress: "the effective stress that a case gives at zero displacement",
}
MATRIX, VECTOR, FIRST, SECOND = field("_A", 2), field("_a", 1), field("_a"), field("_b")
OPERATORS = {
    Sym(Grad(VECTOR)): "the symmetric part of the gradient of a",
    Dev(MATRIX): "the deviator of A",
    Cofactor(MATRIX): "det(A) times the inverse of the transpose of A",
    MassAction(FIRST, SECOND): "(a + b) log(1 + a / b) - a",
}
STEP = {sympy.Piecewise((1, FIRST < SECOND), (0, True)): "1 where this holds, and 0 elsewhere"}


def glyphs(system: System, law: EnergyLaw, named: list[Expr]) -> dict[Expr, Glyph]:
    """A distinct glyph for every symbol. Where two would be alike, the later keeps its name."""
    model, found = system.model, dict[Expr, Glyph]()

    def assign(symbol: Expr, name: str, otherwise: Glyph) -> None:
        wanted = glyph(name, rank(symbol))
        taken = replace(wanted, bold=False) in (replace(g, bold=False) for g in found.values())
        found[symbol] = replace(otherwise, bold=wanted.bold) if taken else wanted

    declared = (*model.defaults, *(variable.symbol for variable in model.variables), *named)
    for symbol in dict.fromkeys(declared):
        assign(symbol, str(symbol), Glyph(str(symbol)))
    rates = list(enumerate(model.declared_rates, 1))
    entries = {f"drag_{a}_{b}": f"_{i}{j}" for i, a in rates for j, b in rates}
    flowing = map(resistance, system.resistance.rules)
    for symbol in (*system.unknowns, *system.quantities, *flowing):
        if symbol not in found:
            name = str(symbol)
            start = next((key for key in LETTERS if f"{name}_".startswith(f"{key}_")), "")
            rest = name.removeprefix(start)
            assign(symbol, LETTERS.get(start, "") + (entries.get(name) or rest), Glyph(name))
    for variable in model.internals:
        assign(plastic_multiplier(variable), f"lambda_{variable}", glyph(f"multiplier_{variable}"))
    for symbol, (name, otherwise) in OWN.items():
        assign(symbol, name, glyph(otherwise))
    for mark in ("old", "mid", "change", "discrete"):
        found |= {
            marked: replace(found[plain], mark=mark) for plain, marked in getattr(law, mark).items()
        }
    return found


def legend(equations: sympy.Tuple) -> dict[Expr, str]:
    """What the symbols mean that are neither the model's own nor defined by an equation."""
    found = {symbol: what for symbol, what in MEANINGS.items() if equations.has(symbol)}
    found |= {use: what for use, what in OPERATORS.items() if equations.has(type(use))}
    branches = ({case.expr for case in part.args} for part in equations.atoms(sympy.Piecewise))
    return found | (STEP if {0, 1} in branches else {})
