"""The derivatives of the energy, and the unknowns that stand for some of them."""

from collections.abc import Collection, Mapping

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.carrying import find_carriages
from modelgen.derive.formulation import closed_forms, formulate, thermal_part
from modelgen.derive.internal import prestress_energy
from modelgen.derive.naming import Glossary
from modelgen.derive.reference import reference_state
from modelgen.derive.system import Balance, Potentials
from modelgen.tensor.algebra import projected_like
from modelgen.tensor.calculus import Grad, partial
from modelgen.tensor.simplify import substituted, tidy
from modelgen.tensor.symbols import Field, field

Titles = dict[Expr, tuple[str | sympy.Symbol, str]]


def derive_potentials(
    model: Declaration, projected: Collection[sympy.Symbol], layered: bool, glossary: Glossary
) -> Potentials:
    """See `derive_system` for `projected` and `layered`."""
    formulation, energy = formulate(model, layered), model.free_energy
    # Named first, so that these unknowns have the same names whatever else is projected.
    names = {
        d: field(model.variable(d).potential or glossary.names.fresh(f"mu_{d}"))
        for d in model.densities
    }
    thermal = {d: thermal_part(model, d) for d in formulation.driven}
    unknowns = {d: glossary.names.field(f"pi_{d}", 0) if thermal[d] else names[d] for d in thermal}
    unknowns |= {
        d: names[d]
        for d in model.densities
        if energy.has(Grad(d)) or (d in projected and d not in (*formulation.local, *thermal))
    }
    carriages = find_carriages(model, formulation, layered)
    shifts = {c.carrier: c.offset for c in carriages if c.carrier is not None}
    former = {name: unknowns.get(name, name) for name in shifts}
    totals = {name: glossary.names.field(f"total_{former[name]}", 0) for name in shifts}
    unknowns |= {d: totals[d] for d in unknowns if d in totals}
    solved = {d: unknown + thermal.get(d, S.Zero) for d, unknown in (totals | unknowns).items()}

    closed = closed_forms(model, formulation, {d: v + shifts.get(d, 0) for d, v in solved.items()})
    # An offset may hold the densities of another group.
    closed = {d: substituted(value, closed) for d, value in closed.items()}
    stored = {d: _define_density(model, d, value, glossary) for d, value in closed.items()}
    offsets = {name: _define_offset(model, name, value, glossary) for name, value in shifts.items()}
    solved = {d: value + offsets.get(d, S.Zero) for d, value in solved.items()}
    multipliers = {p: solved.get(p, p) for p in model.symbols("multiplier")}
    for p in (p for p in multipliers if p in totals):
        glossary.define(p, solved[p], f"{p}, from its total", [model.constraint(p)])

    gradients = _gradients(model, _titles(model, names, unknowns, closed), closed, glossary)
    gradients |= {d: solved[d] for d in closed}
    potentials = {d: solved.get(d, gradients[d]) for d in model.densities}
    laws = {d: glossary.inline(gradients[d]) for d in model.densities if d not in closed}
    balances = tuple(
        Balance(
            unknown,
            "potential",
            f"Potential of {d}",
            value=solved[d] - gradients[d],
            flux=gradients.get(Grad(d), S.Zero),
            local=d in formulation.driven,
        )
        for d, unknown in unknowns.items()
        if d not in closed
    )
    # A reaction's logarithms cancel only in the laws that these symbols stand for.
    projections = {
        unknowns.get(d, gradients[d]): law - thermal.get(d, S.Zero) - offsets.get(d, S.Zero)
        for d, law in laws.items()
        if (d in unknowns or d in formulation.local) and law != 0 and not energy.has(Grad(d))
    }
    return Potentials(
        formulation=formulation,
        energy=substituted(energy, closed) + prestress_energy(model),
        gradients=gradients,
        names=names,
        unknowns=unknowns,
        potentials=potentials | multipliers,
        projections=projections,
        closed_forms=closed,
        stored=stored,
        balances=balances,
        reference=_reference(model, unknowns | totals, shifts, closed),
        carriages=tuple(carriages),
        totals=totals,
        offsets=offsets,
        former=former,
    )


def _define_offset(
    model: Declaration, carrier: sympy.Symbol, value: Expr, glossary: Glossary
) -> Expr:
    origins = [term for term in model.energy if term.value.has(*value.atoms(Field))]
    title = f"Minus the osmotic pressure of what {carrier}'s flow carries"
    return glossary.define(f"offset_{carrier}", value, title, origins)


def _define_density(
    model: Declaration, density: sympy.Symbol, value: Expr, glossary: Glossary
) -> Expr:
    """Name a substituted density. Returns its departure, which is what its balance stores."""
    reference = model.variable(density).reference
    origins = [term for term in model.energy if term.value.has(density)]
    title = f"{density}, from its potential"
    if reference == 0:
        return glossary.define(density, value, title, origins)
    above = f"{density} above its reference, from its potential"
    excess = glossary.define(f"excess_{density}", tidy(value - reference), above, origins)
    glossary.define(density, reference + excess, title, origins)
    return excess


def _titles(
    model: Declaration,
    names: Mapping[sympy.Symbol, sympy.Symbol],
    unknowns: Collection[sympy.Symbol],
    closed: Collection[sympy.Symbol],
) -> Titles:
    """A name and a title for the energy's derivative in each field and in each field's gradient."""
    titles: Titles = {}

    def plain(variable: Expr, name: str) -> None:
        titles[variable] = name, f"Derivative of the energy with respect to {variable}"

    for u in model.symbols("displacement"):
        titles[Grad(u)] = "stress", "Stress"
        plain(u, "restoring_force")
    for d in model.densities:
        if d not in unknowns:
            titles[d] = names[d], f"Chemical potential of {d}"
        elif d not in closed:
            plain(d, f"local_mu_{d}")
            plain(Grad(d), f"microstress_{d}")
    for other in (*model.internals, *model.stationary):
        plain(other, f"conjugate_{other}")
        if other.rank < 2:
            plain(Grad(other), f"microstress_{other}")
    return titles


def _gradients(
    model: Declaration, titles: Titles, closed: Mapping[sympy.Symbol, Expr], glossary: Glossary
) -> dict[Expr, Expr]:
    gradients = {}
    for variable, (name, title) in titles.items():
        parts = {term: tidy(partial(term.value, variable)) for term in model.energy}
        origins = [term for term, part in parts.items() if part != 0]
        total = sympy.Add(*parts.values(), partial(prestress_energy(model), variable))
        total = substituted(tidy(projected_like(variable, total)), closed)
        if variable.is_Symbol and variable.rank == 2:
            name = type(variable)(glossary.names.fresh(str(name)))
        gradients[variable] = glossary.define(name, total, title, origins)
    return gradients


def _reference(
    model: Declaration,
    unknowns: Mapping[sympy.Symbol, sympy.Symbol],
    offsets: Mapping[sympy.Symbol, Expr],
    closed: Collection[sympy.Symbol],
) -> dict[Expr, Expr]:
    """The reference of every unknown but the rates."""
    state = reference_state(model)
    potentials = {
        mu: (partial(model.free_energy, d) - offsets.get(d, 0)).xreplace(state)
        for d, mu in unknowns.items()
    }
    kept = {field: value for field, value in state.items() if field not in closed}
    multipliers = {p: S.Zero for p in model.symbols("multiplier") if p not in unknowns}
    return kept | {mu: tidy(value) for mu, value in potentials.items()} | multipliers
