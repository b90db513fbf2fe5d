"""What fluid carries along where it crosses a wall or a well that is open to that."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from modelgen.errors import CaseError
from modelgen.runtime.equations.advected_heat import Scheme
from modelgen.runtime.evaluator import Assembler
from modelgen.runtime.forms import Fields, Forms
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.conditions.entering import Opening
from modelgen.runtime.setup.conditions.places import NodalDensity
from modelgen.runtime.setup.conditions.supply import Supply
from modelgen.runtime.setup.problem import Problem


class Carried:
    """One density with one fluid at one site. It leaves as it is, and enters as it is given.

    The fluid is what its own balance takes in at each node, and not its flux at the wall. So a
    uniform concentration stays uniform, however rough the flow is at a corner.
    """

    def __init__(
        self, problem: Problem, opening: Opening, fluid: str, shares: tuple[Any, Any], held: Mask
    ) -> None:
        self.unknowns, self._site, self._fluid = problem.unknowns, opening.site, fluid
        unknowns, on_wall = self.unknowns, isinstance(opening.site, frozenset)
        self._rows = [unknowns.rows(name, on_wall) for name in (fluid, opening.density)]
        self._held = held[self._rows[0]]
        space = unknowns.spaces[unknowns.tester(fluid, on_wall)]
        self._flow = NodalDensity(space, on_wall and unknowns.is_mixed)
        self._within = unknowns.rows(fluid).start
        share = fd.conditional(fd.gt(self._flow.function, 0), *shares)
        self.supply = Supply(
            opening.density, share * self._flow.function, self._flow.measure, opening.site
        )
        shares = share * fd.TestFunction(space.collapse()) * self._flow.measure
        self._shares = Assembler(problem.data.space.on_wall(shares))

    def follow(self, balances: Array, amounts: Mapping[Supply, Array]) -> None:
        """Take the fluid from what a wall's value leaves of its balance, and from its supplies."""
        rows = slice(self._rows[0].start - self._within, self._rows[0].stop - self._within)
        own = (
            a[rows] for s, a in amounts.items() if (s.balance, s.site) == (self._fluid, self._site)
        )
        self._flow.assign(sum(own, self._held * balances[self._rows[0]]))

    def jacobian(self, matrix: PETSc.Mat) -> None:
        """Add the derivative through the fluid's balance, before a value takes that row."""
        shares = self._shares.assemble().dat.data_ro / self._flow.volumes
        fluid, density = (rows.start + self.unknowns.first_index for rows in self._rows)
        found = {node: matrix.getRow(fluid + node) for node in np.flatnonzero(self._held).tolist()}
        for node, (columns, values) in found.items():
            matrix.setValues(density + node, columns, -shares[node] * values, PETSc.InsertMode.ADD)
        matrix.assemble()


def find_carried(problem: Problem, scheme: Scheme, forms: Forms) -> Iterator[Carried]:
    """Where two walls meet, what a node's value lets through goes to the later one."""
    unknowns, taken = problem.unknowns, dict[tuple[str, str], Any]()
    for opening in reversed(problem.openings):
        on_wall = isinstance(opening.site, frozenset)
        outside = scheme(_with(problem, opening))
        for fluid, share in forms.shares[opening.density].items():
            held = np.zeros(unknowns.size, dtype=bool)
            if isinstance(opening.site, frozenset) and opening.site <= problem.opened(fluid):
                name = unknowns.tester(fluid, on_wall)
                held[unknowns.indices(name, unknowns.boundary_nodes(name, opening.site))] = True
            earlier = taken.get((opening.density, fluid), False)
            taken[opening.density, fluid] = held | earlier
            shares = outside.shares[opening.density][fluid], share
            yield Carried(problem, opening, fluid, shares, held & ~np.asarray(earlier))


def _with(problem: Problem, opening: Opening) -> Any:
    """The step in which the density has the value that it enters with."""
    unknowns, step, density = problem.unknowns, problem.step, opening.density
    name = density if density in unknowns.stored else unknowns.tested_by[density]
    if opening.quantity != name:
        raise CaseError(f"{opening.value.key}: in this run, give {name} instead")
    value = {name: problem.data.space.field(opening.value.ufl({}))}

    def changed(state: Fields) -> Fields:
        stored = {field: state[field] for field in unknowns.stored} | value
        return {**stored, **unknowns.derive(stored)}

    return replace(
        step, new=changed(step.new), old=changed(step.old), older=changed(step.older or {})
    )
