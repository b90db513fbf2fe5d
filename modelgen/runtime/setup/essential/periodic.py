"""Periodic sides, as relations that give a node and its images one value."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from modelgen.case.cells import Indices
from modelgen.case.nearest import search_tree
from modelgen.errors import CaseError
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.essential.sliding import CORNER_ANGLE, ROUND_OFF, Relations
from modelgen.runtime.setup.mesh.domain import Domain
from modelgen.runtime.setup.unknowns import Unknowns

Combination = dict[int, float]


def with_periods(unknowns: Unknowns, domain: Domain, fixed: Mask, sliding: Relations) -> Relations:
    """The relations of rollers and plates, joined with those of the periodic sides.

    Of a node and its images one leads: for each component one that is prescribed, or else the
    first. What rollers and plates ask of any of them is asked of the leader.
    """
    if not domain.periods:
        return sliding
    comm, first = unknowns.comm, unknowns.first_index
    names = [name for name, field in unknowns.fields.items() if field.continuous]
    families = [entries for name in names for entries in _families(unknowns, domain, name)]
    on_seam = {int(index) for entries in families for index in entries.ravel()}
    own = sorted(index - first for index in on_seam if 0 <= index - first < unknowns.size)
    held = {
        index for part in comm.allgather([first + i for i in own if fixed[i]]) for index in part
    }
    asked = comm.allgather({first + i: sliding[i] for i in own if i in sliding})
    conditions = {index: row for part in asked for index, row in part.items()}

    leaders = {
        index: {min(column, key=lambda entry: entry not in held): 1.0}
        for entries in families
        for column in entries.T.tolist()
        for index in column
    }
    solved: Relations = {}
    for entries in families:
        rows = [{**conditions[i], i: -1.0} for i in entries.ravel().tolist() if i in conditions]
        free = [i for i in entries[0].tolist() if i in leaders[i] and i not in held]
        solved |= _solved([_substituted(row, leaders) for row in rows], free)
    relations = {i: row for i, row in sliding.items() if first + i not in on_seam}
    relations |= {i: {first + i: 1.0} for i in own if not fixed[i]}
    relations = {
        i: _substituted(_substituted(row, leaders), solved) for i, row in relations.items()
    }
    return {i: row for i, row in relations.items() if first + i not in row}


def _families(unknowns: Unknowns, domain: Domain, name: str) -> list[Indices]:
    """For each node with its images, their global indices by component, in order of position."""

    def gathered(patches: frozenset[int]) -> tuple[Indices, Array]:
        nodes = unknowns.boundary_nodes(name, patches)
        starts = unknowns.first_index + unknowns.indices(name, nodes.astype(np.int64))
        parts = unknowns.comm.allgather((starts, unknowns.points(name)[nodes]))
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    starts, points = gathered(domain.periodic)
    tree, pairs = search_tree(points), []
    for shift, source, _ in domain.periods:
        places = gathered(source)[1]
        distances, images = tree.query(places + shift)
        if distances.max() > 1e-7 * domain.length:
            raise CaseError(f"mesh: the node at {places[distances.argmax()]} has no periodic image")
        pairs.append([tree.query(places)[1], images])
    ends = np.concatenate(pairs, axis=1)
    graph = scipy.sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), (len(starts),) * 2)
    labels = connected_components(graph, directed=False)[1]
    order = np.lexsort([*np.round(points / domain.length, 6).T, labels])
    entries = starts[order, None] + np.arange(unknowns.spaces[name].block_size)
    return np.split(entries, np.flatnonzero(np.diff(labels[order])) + 1)


def _solved(equations: list[Combination], free: list[int]) -> Relations:
    """Each combination is to vanish. One that nearly repeats another, as on a curve, is dropped."""
    solved: Relations = {}
    for equation in equations:
        row = _substituted(equation, solved)
        pivot = max(free, key=lambda index: abs(row.get(index, 0.0)), default=-1)
        if abs(size := row.pop(pivot, 0.0)) > np.sin(CORNER_ANGLE):
            found = {pivot: {index: -value / size for index, value in row.items()}}
            solved = {index: _substituted(other, found) for index, other in solved.items()} | found
    return solved


def _substituted(row: Combination, relations: Relations) -> Combination:
    result: Combination = {}
    for index, value in row.items():
        for other, weight in relations.get(index, {index: 1.0}).items():
            result[other] = result.get(other, 0.0) + value * weight
    return {index: value for index, value in result.items() if abs(value) > ROUND_OFF}
