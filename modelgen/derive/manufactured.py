"""The sources that make a chosen solution exact."""

from typing import Any

import sympy
from sympy import Expr

from modelgen.declare.declaration import Manufactured
from modelgen.derive.shorthands import abbreviate
from modelgen.derive.system import Balance, System
from modelgen.tensor.algebra import Components, Dev, inner
from modelgen.tensor.calculus import Div, Dt, Grad, Rate, partial
from modelgen.tensor.components import to_components
from modelgen.tensor.functions import Positive
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Field, rank, t, x, y, z

ZEROS = (sympy.S.Zero, Components(0), Components.zero_matrix())


def exact_values(system: System, solution: Manufactured) -> dict[sympy.Symbol, Expr]:
    """Every unknown of the solution, each in terms of the ones before it.

    A potential that is not given follows from its law, and a density from its closed form.
    """
    model, laws = system.model, system.laws
    given = {f: value if value != 0 else ZEROS[rank(f)] for f, value in solution.values.items()}
    closed = {d: value for d, value in laws.closed_forms.items() if laws.unknowns[d] in given}
    closed |= {p: value for p, value in laws.shifted.items() if laws.totals[p] in given}
    wanted = [b.field for b in system.balances if b.role != "potential" and b.field not in closed]
    if missing := [field for field in wanted if field not in given]:
        raise solution.location.error(
            f"manufactured solution {solution.name!r} gives no value for {missing[0]}, "
            "which has no closed form and so is an unknown"
        )
    wanted += [unknown for unknown in {**laws.unknowns, **laws.totals}.values() if unknown in given]
    values = {f: given[f] for f in sorted(wanted, key=lambda f: given[f].has(Field))} | closed
    for density, unknown in laws.unknowns.items():
        local, spread = (partial(model.free_energy, v) for v in (density, Grad(density)))
        thermal = system.inline(system.potentials[density]) - unknown
        values.setdefault(unknown, tidy(local - thermal) - Div(tidy(spread)))
    for multiplier, value in laws.shifted.items():
        values.setdefault(laws.totals[multiplier], multiplier + laws.totals[multiplier] - value)
    return values


def cone(system: System, balance: Balance) -> tuple[Expr, Expr] | None:
    """The axial part of the normal and the opening, if a yield criterion is a fixed cone."""
    assert balance.threshold is not None
    if len(balance.threshold.surface) < 3 or system.resistance.rules[Rate(balance.field)].joined:
        return None
    _, normal, opening = balance.threshold.surface
    fixed = not sympy.Tuple(normal, opening).has(*system.unknowns, *system.quantities)
    return (normal, opening) if fixed and opening != 0 else None


def resisting_force(system: System, balance: Balance, solution: Manufactured) -> Expr:
    """The force with which a threshold holds back a variable that never stops, or never moves.

    On a cone, the solution must flow along the normal.
    """
    limit, motion = balance.threshold, Rate(balance.field)
    assert limit is not None
    if not sympy.S(solution.values[balance.field]).has(t):
        return sympy.S.Zero
    size = limit.size
    if limit.surface:
        if (shape := cone(system, balance)) is None:
            raise solution.location.error(
                f"manufactured solution {solution.name!r} must keep {balance.field} still: its "
                "yield criterion allows only some rates"
            )
        size, motion = size / shape[1], Dev(motion)
    return size * motion / sympy.sqrt(Positive(inner(motion, motion)))


def strong_form(system: System, balance: Balance) -> Expr:
    """The left side of a balance, in terms of the unknowns."""
    storage, value, flux = map(system.inline, (balance.storage, balance.value, balance.flux))
    return Dt(storage) + value + Div(flux)


def solution_dimension(solution: Manufactured) -> int:
    """The least dimension that has all the solution's components and coordinates."""
    values = sympy.Tuple(*solution.values.values())
    used = [count for count, axis in enumerate((x, y, z), 1) if values.has(axis)]
    vectors = [
        v for field, v in solution.values.items() if rank(field) == 1 and isinstance(v, Components)
    ]
    return max([1, *used, *(len(vector.args) for vector in vectors)])


def sources(
    system: System, solution: Manufactured, constants: dict[sympy.Symbol, Expr] | None = None
) -> dict[sympy.Symbol, Any]:
    """The source of each balance in Cartesian components: a scalar, or a column matrix.

    `constants` are shorthands to write it with.
    """
    dimension = solution_dimension(solution)
    size = 3 if system.model.tensors in ("3x3", "oblique") else dimension
    fields: dict[Expr, Any] = {}
    for unknown, value in exact_values(system, solution).items():
        fields[unknown] = to_components(value, dimension, fields, size)
    return {
        balance.field: to_components(
            abbreviate(strong_form(system, balance), constants or {}), dimension, fields, size
        )
        for balance in system.balances
        if balance.role != "potential"
    }
