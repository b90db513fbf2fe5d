"""Where the prescribed displacements of later stages count from."""

import numpy as np

from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem


def needed_anchors(problem: Problem) -> set[int]:
    """The stages whose first state a wall of this one counts from."""
    return {wall.conditions.stage for wall in problem.walls if wall.conditions.relative}


def hold_in_place(problem: Problem, state: Array) -> None:
    """Let rollers and plates take the walls as they are in this state."""
    solid = problem.unknowns.mask(filter(None, [problem.displacement]))
    state = state[: problem.unknowns.size]
    problem.constraints.shift = np.where(solid, state - problem.constraints.tied(state), 0)


def offsets(problem: Problem, anchors: dict[int, Array]) -> Array:
    """What to add to the prescribed values, given the states in which those stages began.

    A value that is not relative is as the results give it, so it counts from their datum.
    The first stage's is only kept if a wall is moved from where the start has left it.
    """
    unknowns, u = problem.unknowns, problem.displacement
    result, datum = np.zeros(unknowns.size), np.zeros(unknowns.size)
    if u is None or not (problem.stage.index or anchors):
        return result
    if problem.datum is not None:
        datum[unknowns.slices[u]] = problem.datum.dat.data_ro.ravel()
    for wall in problem.walls:
        stage = wall.conditions.stage
        for axis in wall.components(u):
            indices = unknowns.indices(u, unknowns.boundary_nodes(u, wall.patches), axis)
            if not stage:
                is_moved = 0 in anchors and (u, axis) in wall.conditions.moved
                result[indices] = anchors[0][indices] if is_moved else 0
            else:
                origin = anchors[stage] if (u, axis) in wall.conditions.relative else datum
                result[indices] = origin[indices]
    return result
