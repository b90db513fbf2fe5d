"""The letter and the subscripts that a name spells."""

import re
import unicodedata
from dataclasses import dataclass

LOWER = "alpha beta gamma delta epsilon zeta eta theta kappa lambda"
LOWER += " mu nu xi pi rho sigma tau phi chi psi omega"
UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
GREEK = {
    name: unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    for names, case in ((LOWER, "SMALL"), (UPPER, "CAPITAL"))
    for name in names.split()
}
SPELLINGS = {"lam": "lambda", "lmbda": "lambda", "eps": "epsilon"}


@dataclass(frozen=True)
class Glyph:
    """A letter or word, with subscripts. `mark` is "old", "mid", "change" or "discrete"."""

    base: str
    subscripts: tuple[str, ...] = ()
    bold: bool = False
    mark: str = ""


def glyph(name: str, order: int = 0) -> Glyph:
    """The glyph that a name spells: rho0 and rho_0 both have a subscript."""
    first, *rest = [SPELLINGS.get(part, part) for part in name.split("_") if part] or [name]
    if match := re.fullmatch(r"([A-Za-z]+)(\d+)", first):
        first, rest = SPELLINGS.get(match[1], match[1]), [match[2], *rest]
    return Glyph(first, tuple(rest), bold=order > 0)
