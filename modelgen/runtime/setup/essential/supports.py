"""What holds the body: essential conditions, springs, and pins if nothing else does."""

from collections.abc import Callable
from functools import partial
from itertools import product

import firedrake as fd
import numpy as np

from modelgen.case.walls import Wall
from modelgen.errors import CaseError
from modelgen.runtime.evaluator import assemble
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.conditions.condition import Condition
from modelgen.runtime.setup.conditions.places import UNIFORM, Place
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.space import Space

# Springs are tried with a motion of this share of the domain's size.
NUDGE = 1e-6


def spring_forces(
    unknowns: Unknowns, name: str, conditions: list[Condition], state: Array
) -> Callable[[Array], Array] | None:
    """A function that gives the springs' answer to a motion from a state, if there are springs."""
    springs = [condition.supply for condition in conditions if condition.is_spring]
    forms = [-fd.inner(s.value, unknowns.tests[s.balance]) * s.measure for s in springs]

    def forces(array: Array) -> Array:
        unknowns.write(unknowns.new, array)
        return np.sum([unknowns.read(assemble(form))[unknowns.rows(name)] for form in forms], 0)

    def answer(motion: Array) -> Array:
        nudge = np.zeros(len(state))
        nudge[unknowns.slices[name]] = NUDGE * unknowns.length * motion
        return forces(state + nudge) - forces(state - nudge)

    return answer if springs else None


def on_axis(unknowns: Unknowns, space: Space) -> Mask:
    """The radial components of vectors on the axis or at the centre, which the symmetry holds."""
    held = np.zeros(unknowns.size, dtype=bool)
    chosen = (name for name, field in unknowns.fields.items() if field.rank or field.on == "walls")
    for name in chosen if space.symmetry else ():
        (nodes,) = np.nonzero(unknowns.points(name)[:, 0] <= space.axis_radius)
        held[unknowns.indices(name, nodes)] = True
    return held


def off_walls(unknowns: Unknowns, boundary: frozenset[int]) -> Mask:
    """The entries that a space of values on the walls has on other faces. They are never used."""
    unused = unknowns.mask(unknowns.named("wall"))
    for name in unknowns.named("wall"):
        unused[unknowns.indices(name, unknowns.boundary_nodes(name, boundary))] = False
    return unused


def moving_patches(
    walls: list[Wall], u: str, boundary: frozenset[int], axes: int
) -> frozenset[int]:
    """Where the boundary can move along its normal."""
    still: set[int] = set()
    driven: set[int] = set()
    for wall in walls:
        if wall.drives(u) or u in wall.conditions.exact:
            driven |= wall.patches
        elif len(wall.components(u)) == axes or u in wall.conditions.rollers:
            still |= wall.patches
    return boundary - (still - driven)


def check_loads(walls: list[Wall], u: str, place: Callable[[frozenset[int]], Place]) -> None:
    """Refuse a load on a wall whose normal displacement is prescribed."""
    for wall, pushed in product(walls, walls):
        held, shared = list(wall.components(u)), wall.patches & pushed.patches
        if pushed.conditions.load and held and shared:
            free = place(shared).moments(UNIFORM, partial(np.delete, obj=held, axis=-1))
            if free.size <= 1e-5 * place(shared).moments(UNIFORM).size:
                raise CaseError(
                    f"{pushed.key}.load: it would do nothing, since {wall.key} prescribes "
                    "the normal displacement"
                )
