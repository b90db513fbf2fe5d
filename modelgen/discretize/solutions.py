"""A manufactured solution as a generated function."""

from sympy import Expr

from modelgen.declare.declaration import Manufactured
from modelgen.derive.manufactured import exact_values, resisting_force, solution_dimension
from modelgen.derive.system import System
from modelgen.discretize.builder import Library, SystemBody
from modelgen.discretize.guards import guarded
from modelgen.discretize.program import Call, Record, Routine
from modelgen.tensor.calculus import Div
from modelgen.tensor.symbols import rank, t


def solution_routine(
    library: Library, system: System, solution: Manufactured, weak: bool = False
) -> Routine:
    """The exact fields, with their sources and fluxes.

    It calls none of the module's laws, so a fault in one of those cannot cancel out of the error.
    The sources of a `weak` one leave out the divergence of the fluxes, which may then jump.
    """
    body = SystemBody(library, system)

    def written(expr: Expr) -> Expr:
        return guarded(expr.xreplace(body.rates), library.nonnegative)

    def rate(expr: Expr) -> Expr:
        return Call("diff", rank(expr), expr, t) if expr != 0 else expr

    exact = exact_values(system, solution)
    for unknown, value in exact.items():
        body.let(unknown, Call("P.space.field", rank(unknown), written(value), t))
    for change, symbol in body.rates.items():
        body.let(symbol, rate(change.args[0]))
    for symbol, quantity in system.quantities.items():
        if symbol not in exact:
            body.let(symbol, written(quantity.value))

    sources: dict[Expr, Expr] = {}
    fluxes: dict[Expr, Expr] = {}
    for balance in system.balances:
        flux, field = written(balance.flux), balance.field
        source = rate(written(balance.storage)) + written(balance.value)
        source += 0 if weak else Div(flux)
        if balance.threshold is not None:
            source += written(resisting_force(system, balance, solution))
        if field in system.supplies:
            source -= system.supplies[field]
        if system.heat and balance.role == "temperature":
            # The runtime adds the enthalpy of whatever enters, as it does in any other case.
            for density, enthalpy in system.heat.advected.items():
                source -= enthalpy * system.supplies.get(density, 0)
                if not weak:
                    source -= enthalpy * sources[density]
                    flux -= enthalpy * system.balance(density).flux
        if weak or not (balance.local and balance.role == "potential"):
            sources[field], fluxes[field] = body.let(f"source_{field}", source), flux

    def by_name(values: dict[Expr, Expr]) -> dict[str, Expr]:
        return {str(field): value for field, value in values.items() if value != 0}

    known = {field: field for field in exact}
    known |= {name: system.potentials[d] for d, name in system.laws.names.items()}
    entries = {
        "dimension": solution_dimension(solution),
        "fields": by_name(known),
        "sources": by_name(sources),
        "fluxes": by_name(fluxes),
        "carried": by_name({b.field: written(b.carried) for b in system.balances}),
    }
    late = {
        "at_end": [
            str(b.field) for b in system.balances if b.at_end or (b.local and b.role == "field")
        ],
        "pushed": [str(balance.field) for balance in system.balances if balance.threshold],
    }
    entries |= {key: names for key, names in late.items() if names}
    doc = f"The manufactured solution {solution.name}, at the UFL variable t"
    return body.routine(f"solution_{solution.name}", doc, ["t", "P"], Record("Solution", entries))
