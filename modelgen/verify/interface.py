"""The order in space across an interface between two materials.

The solution has kinks and jumps there. Its sources are taken in the weak form, so they include
the force and the inflow that the interface itself needs.
"""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

import firedrake as fd
import sympy

from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.library import Library
from modelgen.discretize.program import Routine
from modelgen.discretize.solutions import solution_routine
from modelgen.runtime.forms import Fields, Forms, Solution, Step
from modelgen.runtime.setup.sharing import shared_case
from modelgen.runtime.simulation import Result, Simulation
from modelgen.runtime.space import Space
from modelgen.spec import ModelSpec
from modelgen.verify.convergence import refined, space_orders
from modelgen.verify.findings import Finding
from modelgen.verify.scales import Scales
from modelgen.verify.solution import made_up_solution
from modelgen.verify.truth import amended, with_solution

KINKED = "kinked"
# They differ, so that ratios of parameters jump too.
FACTORS = (0.7, 0.9, 0.75, 0.85, 0.8)


class Interface:
    """Beyond the middle of a line, every parameter that may vary has another value."""

    def __init__(self, system: System, spec: ModelSpec, scales: Scales) -> None:
        self.scales, self.values = scales, _other_material(system, spec)
        layered = bool(self.values.keys() & set(spec.layered_by))
        self.system = derive_system(system.declared, layered=True) if layered else system

    def routine(self) -> Routine:
        """The function that gives the solution."""
        solution = made_up_solution(self.system, self.scales, 1, kinked=True)
        solution = dataclasses.replace(solution, name=KINKED)
        return solution_routine(Library(self.system), self.system, solution, weak=True)

    def findings(
        self, module: ModuleType, truth: ModuleType, case: dict[str, Any]
    ) -> Iterator[Finding]:
        """`truth` has that function, and `case` is one for it in one material."""
        solver = with_solution(module, truth, KINKED, case["time"]["end"], self._by_side)
        supplied = _with_weak_sources(solver, self.system)
        mesh = case["mesh"] | {"regions": {"beyond": f"x > {self.scales.length / 2}"}}
        runs = refined(partial(self._run, supplied), case | {"mesh": mesh, "walls": "spatial"})
        return space_orders(self.system, runs, "order at an interface")

    def _by_side(self, space: Space) -> dict[str, Any]:
        beyond, defaults = fd.gt(space.x, self.scales.length / 2), self.system.model.defaults
        return {
            str(symbol): fd.conditional(beyond, self.values[str(symbol)], float(default))
            for symbol, default in defaults.items()
            if str(symbol) in self.values
        }

    def _run(self, module: ModuleType, case: dict[str, Any], changes: dict[str, Any]) -> Result:
        """A case may not have both regions and a solution, whose sources would not fit them."""
        plain = {key: case[key] for key in ("mesh", "time")} | {"regions": {"beyond": self.values}}
        regions = shared_case(plain, module.SPEC, changes).regions
        whole = dataclasses.replace(shared_case(case, module.SPEC, changes), regions=regions)
        return Simulation(module, whole, None, "new").run()


def _other_material(system: System, spec: ModelSpec) -> dict[str, float]:
    """Exponents and the places where laws change their branch stay as they are."""
    model = system.declared
    written = sympy.Tuple(model.free_energy, model.dissipation_potential)
    delicate = sympy.Tuple(*(p.exp for p in written.atoms(sympy.Pow)), *written.atoms(sympy.Rel))
    kept = set(map(str, delicate.free_symbols))
    free = [p for p in spec.parameters if p.default and not p.uniform and p.name not in kept]
    values = {}
    for index, parameter in enumerate(free):
        # Towards the end of its range that is nearer to zero, or towards zero.
        low, high = parameter.range
        anchor = min(max(0, low or 0), high if high is not None else float("inf"))
        values[parameter.name] = anchor + (parameter.default - anchor) * FACTORS[index % 5]
    return values


def _with_weak_sources(module: ModuleType, system: System) -> ModuleType:
    """The runtime is left only the forces that count towards a threshold."""
    by_run: dict[int, tuple[Any, Solution]] = {}

    def solution(time: Any, parameters: Any) -> Solution:
        whole: Solution = module.SOLUTIONS[KINKED](time, parameters)
        by_run.setdefault(id(parameters), (parameters, whole))
        pushes = {name: whole.sources[name] for name in whole.pushed}
        return dataclasses.replace(whole, sources=pushes, fluxes={}, at_end=whole.pushed)

    def supplied(scheme: Callable[..., Forms], step: Step, test: Fields, parameters: Any) -> Forms:
        forms = scheme(step, test, parameters)
        if id(parameters) not in by_run:
            return forms
        return _less_sources(forms, system, by_run[id(parameters)][1], test, parameters.space)

    schemes = (name for name in ("implicit", "layered") if hasattr(module, name))
    wrapped = {name: partial(supplied, getattr(module, name)) for name in schemes}
    return amended(module, SOLUTIONS={KINKED: solution}, **wrapped)


def _less_sources(
    forms: Forms, system: System, solution: Solution, test: Fields, space: Any
) -> Forms:
    residual, local = dict(forms.residual), dict(forms.local)
    for balance in (balance for balance in system.balances if not balance.threshold):
        name, rows = str(balance.field), str(system.rows(balance.field))
        source, flux = solution.sources.get(name), solution.fluxes.get(name)
        if balance.local:
            local[rows] -= 0 if source is None else source
            continue
        tested = space.padded(test[rows])
        if source is not None:
            residual[name] -= fd.inner(source, tested) * space.dx
        if flux is not None:
            residual[name] += fd.inner(flux, space.grad(tested)) * space.dx
    return dataclasses.replace(forms, residual=residual, local=local)
