"""How each symbol is written: Greek letters, subscripts, and the usual letters for laws."""

from collections.abc import Mapping
from dataclasses import replace

import sympy
from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.energy_law import EnergyLaw
from modelgen.discretize.formulas import P_REFERENCE
from modelgen.report.balances import plastic_multiplier, resistance
from modelgen.tensor.algebra import Cofactor, Dev, Sym
from modelgen.tensor.functions import MassAction
from modelgen.tensor.glyphs import Glyph, glyph
from modelgen.tensor.notation import Notation
from modelgen.tensor.styles import TEXT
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
    Identity: "is the identity",
    up: "points upwards",
    height: "is the coordinate that rises",
    NORMAL: "is the outward normal",
    prestress: "is the effective stress that a case gives at zero displacement",
    ENERGY: "is a term of the free energy",
    POTENTIAL: "is a term of the dissipation potential",
    DUAL: "is the Legendre dual of such a term, in the force that resists its rate",
}
OPERATORS = {
    Sym: "ε( ) is the symmetric gradient",
    Dev: "dev is the deviator",
    MassAction: "mass_action(r, b) is (r + b) log(1 + r / b) - r",
    Cofactor: "cofactor(A) is det(A) times the inverse of A's transpose",
}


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


def legend(equations: sympy.Tuple, known: Mapping[Expr, Glyph]) -> str:
    """What the symbols mean that are neither the model's own nor defined by an equation."""
    text = Notation(TEXT, known)
    parts = [f"{text(symbol)} {what}" for symbol, what in MEANINGS.items() if equations.has(symbol)]
    parts += [what for kind, what in OPERATORS.items() if equations.has(kind)]
    if any({case.expr for case in p.args} == {0, 1} for p in equations.atoms(sympy.Piecewise)):
        parts.append("a condition in square brackets is 1 where it holds, and 0 elsewhere")
    return f"Here {'; '.join(parts)}."
