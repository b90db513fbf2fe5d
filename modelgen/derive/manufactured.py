"""The sources that make a chosen solution exact."""

from typing import Any

import sympy
from sympy import Expr

from modelgen.declare.declaration import Manufactured
from modelgen.derive.shorthands import abbreviate
from modelgen.derive.system import Balance, System
from modelgen.tensor.algebra import Components
from modelgen.tensor.calculus import Div, Dt, Grad, partial
from modelgen.tensor.components import to_components
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import rank, x, y, z

ZEROS = (sympy.S.Zero, Components(0), Components.zero_matrix())


def exact_values(system: System, solution: Manufactured) -> dict[sympy.Symbol, Expr]:
    """Every unknown of the solution; a potential follows from the fields before it."""
    values = {}
    for balance in system.balances:
        if balance.role == "potential":
            continue
        if balance.field not in solution.values:
            raise solution.location.error(
                f"manufactured solution {solution.name!r} gives no value for {balance.field}, "
                "which has no closed form and so is an unknown"
            )
        value = solution.values[balance.field]
        values[balance.field] = value if value != 0 else ZEROS[rank(balance.field)]
    model = system.model
    for density, unknown in system.laws.unknowns.items():
        local, spread = (partial(model.free_energy, v) for v in (density, Grad(density)))
        thermal = system.potentials[density] - unknown
        values[unknown] = tidy(local - thermal) - Div(tidy(spread))
    return values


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
