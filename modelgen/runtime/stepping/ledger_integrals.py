"""Measures the integrals that the energy and mass ledgers are made of."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.topology import cell_nodes
from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.evaluator import Assembler, evaluator
from modelgen.runtime.functions import difference
from modelgen.runtime.parallel import Array, Indices, total
from modelgen.runtime.setup.conditions.supply import Supply
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.sites import Sites


class LedgerIntegrals:
    """The totals at the new level, less their reference values, and the rates over the step.

    A part of the residual, tested with the conjugates, is the power that it takes out. Where a
    value is prescribed, what the whole residual has left in those rows is what the wall supplied.
    """

    def __init__(self, equations: Equations, sites: Sites, limited: bool) -> None:
        self.sites, self._is_stabilized = sites, limited or equations.lumped
        self.equations, self.problem = equations, equations.problem
        problem, unknowns, forms = self.problem, self.problem.unknowns, equations.forms
        totals = problem.module.totals(problem.step.new, problem.parameters)
        cellwise = {name: excess for name, (_, excess) in totals.items() if name != "p"}
        self._conserved = problem.module.SPEC.having("conserved")
        cellwise |= {f"mass_{n}": departure(problem, n) for n in self._conserved}
        self._total_names = list(cellwise)
        cellwise |= {"dissipated": forms.dissipation, "stabilized": forms.stabilized}
        if forms.supplied is not None:
            cellwise["supplied"] = forms.supplied
        for supply in equations.supplies.local:
            _book_local(supply, equations, cellwise)
        self._names = list(cellwise)

        # One form for all of them, so that they share a pass over the mesh and its powers.
        space = fd.VectorFunctionSpace(unknowns.mesh, "DG", 0, dim=len(cellwise))
        integrand = fd.dot(fd.as_vector(list(cellwise.values())), fd.TestFunction(space))
        self._assembler = Assembler(equations.tables.used_in(integrand * problem.measure()))
        self._cells = fd.Cofunction(space.dual())

        self._walls = np.flatnonzero(
            problem.constraints.fixed | equations.implied.mask | equations.limits.mask
        )
        self._solid = unknowns.mask(filter(None, [problem.displacement]))
        # A module leaves out a density's conjugate if it is zero.
        named = {*forms.conjugates, *self._conserved}
        self._scalars = [
            name
            for name in unknowns.tested_by
            if name in named and not unknowns.every[name].traits.takes_force
        ]
        self._rows = fd.Cofunction(unknowns.space.dual())
        self._on_faces = (
            {a: Assembler(f) for a, f in forms.faces.accounts.items()} if forms.faces else {}
        )
        if forms.faces:
            self._means = _means(problem, {n: forms.conjugates.get(n, 0) for n in self._scalars})
        elif self._scalars:
            values = fd.as_vector([forms.conjugates.get(name, 0) for name in self._scalars])
            nodes = fd.VectorFunctionSpace(unknowns.mesh, "CG", 1, dim=len(self._scalars))
            self._scalar_conjugates = evaluator(values, nodes, self._supplied_cells(nodes))
        self._offsets = {
            name: evaluator(offset, unknowns.spaces[unknowns.tested_by[name]])
            for name, offset in forms.offsets.items()
        }

    def totals(self) -> dict[str, float]:
        """The totals alone."""
        integrals = self._summed(self._cell_integrals())
        return {name: integrals[name] for name in self._total_names}

    def read(self, residual: Array, rates: Array) -> dict[str, float]:
        """Every integral, given the last residual and the rate of each unknown."""
        problem, unknowns = self.problem, self.problem.unknowns
        reactions, amounts = self.equations.supplies.reactions(residual)
        conjugates, found = self._conjugates(rates), self._cell_integrals()
        for account in sorted(self.equations.parts.keys() & {"stabilized", "limited"}):
            found["stabilized"] += float(self.equations.parts[account] @ conjugates)
        for account, assembler in self._on_faces.items():
            found[account] += float(
                unknowns.read(assembler.assemble(tensor=self._rows)) @ conjugates
            )
        for name, offset in self._offsets.items():
            # What enters is booked with its whole potential, so the offset's flux is no loss.
            found["stabilized"] += float(
                self.equations.parts["model"][unknowns.rows(name)] @ offset()
            )
        if bounds := self.equations.bounds:
            # BDF2 sees a rate in what has just stopped at its bound.
            found["stabilized"] -= float(residual[bounds.active] @ conjugates[bounds.active])
        gathered = problem.constraints.gathered(residual)
        held = gathered[self._walls]
        solid, powers = self._solid[self._walls], held * conjugates[self._walls]
        found |= {
            "work": powers[solid].sum(),
            "exchanged": found.get("exchanged", 0) + powers[~solid].sum(),
        }
        for name in self._conserved:
            rows = unknowns.rows(name) if name in unknowns.tested_by else slice(0, 0)
            entered = held[(rows.start <= self._walls) & (self._walls < rows.stop)]
            found[f"inflow_{name}"] = found.get(f"inflow_{name}", 0) + entered.sum()
            found[f"unbalanced_{name}"] = gathered[rows].sum() - entered.sum()
            found[f"crossed_{name}"] = np.abs(entered).sum()
            found[f"carried_{name}"] = 0.0
        for supply, amount in amounts.items():
            self._book(supply, amount, conjugates[unknowns.rows(supply.balance)], found)
        return self._summed(found | self.sites.inflows(reactions, amounts))

    def _book(
        self, supply: Supply, amount: Array, conjugates: Array, found: dict[str, float]
    ) -> None:
        name, account = supply.balance, supply.account
        if name in self._conserved:
            found[f"inflow_{name}"] += 0 if supply.idle else amount.sum()
            found[f"crossed_{name}"] += 0 if supply.idle else np.abs(amount).sum()
            found[f"carried_{name}"] += amount.sum() if account == "carried" else 0
        if account == "stored" and "supplied" in found:
            found["supplied"] -= float(amount @ conjugates)
        elif account != "stored" and not supply.idle:
            found["work" if account == "work" else "exchanged"] += float(amount @ conjugates)

    def _cell_integrals(self) -> dict[str, float]:
        cells = self._assembler.assemble(tensor=self._cells).dat.data_ro
        # Rows that are contiguous are summed pairwise, which loses fewer digits.
        found = dict(zip(self._names, np.ascontiguousarray(cells.T).sum(axis=1), strict=True))
        if (stored := self.problem.stored) and stored.nodal:
            unknowns = self.problem.unknowns
            found["energy"] -= stored.nodal.now @ unknowns.read(unknowns.new)[self._solid]
        return found

    def _summed(self, local: dict[str, float]) -> dict[str, float]:
        return dict(
            zip(local, total(self.problem.comm, list(local.values())).tolist(), strict=True)
        )

    def _conjugates(self, rates: Array) -> Array:
        """At the nodes. Where the model names none, it is the rate, which a rate is itself."""
        unknowns = self.problem.unknowns
        conjugates = unknowns.read(unknowns.new)
        for name in unknowns.state_names:
            conjugates[unknowns.slices[name]] = rates[unknowns.slices[name]]
        if self._on_faces:
            means = self._means()
            for rows in map(unknowns.rows, self._scalars):
                conjugates[rows] = means[rows]
        elif self._scalars:
            columns = self._scalar_conjugates().reshape(-1, len(self._scalars)).T
            for name, column in zip(self._scalars, columns, strict=True):
                conjugates[unknowns.rows(name)] = column
        return conjugates

    def _supplied_cells(self, nodes: fd.FunctionSpace) -> Indices | None:
        """The cells at the boundary, unless something is supplied within the body."""
        given = (s for s in self.equations.supplies.all if s.account in ("work", "exchanged"))
        within = any(not isinstance(supply.site, frozenset) for supply in given)
        if self._is_stabilized or within or self.problem.domain.interior:
            return None
        touching = np.isin(cell_nodes(nodes), nodes.boundary_nodes("on_boundary")).any(axis=1)
        return np.flatnonzero(touching)


def _means(problem: Problem, values: dict[str, Any]) -> Callable[[], Array]:
    """With three fields: in each balance's rows, a value's means over the cells and the walls."""
    unknowns, space = problem.unknowns, problem.data.space
    measures = problem.measure(), problem.measure(problem.domain.boundary)

    def summed(by_balance: dict[str, Any]) -> Assembler:
        parts = [
            space.field(value) * unknowns.tests[name] * measure
            for name, value in by_balance.items()
            for measure in measures[: len(unknowns.with_walls([unknowns.tested_by[name]]))]
        ]
        return Assembler(space.on_wall(sum(parts)))

    sizes, sums = unknowns.read(summed(dict.fromkeys(values, 1)).assemble()), summed(values)
    return lambda: unknowns.read(sums.assemble()) / np.where(sizes != 0, sizes, 1)


def departure(problem: Problem, name: str) -> Any:
    """A density at the new level, less its base."""
    return difference(problem.step.new[name], problem.unknowns.bases.get(name, 0))


def _book_local(supply: Supply, equations: Equations, cellwise: dict[str, Any]) -> None:
    """What an internal variable is supplied with is in its dissipation already."""
    name, step = supply.balance, equations.problem.step
    field = equations.problem.unknowns.every[name]
    if field.traits.conserved:
        cellwise[f"inflow_{name}"] = cellwise.get(f"inflow_{name}", 0) + supply.value
    if field.role == "internal" or (
        field.traits.conserved and name not in equations.forms.conjugates
    ):
        return
    rate = step.rate(step.new[name], step.old[name], step.older and step.older[name])
    conjugate = equations.forms.conjugates.get(
        name, rate if field.traits.has_history else step.new[name]
    )
    power = fd.inner(conjugate, equations.problem.data.space.padded(supply.value))
    cellwise["exchanged"] = cellwise.get("exchanged", 0) + power
