"""How an unknown that lives in a cell is stored."""

from itertools import combinations
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.parallel import Array
from modelgen.runtime.space import Space
from modelgen.spec import Field


def collocation(mesh: fd.MeshGeometry, degree: int = 1) -> tuple[int, int]:
    """The degrees of a discontinuous element, and of a quadrature with one point for each node.

    A local equation then holds at each point of the quadrature, and its unknown is a function
    that walls, probes and snapshots can read too. `degree` is that of the continuous scalars.
    Beyond 1, the rule of a simplex may have more points, and the equation holds weakly.
    """
    own = degree if mesh.ufl_cell().is_simplex else degree + 1
    return own, 2 * own


def tensor_basis(field: Field, space: Space, oblique: bool) -> Array:
    """An orthonormal basis, by whose components a vector or a matrix is stored.

    Out of the mesh's plane there is no shear and no flow, unless the material is `oblique`.
    """
    axes, reach = np.eye(space.size), space.size if oblique else space.dimension
    if field.rank == 0:
        return np.ones(1)
    if field.rank == 1:
        return axes[: 2 if space.symmetry == "axial" and reach == 1 else reach]
    diagonals = [np.diag(axis) for axis in axes]
    if field.deviatoric:
        diagonals = [np.diag([2, -1, -1]) / np.sqrt(6), np.diag([0, 1, -1]) / np.sqrt(2)]
    pairs = (np.outer(a, b) for a, b in combinations(axes[:reach], 2))
    return np.array([*diagonals, *((pair + pair.T) / np.sqrt(2) for pair in pairs)])


def from_components(basis: Array, components: Any) -> Any:
    """A field as UFL, from its components in a basis."""
    if basis.ndim == 1:
        return components
    entries = np.zeros(basis.shape[1:], dtype=object)
    for (k, *index), weight in np.ndenumerate(basis):
        if weight:
            entries[tuple(index)] += float(weight) * components[k]
    return fd.as_tensor(entries.tolist())
