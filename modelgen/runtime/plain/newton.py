"""Firedrake's nonlinear solver with a test of convergence that is free of units."""

from itertools import combinations
from typing import Any

import numpy as np
from firedrake import (
    Function,
    MixedVectorSpaceBasis,
    NonlinearVariationalSolver,
    SpatialCoordinate,
    VectorSpaceBasis,
    as_vector,
)


class NewtonSolver(NonlinearVariationalSolver):
    """Tests each field on its own, since one norm of all would hide metres behind pascals."""

    def __init__(self, problem: Any, **options: Any) -> None:
        super().__init__(problem, **options | {"pre_apply_bcs": False})
        parts, mesh = problem.u.subfunctions, problem.u.function_space()[0].mesh()
        counts = [part.dat.data_ro.size for part in parts]
        past: dict[str, Any] = {}
        extent = max(mesh.comm.allgather(np.ptp(mesh.coordinates.dat.data_ro, axis=0).max()))

        def sizes(values: Any) -> Any:
            own = [part.max(initial=0) for part in np.split(abs(values), np.cumsum(counts)[:-1])]
            return np.max(mesh.comm.allgather(own), axis=0)

        def converged(snes: Any, iteration: int, norms: tuple[float, ...]) -> Any:
            x, residual = snes.getSolution().array_r.copy(), sizes(snes.getFunction()[0].array_r)
            done, small = residual.max() == 0, False
            if iteration:
                # A field that only round-off moves is done once its residual stops falling.
                rough, noise = (matrix := snes.getJacobian()[0]).createVecs()
                scales = sizes(x) + [extent * len(part.ufl_shape) for part in parts]
                rough.array[:] = np.repeat(scales, counts) * np.cos(np.arange(len(x)) ** 2)
                matrix.mult(rough, noise)
                quiet, least = residual < 1e-13 * sizes(noise.array), past["least"]
                # A line search may take only a part of the update.
                moved = np.maximum(abs(x - past["x"]), abs(snes.getSolutionUpdate().array_r))
                small = sizes(moved) <= snes.stol * sizes(x)
                # A tiny update can open a stiff one-sided wall, which only the residual shows.
                proven = quiet | (residual <= 1e-3 * least) | past["small"]
                done = all((quiet & (least <= 2 * residual)) | (small & proven))
            least = np.minimum(residual, past["least"]) if iteration else residual
            past.update(x=x, least=least, small=small)
            return snes.ConvergedReason.CONVERGED_SNORM_RELATIVE if done else None

        self.snes.setConvergenceTest(converged)


def rigid_motions(space: Any) -> Any:
    """The translations and rotations of a mixed space's first field, which multigrid needs."""
    x = SpatialCoordinate(space[0].mesh())
    axes = [as_vector(row) for row in np.eye(len(x)).tolist()]
    turns = [x[i] * axes[j] - x[j] * axes[i] for i, j in combinations(range(len(x)), 2)]
    basis = VectorSpaceBasis([Function(space[0]).interpolate(mode) for mode in axes + turns])
    basis.orthonormalize()
    return MixedVectorSpaceBasis(space, [basis, *map(space.sub, range(1, len(space)))])
