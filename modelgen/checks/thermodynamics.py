"""Signs that thermodynamics requires, at the default parameters and the reference state."""

import numpy as np
import sympy

from modelgen.checks.numeric import Array, Jet
from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.reference import singular_at_zero
from modelgen.tensor.calculus import Grad, partial

# A little off the reference, where a power of the strain may have no second derivative.
OFFSET = 1e-12


def check_stability(model: Declaration) -> None:
    """The energy is finite, convex in strain and densities together, and concave in temperature."""
    jet = Jet(model)
    point = jet.rest.copy()
    for variable in (*singular_at_zero(model), *map(Grad, model.symbols("displacement"))):
        slots = jet.slots[variable]
        point[slots] = np.where(
            point[slots] == 0, OFFSET * np.arange(1, len(slots) + 1), point[slots]
        )
    for term in model.energy:
        if not np.isfinite(jet.function(term.value)(point[:, None])).all():
            raise term.location.error(
                f"energy term {term.label!r} is not finite at the reference state and the defaults"
            )

    _check_constraints(jet)
    directions: dict[tuple[int, ...], str] = {}
    for u in model.symbols("displacement"):
        matrix = np.reshape(jet.slots[Grad(u)], (jet.dimension, -1)).tolist()
        directions |= {
            (matrix[i][j], matrix[j][i]): "the strain"
            for i in range(jet.dimension)
            for j in range(i + 1)
        }
    # An energy of gradients makes up for a double well, which is then meant.
    pointwise = [f for f in (*model.densities, *model.internals) if _is_plain(model, f)]
    # So may a constraint, or a field that is eliminated with the density.
    tied = [f for f in model.stationary if not model.free_energy.has(Grad(f))]
    free = [f for f in pointwise if not partial(model.free_energy, f).has(*tied)]
    directions |= {(slot,): str(field) for field in free for slot in jet.slots[field]}
    _check_curvature(jet, point, directions, 1, "convex")
    spread = [f for f in (*model.densities, *model.internals) if not _is_plain(model, f)]
    slopes: dict[tuple[int, ...], str] = {
        (slot,): f"grad({field})" for field in spread for slot in jet.slots[Grad(field)]
    }
    _check_curvature(jet, point, slopes, 1, "convex")
    if model.temperature is not None:
        _check_curvature(
            jet, point, {tuple(jet.slots[model.temperature]): str(model.temperature)}, -1, "concave"
        )


def _check_constraints(jet: Jet) -> None:
    """A constraint with no slope where it holds, such as a square, needs an infinite multiplier."""
    model, rest = jet.model, dict(zip(jet.symbols[3:], map(sympy.Float, jet.rest[3:]), strict=True))
    for multiplier in model.symbols("state multiplier"):
        gap = jet.written(partial(model.free_energy, multiplier))
        parts = [gap, *(gap.diff(symbol) for symbol in gap.free_symbols & rest.keys())]
        if all(part.xreplace(rest).is_zero for part in parts):
            model.variable(multiplier).location.warn(
                f"the constraint of {multiplier} has no slope at the reference state, so nothing "
                f"settles {multiplier} there. Constrain a quantity itself, and not its square"
            )


def _is_plain(model: Declaration, field: sympy.Symbol) -> bool:
    """Whether the field's gradient has no energy."""
    return field.rank == 2 or not model.free_energy.has(Grad(field))


def _check_curvature(
    jet: Jet, point: Array, directions: dict[tuple[int, ...], str], sign: int, shape: str
) -> None:
    if not directions:
        return
    hessians = {
        term: sign * _hessian(jet, term, point, list(directions)) for term in jet.model.energy
    }
    # Scaled to a unit diagonal, so that moduli of very different sizes compare.
    sizes = np.sqrt(sum(np.abs(np.diag(hessian)) for hessian in hessians.values()))
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(sum(hessians.values()) / np.outer(sizes, sizes))
    if values[0] < -1e-8:
        worst = vectors[:, 0] / sizes
        term = min(hessians, key=lambda term: worst @ hessians[term] @ worst)
        names = zip(directions.values(), vectors[:, 0], strict=True)
        involved = " and ".join(dict.fromkeys(name for name, share in names if abs(share) > 0.1))
        term.location.warn(
            f"the energy is not {shape} in {involved} at the reference state, because of the term "
            f"{term.label!r}: with the default parameters, that state is unstable"
        )


def _hessian(jet: Jet, term: Term, point: Array, directions: list[tuple[int, ...]]) -> Array:
    def along(expr: sympy.Expr, direction: tuple[int, ...]) -> sympy.Expr:
        return sympy.Add(*(expr.diff(jet.symbols[slot]) for slot in set(direction)))

    values = dict(zip(jet.symbols, map(sympy.Float, point), strict=True))
    written, hessian = jet.written(term.value), np.zeros((len(directions), len(directions)))
    for i, first in enumerate(directions):
        if (slope := along(written, first)) == 0:
            continue
        for j, second in enumerate(directions[: i + 1]):
            entry = along(slope, second).xreplace(values)
            hessian[i, j] = hessian[j, i] = float(entry) if entry.is_real else 0
    return hessian
