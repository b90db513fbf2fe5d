"""How each symbol is written: Greek letters, subscripts, and the usual letters for laws."""

from dataclasses import replace

from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.energy_law import EnergyLaw
from modelgen.tensor.glyphs import Glyph, glyph
from modelgen.tensor.symbols import rank

# The letters of derived quantities, by the start of their names.
LETTERS = {
    "stress": "sigma",
    "restoring_force": "b",
    "local_mu": "m",
    "microstress": "xi",
    "force": "f",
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


def glyphs(system: System, law: EnergyLaw, constants: list[Expr]) -> dict[Expr, Glyph]:
    """A distinct glyph for every symbol. Where two would be alike, the later keeps its name."""
    model, found = system.model, dict[Expr, Glyph]()

    def assign(symbol: Expr, name: str) -> None:
        wanted = glyph(name, rank(symbol))
        found[symbol] = Glyph(str(symbol), bold=wanted.bold) if wanted in found.values() else wanted

    declared = (*model.defaults, *(variable.symbol for variable in model.variables), *constants)
    for symbol in dict.fromkeys(declared):
        assign(symbol, str(symbol))
    for symbol in (*system.unknowns, *system.quantities):
        if symbol not in found:
            name = str(symbol)
            start = next((key for key in LETTERS if f"{name}_".startswith(f"{key}_")), "")
            assign(symbol, LETTERS.get(start, "") + name.removeprefix(start))
    for mark in ("old", "mid", "change", "discrete"):
        found |= {
            marked: replace(found[plain], mark=mark) for plain, marked in getattr(law, mark).items()
        }
    return found
