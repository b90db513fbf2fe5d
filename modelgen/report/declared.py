"""What the model file says."""

from collections.abc import Iterator

from sympy import S

from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.system import Balance
from modelgen.report.balances import resistance
from modelgen.report.equation import Equation
from modelgen.report.symbols import DUAL, ENERGY, POTENTIAL
from modelgen.report.writer import Writer
from modelgen.tensor.dual import Dual, Limit, force_of
from modelgen.tensor.symbols import field, rank


def declared_terms(model: Declaration, write: Writer) -> Iterator[Equation]:
    """Each under its label."""
    for term in model.energy:
        yield write.law(f"Energy: {term.label}", ENERGY, term.value, (term,))
    for term in model.dissipation:
        yield _dissipation(term, write)
    for c in model.constraints:
        stored = c.field if c.field in model.densities else S.Zero
        balance = Balance(c.field, "density", f"Constraint of {c.field}", stored, flux=c.flux)
        found = write.balance(balance, c.source)
        yield Equation(found.title, found.left, found.right, (c,))
    for term in model.supplies:
        name = field(f"supply_{term.label}", rank(term.value))
        yield write.law(f"Supply of {term.label}", name, term.value, (term,))


def _dissipation(term: Term, write: Writer) -> Equation:
    value = term.value
    if not isinstance(value, Dual):
        return write.law(f"Dissipation: {term.label}", POTENTIAL, value, (term,))
    dual = write(value.args[1].xreplace({force_of(rate): resistance(rate) for rate in value.rates}))
    if isinstance(value, Limit):
        return Equation(f"Yield criterion: {term.label}", dual, S.Zero, (term,), relation="<=")
    return Equation(f"Legendre dual: {term.label}", DUAL, dual, (term,))
