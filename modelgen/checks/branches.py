"""Refuse an energy whose branches do not join smoothly enough to be differentiated."""

from collections.abc import Callable

import numpy as np
from sympy.core.relational import Relational

from modelgen.checks.numeric import Array, Jet, with_gradients
from modelgen.declare.declaration import Declaration
from modelgen.tensor.calculus import partial
from modelgen.tensor.symbols import Field

SAMPLES = 400


def check_branches(model: Declaration) -> None:
    """Where a term changes branch, its value, potentials and entropy must be continuous."""
    for term in model.energy:
        conditions = sorted(term.value.atoms(Relational), key=str)
        conditions = [condition for condition in conditions if condition.has(Field)]
        if not conditions:
            continue
        jet = Jet(model)
        points = jet.around_rest(with_gradients(model.state), 2 * SAMPLES, (-3, 1))
        laws = {"its value": term.value}
        for field in model.symbols("density", "temperature"):
            laws[f"its derivative in {field}"] = partial(term.value, field)
        for condition in conditions:
            crossing = _crossings(jet.function(condition.lhs - condition.rhs), points)
            for name, law in laws.items():
                if _jumps(jet.function(law), *crossing):
                    raise term.location.error(
                        f"energy term {term.label!r}: {name} jumps where {condition.lhs} = "
                        f"{condition.rhs}. Its gradient would be a delta function, which the "
                        "equations would miss; make the branches meet with the same slope"
                    )


def _crossings(switch: Callable[[Array], Array], points: Array) -> tuple[Array, Array, Array]:
    """Pairs of points within round-off of each other, on either side of the switch's zero."""
    first, second = np.split(points, 2, axis=1)
    across = switch(first) * switch(second) < 0
    first, second = first[:, across], second[:, across]
    direction, side = second - first, np.sign(switch(first))
    for _ in range(44):
        middle = (first + second) / 2
        same = np.sign(switch(middle)) == side
        first, second = np.where(same, middle, first), np.where(same, second, middle)
    return first, second, direction


def _jumps(law: Callable[[Array], Array], first: Array, second: Array, direction: Array) -> bool:
    """Whether the law changes more across the switch than over a far longer way beside it."""
    before, a, b, after = map(
        law, (first - 1e-6 * direction, first, second, second + 1e-6 * direction)
    )
    with np.errstate(invalid="ignore"):
        return bool(
            np.any(abs(b - a) > abs(a - before) + abs(after - b) + 1e-9 * (abs(a) + abs(b)))
        )
