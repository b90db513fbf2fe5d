"""What holds, while the start is found, on a wall that is then moved `by` some amount."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from modelgen.case.expression import constant
from modelgen.case.schema import Boundary, Stage
from modelgen.case.walls import Wall
from modelgen.errors import CaseError, ModelWarning
from modelgen.runtime.parallel import Array, anywhere, total
from modelgen.runtime.setup.problem import Problem

# A force of this share of all that the supports bear is round-off.
NEGLIGIBLE = 1e-7


class MovedWalls:
    """Such a wall moves from where the start leaves it, so its own table cannot say where that is.

    If a first stage has replaced a table that loads or holds the wall, that one says. Otherwise the
    wall is in contact: it stays in place, unless it would have to pull.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self._u = problem, problem.displacement or ""
        tables = problem.stage.boundaries if problem.case.start != "unloaded" else {}
        self._tables = {name: table for name, table in tables.items() if table.moved}
        self._earlier = {
            name: earlier
            for name, table in self._tables.items()
            if (earlier := table.replaces) and _bears(earlier, self._u)
        }

    def __bool__(self) -> bool:
        return bool(self._tables)

    def stage(self, freed: frozenset[str] = frozenset()) -> Stage:
        """The conditions of the start, with these walls out of contact."""
        stage, u = self.problem.stage, self._u
        tables = {
            name: _borne_as(table, self._earlier[name], u)
            if name in self._earlier
            else _at_rest(table, is_free=name in freed)
            for name, table in self._tables.items()
        }
        return replace(stage, boundaries={**stage.boundaries, **tables})

    def let_go(self, reactions: Array) -> Problem | None:
        """The problem without the walls that the body hangs from, if there are any."""
        if pulling := self._pulling(reactions):
            # A body that hangs from nothing else would fall.
            with suppress(CaseError):
                freed = self.problem.under(self.stage(pulling))
                return None if anywhere(freed.comm, freed.pins) else freed
        return None

    def are_out(self, start: Array) -> bool:
        """Whether any is out of its first place in this state."""
        unknowns, u = self.problem.unknowns, self._u
        moved = [
            start[unknowns.indices(u, unknowns.boundary_nodes(u, wall.patches), axis)].any()
            for _, wall in self._walls()
            for axis in _axes(wall)
        ]
        return anywhere(self.problem.comm, moved)

    def _pulling(self, reactions: Array) -> frozenset[str]:
        """Those in contact from which the body hangs. Warns of those on which it leans."""
        problem, u = self.problem, self._u
        space, rows = problem.unknowns.spaces[u], problem.unknowns.rows(u)
        least = NEGLIGIBLE * total(problem.comm, [np.abs(reactions[rows]).sum()])[0]
        found = set()
        for name, wall in self._walls():
            if name in self._earlier:
                continue
            normals = problem.setting.place(wall.patches).at_its_nodes(space, lambda n: n)[:, :-1]
            normals /= np.linalg.norm(normals, axis=1, keepdims=True) + np.finfo(float).tiny
            pulls = (reactions[rows].reshape(normals.shape) * normals)[:, _axes(wall)].sum()
            if (pull := total(problem.comm, [pulls])[0]) > least:
                found.add(name)
            elif pull < -least and not problem.case.initial_stress:
                warnings.warn(
                    f"{wall.key}: the body leans on this wall at the start, so it is taken to be "
                    f"held there. To say what holds before it moves, give [boundary.{name}] "
                    'u = "roller" or load = 0, and move the wall in [[stages]]',
                    ModelWarning,
                    stacklevel=2,
                )
        return frozenset(found)

    def _walls(self) -> Iterator[tuple[str, Wall]]:
        names = {table.key: name for name, table in self._tables.items()}
        return ((names[wall.key], wall) for wall in self.problem.walls if wall.key in names)


def _axes(wall: Wall) -> list[int]:
    return sorted(axis or 0 for _, axis in wall.conditions.moved)


def _bears(table: Boundary, u: str) -> bool:
    loads = (table.load, table.traction, table.plate)
    holds = u in table.rollers or any(name == u for name, _ in table.values)
    return not table.moved and (holds or any(load is not None for load in loads))


def _at_rest(table: Boundary, is_free: bool) -> Boundary:
    values = {key: value for key, value in table.values.items() if key not in table.moved}
    values |= {} if is_free else dict.fromkeys(table.moved, constant(0))
    return replace(table, values=values, relative=table.relative & values.keys())


def _borne_as(table: Boundary, earlier: Boundary, u: str) -> Boundary:
    """The table, with the other's conditions on the skeleton."""
    values = {key: value for key, value in table.values.items() if key[0] != u}
    values |= {key: value for key, value in earlier.values.items() if key[0] == u}
    rollers = (*(n for n in table.rollers if n != u), *(n for n in earlier.rollers if n == u))
    taken = {n: getattr(earlier, n) for n in ("load", "traction", "plate", "relative", "key")}
    return replace(table, values=values, rollers=rollers, **taken)
