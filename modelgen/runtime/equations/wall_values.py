"""How a Jacobian with three fields answers to the values on the walls."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.unknowns import Unknowns


def stiffness(unknowns: Unknowns, matrix: PETSc.Mat) -> Array:
    """A Jacobian's diagonal. A value on a wall has none, and answers through its flows."""
    diagonal, (probe, image) = matrix.getDiagonal().array_r.copy(), matrix.createVecs()
    flows = unknowns.mask(name for name, field in unknowns.fields.items() if field.on == "faces")
    for name in unknowns.named("wall"):
        probe.array[:] = unknowns.mask([name])
        matrix.mult(probe, image)
        probe.array[:] = np.divide(
            image.array_r, diagonal, out=0 * diagonal, where=flows & (diagonal != 0)
        )
        matrix.mult(probe, image)
        diagonal[unknowns.slices[name]] -= image.array_r[unknowns.slices[name]]
    return np.asarray(diagonal)


def raised(unknowns: Unknowns, matrix: PETSc.Mat, name: str) -> Array:
    """A unit rise of one of them, with the changes that the laws there make in the others."""
    led = [
        unknowns.on_wall(n) for n, field in unknowns.fields.items() if field.follows and field.flows
    ]
    (probe, image), rise = matrix.createVecs(), unknowns.mask([name]).astype(np.float64)
    if not led:
        return rise

    def effect(direction: Array | Mask) -> Any:
        probe.array[:] = direction
        matrix.mult(probe, image)
        return np.stack([image.array_r[unknowns.slices[row]] for row in led], axis=-1)

    laws = np.stack([effect(unknowns.mask([column])) for column in led], axis=-1)
    is_law = np.linalg.det(laws) != 0
    changes = np.zeros((len(laws), len(led)))
    changes[is_law] = -np.linalg.solve(laws[is_law], effect(rise)[is_law, :, None])[..., 0]
    for column, change in zip(led, changes.T, strict=True):
        rise[unknowns.slices[column]] = change
    return rise
