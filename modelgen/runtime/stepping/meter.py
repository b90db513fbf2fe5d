"""Measures the integrals that the energy and mass ledgers are made of."""

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler

from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.solver.equations import Equations


class Meter:
    """The totals at the new level, less their reference values, and the rates over the step.

    A part of the residual, tested with the conjugates, is the power that it takes out. Where a
    value is prescribed, what the whole residual has left in those rows is what the wall supplied.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations, self.problem = equations, equations.problem
        problem, unknowns, forms = self.problem, self.problem.unknowns, equations.forms
        totals = problem.module.totals(problem.step.new, problem.parameters)
        cellwise = {name: excess for name, (_, excess) in totals.items() if name != "p"}
        departures = unknowns.parts(unknowns.new)
        cellwise |= {f"mass_{name}": departures[name] for name in unknowns.named("density")}
        self._total_names = list(cellwise)
        cellwise |= {"dissipated": forms.dissipation, "stabilized": forms.stabilized}
        if forms.supplied is not None:
            cellwise["supplied"] = forms.supplied
        self._names = list(cellwise)

        # One form for all of them, so that they share a pass over the mesh and its powers.
        space = fd.VectorFunctionSpace(unknowns.mesh, "DG", 0, dim=len(cellwise))
        integrand = fd.dot(fd.as_vector(list(cellwise.values())), fd.TestFunction(space))
        self._assembler = get_assembler(equations.tables.used_in(integrand * problem.measure()))
        self._cells = fd.Cofunction(space.dual())

        self._walls = np.flatnonzero(problem.constraints.fixed)
        self._scalars = unknowns.named("density", "temperature", "potential")
        if self._scalars:
            values = fd.as_vector([forms.conjugates.get(name, 0) for name in self._scalars])
            nodes = fd.VectorFunctionSpace(unknowns.mesh, "CG", 1, dim=len(self._scalars))
            self._scalar_conjugates = evaluator(values, nodes, self._supplied_cells(nodes))

    def totals(self) -> dict[str, float]:
        """The totals alone."""
        integrals = self._summed(self._cell_integrals())
        return {name: integrals[name] for name in self._total_names}

    def read(self, residual: Array, rates: Array) -> dict[str, float]:
        """Every integral, given the last residual and the rate of each unknown."""
        unknowns, parts = self.problem.unknowns, self.equations.parts
        conjugates = self._conjugates(rates)
        nothing = np.zeros(unknowns.size)
        supplied = -parts.get("exchanged", nothing)
        worked = -parts.get("work", nothing)
        solid = self._walls < (unknowns.slices[u].stop if (u := self.problem.displacement) else 0)
        residual = self.problem.constraints.gathered(residual)
        for vector, rows in ((worked, self._walls[solid]), (supplied, self._walls[~solid])):
            vector[rows] += residual[rows]

        found = self._cell_integrals()
        found["stabilized"] += float(parts.get("stabilized", nothing) @ conjugates)
        found |= {"work": float(worked @ conjugates), "exchanged": float(supplied @ conjugates)}
        for name in unknowns.named("density"):
            found[f"inflow_{name}"] = supplied[unknowns.slices[name]].sum()
        return self._summed(found)

    def _cell_integrals(self) -> dict[str, float]:
        cells = self._assembler.assemble(tensor=self._cells).dat.data_ro
        # Rows that are contiguous are summed pairwise, which loses fewer digits.
        return dict(zip(self._names, np.ascontiguousarray(cells.T).sum(axis=1), strict=True))

    def _summed(self, local: dict[str, float]) -> dict[str, float]:
        return dict(
            zip(local, total(self.problem.comm, list(local.values())).tolist(), strict=True)
        )

    def _conjugates(self, rates: Array) -> Array:
        """At the nodes. The displacement's is its rate, and a rate is its own."""
        unknowns = self.problem.unknowns
        conjugates = unknowns.read(unknowns.new)
        for name in unknowns.named("displacement"):
            conjugates[unknowns.slices[name]] = rates[unknowns.slices[name]]
        if self._scalars:
            columns = self._scalar_conjugates().reshape(-1, len(self._scalars)).T
            for name, column in zip(self._scalars, columns, strict=True):
                conjugates[unknowns.slices[name]] = column
        return conjugates

    def _supplied_cells(self, nodes: fd.FunctionSpace) -> fd.op2.Subset | None:
        """The cells at the boundary, unless something is supplied within the body."""
        if self.equations.lumped or any(s.patches is None for s in self.equations.supplies):
            return None
        touching = np.isin(nodes.cell_node_list, nodes.boundary_nodes("on_boundary")).any(axis=1)
        return fd.op2.Subset(self.problem.domain.mesh.cell_set, np.flatnonzero(touching))
