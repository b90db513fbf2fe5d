"""How large each field is, and how strongly its balance answers to it."""

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import Array, Mask, total
from modelgen.runtime.setup.unknowns import Unknowns


def scales(
    unknowns: Unknowns, matrix: PETSc.Mat, closed: Mask, natural: Array, residual: Array
) -> tuple[Array, Array]:
    """For each field, its size and its typical diagonal entry."""
    probe, image = matrix.createVecs()
    random = np.random.default_rng(0)
    # Signs alone can all be equal on a few nodes, and a uniform pressure moves nothing.
    rough = random.choice([-1.0, 1.0], unknowns.size) * random.uniform(0.75, 1.25, unknowns.size)

    def answer(sizes: Array | Mask) -> Array:
        probe.array[:] = rough * sizes
        matrix.mult(probe, image)
        return np.array(image.array_r)

    own = _means(unknowns, matrix.getDiagonal().array, closed)
    typical, names = own.copy(), list(unknowns.fields)
    # A constraint has little or no diagonal. It answers through the motion that it resists.
    motions = [names.index(name) for name in unknowns.having("takes_force")]
    by_motion = {i: _means(unknowns, answer(unknowns.mask([names[i]])), closed) for i in motions}
    for index, name in enumerate(names):
        if motions and index not in motions:
            push = _means(unknowns, answer(unknowns.mask([name])), closed)
            through = sum(by_motion[i][index] * push[i] / own[i] for i in motions if own[i])
            typical[index] = max(own[index], through)
    typical[typical == 0] = 1

    # A potential or a rate is as large as natural changes of the state make it.
    derived = np.array([name not in unknowns.evolving for name in names])
    sizes = np.where(derived, 0.0, natural)
    if not unknowns.evolving:
        sizes = np.maximum(natural, unknowns.largest(np.where(closed, 0, residual)) / typical)
    for _ in range(2 * derived.any()):
        induced = unknowns.largest(answer(unknowns.spread(sizes))) / typical
        sizes = np.where(derived, induced, natural)
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0), typical


def _means(unknowns: Unknowns, values: Array, closed: Mask) -> Array:
    """Each field's mean magnitude, over the entries that are solved for."""
    usable = np.isfinite(values) & ~closed
    sums = [(np.abs(values[s][usable[s]]).sum(), usable[s].sum()) for s in unknowns.slices.values()]
    weight, count = total(unknowns.comm, sums).T
    return np.asarray(weight / np.maximum(count, 1))
