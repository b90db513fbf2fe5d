"""Rollers and rigid plates, as linear relations between degrees of freedom.

Each relation eliminates the component that is most nearly normal to the wall. It holds exactly,
at any angle, and leaves the other components their meaning, which multigrid needs.
"""

from collections.abc import Iterable
from itertools import product

import firedrake as fd
import numpy as np

from modelgen.case.walls import Wall
from modelgen.errors import CaseError
from modelgen.runtime.constant import Constant
from modelgen.runtime.evaluator import assemble
from modelgen.runtime.parallel import Array, Mask, anywhere, total
from modelgen.runtime.setup.unknowns import Unknowns

# A local index, and its value as a combination of entries by their global indices.
Relations = dict[int, dict[int, float]]

# Facets that meet at more than this angle make a corner, and not a curve.
CORNER_ANGLE = np.radians(35)
# A normal with less than this outside the components already held adds no condition.
LEAST_PIVOT = 0.05
ROUND_OFF = 1e-11


def sliding_relations(unknowns: Unknowns, walls: list[Wall], fixed: Mask) -> Relations:
    """The relations of all rollers and plates. A prescribed component takes precedence."""
    relations: Relations = {}
    for name, field in unknowns.fields.items():
        rollers = {p for wall in walls if name in wall.conditions.rollers for p in wall.patches}
        normals = nodal_normals(unknowns, name, rollers) if rollers else {}
        # Each row is a normal, and the entries whose combination the normal component equals.
        rows: dict[int, list[tuple[Array, dict[int, float]]]] = {
            node: [(normal, {}) for normal in found] for node, found in normals.items()
        }
        plates = [w for w in walls if w.conditions.plate and field.role == "displacement"]
        for wall in plates:
            _add_plate(unknowns, name, wall, fixed, rows)
        stuck = False
        for node, conditions in rows.items():
            start = int(unknowns.indices(name, np.array(node)))
            stuck |= not _eliminate(conditions, start, unknowns.first_index, fixed, relations)
        if plates and anywhere(unknowns.comm, stuck):
            raise CaseError(f"{plates[0].key}.plate: the plate touches a wall that holds it still")
    return relations


def nodal_normals(unknowns: Unknowns, name: str, patches: Iterable[int]) -> dict[int, Array]:
    """The unit normals at each node of these patches: one, or more at an edge or a corner."""
    mesh, patches = unknowns.mesh, tuple(sorted(patches))
    nodes = unknowns.boundary_nodes(name, patches)
    dimension = unknowns.spaces[name].block_size
    if dimension == 1:
        return {int(node): np.ones((1, 1)) for node in nodes}
    scalars = fd.FunctionSpace(mesh, "CG", unknowns.fields[name].degree)
    trial, test, n = fd.TrialFunction(scalars), fd.TestFunction(scalars), fd.FacetNormal(mesh)
    first, second, by_area = (
        Constant([0.0] * dimension),
        Constant([0.0] * dimension),
        Constant(0),
    )
    weight = by_area + (1 - by_area) / fd.FacetArea(mesh)
    form = fd.dot(n, first) * fd.dot(n, second) * weight * trial * test * fd.ds(patches, degree=4)
    # The sum of n n over the facets at each node: counted alike, and weighted by area.
    sums = np.zeros((2, len(nodes), dimension, dimension))
    for weighted, i, j in product(range(2), range(dimension), range(dimension)):
        if j <= i:
            by_area.assign(weighted)
            first.assign(np.eye(dimension)[i])
            second.assign(np.eye(dimension)[j])
            sums[weighted, :, i, j] = assemble(form, diagonal=True).dat.data_ro[nodes]
    spread = np.linalg.eigvalsh(sums[0])
    counts = (spread > np.tan(CORNER_ANGLE / 2) ** 2 * spread[:, -1:]).sum(axis=1)
    directions = np.linalg.eigh(sums[1]).eigenvectors
    found = zip(nodes, directions, counts, strict=True)
    return {int(node): vectors[:, -count:].T for node, vectors, count in found}


def _add_plate(
    unknowns: Unknowns,
    name: str,
    wall: Wall,
    fixed: Mask,
    rows: dict[int, list[tuple[Array, dict[int, float]]]],
) -> None:
    """Give every node of the plate the normal displacement of one of them."""
    comm = unknowns.comm
    normals = nodal_normals(unknowns, name, wall.patches)
    dimension = unknowns.spaces[name].block_size
    spread = total(comm, sum((n.T @ n for n in normals.values()), np.zeros((dimension, dimension))))
    sizes, directions = np.linalg.eigh(spread)
    if sizes[:-1].sum() > 1e-10 * sizes[-1]:
        raise CaseError(f"{wall.key}.plate: a plate must be flat")
    normal = directions[:, -1]
    starts = {node: int(unknowns.indices(name, np.array(node))) for node in normals}
    free = [
        unknowns.first_index + start
        for node, start in starts.items()
        if node not in rows and not fixed[start + np.argmax(np.abs(normal))]
    ]
    leader = min(comm.allgather(min(free, default=np.inf)))
    if leader == np.inf:
        raise CaseError(f"{wall.key}.plate: other conditions hold the plate still")
    for node, start in starts.items():
        if unknowns.first_index + start != leader:
            rows.setdefault(node, []).append((normal, dict(enumerate(normal, start=leader))))


def _eliminate(
    conditions: list[tuple[Array, dict[int, float]]],
    start: int,
    first_index: int,
    fixed: Mask,
    relations: Relations,
) -> bool:
    """Solve one node's conditions for some of its components. False if a plate cannot move."""
    dimension = len(conditions[0][0])
    outside = sorted({index for _, entries in conditions for index in entries})
    columns = [*range(first_index + start, first_index + start + dimension), *outside]
    matrix = np.array([[*n, *(-entries.get(i, 0.0) for i in outside)] for n, entries in conditions])
    free = ~fixed[start : start + dimension]
    pivots = {}
    for row, (_, entries) in enumerate(conditions):
        candidates = np.abs(matrix[row, :dimension]) * free
        if candidates.max() < LEAST_PIVOT:
            if entries:
                return False
            continue
        pivots[row] = pivot = int(candidates.argmax())
        unit = matrix[row] / matrix[row, pivot]
        matrix -= np.outer(matrix[:, pivot], unit)
        matrix[row] = unit
    for row, pivot in pivots.items():
        relations[start + pivot] = {
            column: -value
            for place, (column, value) in enumerate(zip(columns, matrix[row], strict=True))
            if place != pivot and abs(value) > ROUND_OFF
        }
    return True
