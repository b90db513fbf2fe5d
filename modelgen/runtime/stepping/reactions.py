"""Shares out among the walls what the residual has left where values are prescribed."""

from functools import partial
from typing import Any

import numpy as np

from modelgen.runtime.adapter.topology import node_count
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem

# How much less a wall takes of a force along it than of one across it.
SHEAR = 1e-7


class Reactions:
    """The reaction of one balance on each zone.

    Where zones meet, a node's flow is shared by area. Its force goes to the zone that it is normal
    to, since a roller can bear no other, and a fixed wall mostly does not.
    """

    def __init__(self, problem: Problem, balance: str) -> None:
        unknowns = problem.unknowns
        self._rows, self._count = unknowns.rows(balance, on_wall=True), len(problem.zones)
        space = unknowns.spaces[unknowns.tester(balance, on_wall=True)]
        self._width = width = space.block_size
        grips = {}
        for index, zone in enumerate(problem.zones):
            if grip := _grip(problem, balance, zone):
                sums = problem.setting.place(zone).at_its_nodes(space, grip)
                (nodes,) = np.nonzero(sums[:, -1])
                grips[index] = nodes, sums[nodes, :-1].reshape(-1, width, width)
        self._shares = _shares(grips, node_count(space), width)

    def by_zone(self, residual: Array) -> Array:
        """This rank's part, by zone and component."""
        nodal = residual[self._rows].reshape(-1, self._width)
        found = np.zeros((self._count, self._width))
        for index, (nodes, shares) in self._shares.items():
            found[index] = np.einsum("nij,nj->i", shares, nodal[nodes])
        return found


def _grip(problem: Problem, balance: str, zone: frozenset[int]) -> Any:
    """A function of the normal that says how firmly the zone holds each direction, if it does."""
    if balance != problem.displacement:
        return (
            (lambda normals: np.ones_like(normals[..., :1]))
            if zone <= problem.opened(balance)
            else None
        )
    walls = [wall for wall in problem.walls if zone <= wall.patches]
    axes = range(problem.domain.dimension)
    held = np.array([any(axis in wall.components(balance) for wall in walls) for axis in axes])
    slides = any(balance in wall.conditions.rollers or wall.conditions.plate for wall in walls)
    return partial(_stiffness, held, slides) if slides or held.any() else None


def _stiffness(held: Any, slides: bool, normals: Array) -> Array:
    across = normals[..., :, None] * normals[..., None, :]
    whole = (across + SHEAR * np.eye(len(held))) * np.outer(held, held) + slides * across
    result: Array = whole.reshape(*normals.shape[:-1], len(held) ** 2)
    return result


def _shares(grips: dict[int, Any], count: int, width: int) -> dict[int, tuple[Any, Array]]:
    """For each zone, its nodes and a matrix at each. At a node they add up to the identity."""
    together, sharing = np.zeros((count, width, width)), np.zeros(count)
    for nodes, grip in grips.values():
        together[nodes] += grip
        sharing[nodes] += 1
    shares = {}
    for index, (nodes, grip) in grips.items():
        inverse = np.linalg.pinv(together[nodes], rtol=1e-3 * SHEAR, hermitian=True)
        left = (np.eye(width) - together[nodes] @ inverse) / sharing[nodes, None, None]
        shares[index] = nodes, grip @ inverse + left
    return shares
