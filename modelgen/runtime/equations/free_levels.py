"""Levels that nothing settles, as that of the pressure in a sealed, rigid, incompressible body."""

import numpy as np
from firedrake.petsc import PETSc

from modelgen.errors import SolveError
from modelgen.runtime.parallel import Array, Mask, anywhere, largest, total
from modelgen.runtime.setup.essential.constraints import Constraints
from modelgen.runtime.setup.unknowns import Unknowns

# A shift whose effect is under this share of that of a rough change has none.
NO_EFFECT = 1e-12
TINY = 1e-150


def may_float(unknowns: Unknowns, fixed: Mask) -> list[str]:
    """The unknowns that may act through their gradients alone, and are prescribed nowhere."""
    tied = any(field.role == "field" for field in unknowns.every.values())
    roles = ("field", "potential") if tied else ("field",)
    names = [n for n in unknowns.fields if n in (*unknowns.multipliers, *unknowns.named(*roles))]
    names = [name for name in names if not unknowns.fields[name].follows]
    return [name for name in names if not anywhere(unknowns.comm, fixed[unknowns.slices[name]])]


class LevelPins:
    """One entry to hold for each shift of some unknowns by constants that changes no equation."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns, self.mask = unknowns, np.zeros(unknowns.size, dtype=bool)
        # By unknown and then by balance, the largest effect of a rough change of size one.
        self._rough = np.zeros((len(unknowns.fields),) * 2)

    def find(
        self, matrix: PETSc.Mat, constraints: Constraints, closed: Mask, names: list[str]
    ) -> None:
        unknowns, (probe, image) = self.unknowns, matrix.createVecs()

        def effect(direction: Array) -> Array:
            probe.array[:] = direction
            matrix.mult(probe, image)
            return np.where(closed, 0, constraints.gathered(image.array))

        def shifted(name: str) -> Mask:
            walls = unknowns.mask(unknowns.with_walls([name])[1:])
            return unknowns.mask([name]) | (walls & ~closed)

        # Signs alone can all be equal on a few nodes, and are then a shift.
        noise = np.random.default_rng(0).uniform(-1, 1, unknowns.size)
        self._rough = np.array(
            [unknowns.largest(effect(noise * unknowns.mask([n]))) for n in unknowns.fields]
        )
        chosen = [list(unknowns.fields).index(name) for name in names]
        rough, own = self._rough[chosen], self._rough[chosen, chosen]
        # A shift is measured by what it does to its own rows, and a row by the largest of those.
        columns = 1 / np.where(own > 0, own, rough.max(axis=1) + TINY)
        rows = unknowns.spread(1 / ((rough * columns[:, None]).max(axis=0) + TINY))
        images = np.array(
            [rows * effect(c * shifted(n)) for n, c in zip(names, columns, strict=True)]
        )
        _, shifts = np.linalg.eigh(total(unknowns.comm, np.inner(images, images)))
        free = np.ones(len(names))
        for shift in shifts.T:
            if largest(unknowns.comm, [shift @ images])[0] < NO_EFFECT:
                # The first that takes part, so that round-off does not choose.
                shares = np.abs(shift) * free
                index = int(np.argmax(shares > shares.max() / 100))
                self.mask, free[index] = self.mask | _first_node(unknowns, names[index], closed), 0

    def check(self, values: Array, residual: Array) -> None:
        """Refuse a solution in which a pin feeds or drains its balance."""
        unknowns = self.unknowns
        if not self._rough.any():
            return
        sizes = 1e-5 * unknowns.largest(values) + 1e-11 * unknowns.natural_sizes(values)
        leaks = unknowns.largest(np.where(self.mask, residual, 0))
        for name, leak, allowed in zip(unknowns.fields, leaks, sizes @ self._rough, strict=True):
            if leak > allowed:
                name = unknowns.fields[name].total_of or name
                raise SolveError(
                    f"no wall prescribes {name}, so what enters its balance must add up to zero, "
                    f"and it does not. Prescribe {name} on a wall, or balance what is supplied. "
                    "A limit does not count, since it may be idle"
                )


def _first_node(unknowns: Unknowns, name: str, closed: Mask) -> Mask:
    """Picked by position, so that the choice is the same on any number of ranks."""
    points, span = unknowns.points(name), unknowns.slices[name]
    reach = np.where(
        closed[span], np.inf, points @ np.array([1, 0.0123, 0.0071])[: points.shape[1]]
    )
    least = min(unknowns.comm.allgather((reach.min(initial=np.inf), unknowns.comm.rank)))
    pin = np.zeros(unknowns.size, dtype=bool)
    if least[1] == unknowns.comm.rank:
        pin[span.start + reach.argmin()] = True
    return pin
