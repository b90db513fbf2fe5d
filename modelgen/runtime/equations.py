"""One scheme's equations on one problem, ready to assemble."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler
from ufl.domain import extract_domains

from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.forms import Forms
from modelgen.runtime.parallel import Array, anywhere, total
from modelgen.runtime.problem import Problem
from modelgen.runtime.storage import lumping_fluxes
from modelgen.runtime.supplies import supplies
from modelgen.runtime.walls import is_zero


class Equations:
    """The residual and Jacobian of a scheme, and the integrals of the energy and mass ledgers."""

    def __init__(self, problem: Problem, scheme: str, lumped: bool) -> None:
        self.problem = problem
        unknowns, dx = problem.unknowns, problem.measure()
        self.forms: Forms = getattr(problem.module, scheme)(problem.step, unknowns.tests, problem.parameters)
        self.supplies = supplies(problem, self.forms)
        self.lumping = lumping_fluxes(problem) if lumped else {}
        self.form = self.forms.total
        for supply in self.supplies:
            self.form -= fd.inner(supply.value, unknowns.tests[supply.field]) * problem.measure(supply.patches)
        for name, flux in self.lumping.items():
            self.form -= fd.dot(flux, fd.grad(unknowns.tests[name])) * dx
        self._residual = fd.Cofunction(unknowns.space.dual())
        self._residual_assembler = get_assembler(self.form)

    def residual(self) -> Array:
        """The residual at the new level, with no essential condition applied."""
        return self.problem.unknowns.read(self._residual_assembler.assemble(tensor=self._residual))

    @cached_property
    def jacobian_assembler(self) -> Any:
        # Every block is allocated, so that all schemes can share one matrix.
        jacobian = fd.derivative(self.form, self.problem.unknowns.new)
        return get_assembler(jacobian, mat_type="aij", allocation_integral_types=("cell",))

    def measure(self, residual: Array) -> dict[str, float]:
        """The totals at the new level, less their reference values, and the rates over the step.

        `residual` is that of the solution: its constrained rows are what the walls supplied.
        """
        names, assembler, cells = self._ledger
        sums = assembler.assemble(tensor=cells).dat.data_ro.reshape(-1, len(names)).T
        local = dict.fromkeys(("work", "exchanged"), 0.0)
        local |= {name: np.ascontiguousarray(row).sum() for name, row in zip(names, sums, strict=True)}
        unknowns = self.problem.unknowns
        for name, (rows, conjugate) in self._reactions.items():
            reactions = residual[unknowns.slices[name]][rows]
            account = "work" if name == self.problem.displacement else "exchanged"
            local[account] += reactions @ conjugate().ravel()[rows]
            if f"inflow_{name}" in local:
                local[f"inflow_{name}"] += reactions.sum()
        return dict(zip(local, map(float, total(unknowns.comm, list(local.values()))), strict=True))

    @cached_property
    def _ledger(self) -> tuple[list[str], Any, fd.Cofunction]:
        """All integrals as one form, so that they share one pass over the mesh and its powers."""
        problem, forms, unknowns = self.problem, self.forms, self.problem.unknowns
        totals = problem.module.totals(problem.step.new, problem.parameters)
        parts: dict[str, list[tuple[Any, frozenset[int] | None]]] = defaultdict(list)
        cellwise = {name: excess for name, (_, excess) in totals.items() if name != "p"}
        cellwise |= {"dissipated": forms.dissipation, "stabilized": forms.stabilized}
        if forms.supplied is not None:
            cellwise["supplied"] = forms.supplied
        departures = dict(zip(unknowns.fields, fd.split(unknowns.new), strict=True))
        for name in unknowns.named("density"):
            cellwise |= {f"mass_{name}": departures[name], f"inflow_{name}": 0}
        for name, value in cellwise.items():
            parts[name].append((value, None))
        for name, flux in self.lumping.items():
            if extract_domains(conjugate := fd.as_ufl(forms.conjugates.get(name, 0))):
                parts["stabilized"].append((-fd.dot(flux, fd.grad(conjugate)), None))
        for supply in self.supplies:
            if supply.field in forms.conjugates:
                power = fd.inner(supply.value, forms.conjugates[supply.field])
                parts["work" if supply.is_load else "exchanged"].append((power, supply.patches))
            if supply.field in unknowns.named("density"):
                parts[f"inflow_{supply.field}"].append((supply.value, supply.patches))

        space = fd.VectorFunctionSpace(unknowns.mesh, "DG", 0, dim=len(parts))
        test = fd.TestFunction(space)
        form = sum(
            value * test[index] * problem.measure(patches)
            for index, entries in enumerate(parts.values())
            for value, patches in entries
        )
        return list(parts), get_assembler(form), fd.Cofunction(space.dual())

    @cached_property
    def _reactions(self) -> dict[str, tuple[Array, Any]]:
        """For each field whose walls can do work: its constrained rows, and its conjugate there."""
        problem, unknowns = self.problem, self.problem.unknowns
        found = {}
        for name, field in unknowns.fields.items():
            given = [w.conditions for w in problem.walls if name in w.prescribed]
            values = [v for c in given for (other, _), v in c.values.items() if other == name]
            still = field.rank and all(map(is_zero, values)) and not any(name in c.exact for c in given)
            space = unknowns.spaces[name]
            closed = problem.constraints.closed[unknowns.slices[name]]
            if still or not anywhere(unknowns.comm, closed):
                continue
            patches = {p for w in problem.walls if name in w.prescribed for p in w.patches}
            touching = np.isin(space.cell_node_list, space.boundary_nodes(tuple(sorted(patches))))
            cells = fd.op2.Subset(unknowns.mesh.cell_set, np.flatnonzero(touching.any(axis=1)))
            nodes = unknowns.boundary_nodes(name, patches)
            rows = (nodes[:, None] * space.block_size + np.arange(space.block_size)).ravel()
            found[name] = rows, evaluator(self.forms.conjugates.get(name, 0), space, cells)
        return found
