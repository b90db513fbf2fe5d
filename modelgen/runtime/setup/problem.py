"""A generated module and a case, checked against each other and set up on a mesh."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np
from mpi4py import MPI
from ufl.domain import extract_domains

from modelgen.case.schema import Case, Stage
from modelgen.case.walls import (
    Wall,
    check_local_supplies,
    find_walls,
    named_on_walls,
    named_patches,
    patches_where,
    zones_of,
)
from modelgen.errors import CaseError
from modelgen.integration.signals import Signal
from modelgen.review import review
from modelgen.runtime.adapter.topology import cell_count, cell_nodes
from modelgen.runtime.constant import Constant
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.forms import Solution, Step
from modelgen.runtime.local_elements import collocation
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.conditions.amounts import Amount, Formed
from modelgen.runtime.setup.conditions.condition import Setting
from modelgen.runtime.setup.conditions.entering import entering_temperatures, find_openings
from modelgen.runtime.setup.conditions.kinds import find_conditions
from modelgen.runtime.setup.conditions.names import Names
from modelgen.runtime.setup.conditions.prestress import initial_stress, prestress_supply
from modelgen.runtime.setup.conditions.timing import Timing
from modelgen.runtime.setup.data.case_data import Data
from modelgen.runtime.setup.data.parameter_checks import ParameterChecks
from modelgen.runtime.setup.essential import rigid_motions, supports
from modelgen.runtime.setup.essential.constraints import Constraints
from modelgen.runtime.setup.essential.periodic import with_periods
from modelgen.runtime.setup.essential.prescribed import Prescribed
from modelgen.runtime.setup.essential.sliding import sliding_relations
from modelgen.runtime.setup.formulation import Formulation
from modelgen.runtime.setup.initial import initial_state
from modelgen.runtime.setup.mesh.distribution import from_first_rank
from modelgen.runtime.setup.mesh.domain import Domain
from modelgen.runtime.setup.ranges import out_of_range
from modelgen.runtime.setup.scales import natural_scales
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.space import QUADRATURE_DEGREE, check_symmetry
from modelgen.runtime.wall_terms import Walls
from modelgen.spec import ModelSpec
from modelgen.spec.layout import swapped_densities


class Problem:
    """All that does not change within one stage of a run. Raises `CaseError` if ill-posed.

    It is that of the first stage. The others share its mesh, its data and its unknowns.
    """

    def __init__(self, module: ModuleType, case: Case, comm: MPI.Comm) -> None:
        from_first_rank(comm, partial(review, case, module.SPEC))
        self.domain = Domain(case.mesh, comm)
        case = replace(case, mesh=case.mesh.outline())
        self.case, self.comm = case, comm
        _check_symmetry(module.SPEC, case)
        self.data = data = Data(module, case, self.domain)
        self.module = Formulation(module, case, data.varying)
        self.parameters, spec = data.parameters, self.module.SPEC
        self._checks = ParameterChecks(self.module, data)
        self._checks.check(0.0)
        self.prestress = initial_stress(data)
        if self.prestress is not None:
            data.space.initial_stress = self.prestress
        if any(field.solved == "locally" for field in spec.fields):
            _, data.space.degree = collocation(self.domain.mesh)
        self.unknowns = unknowns = Unknowns(
            data.space,
            self.domain.length,
            self.module.fields,
            derive=lambda state: self.module.derived(state, self.parameters),
            oblique=spec.tensors == "oblique",
            swapped=swapped_densities(spec, named_on_walls(case)),
        )
        self.exact_time = Constant(0.0)
        # The unknowns when the data last jumped, and the time from then to each of a step's levels.
        self.before_jump = fd.Function(unknowns.space)
        self.since_jump = [Constant(0.0) for _ in range(3)]
        self.end_time = Constant(0.0)
        self.solution = self.solution_at(self.exact_time)
        self.start = initial_state(self.module, data, unknowns, self.solution)
        self.initial = self.start.values

        self.step = Step(
            new=unknowns.values(unknowns.new),
            old=unknowns.values(unknowns.old),
            older=unknowns.values(unknowns.older),
            shares_kernels=unknowns.is_mixed,
            **{name: Constant(0.0) for name in ("weight", "lag", "stabilization", "damping")},
        )
        self.storage = self.module.storage(self.step.old, self.parameters)
        unknowns.scales |= natural_scales(unknowns, self.storage, self.initial)
        self.names = Names(self.module, self.data, unknowns, self.step)
        self.displacement = u = self.names.displacement
        # The displacement that the start has settled to, where results count from there.
        self.datum = fd.Function(unknowns.spaces[u]) if u and case.start != "unloaded" else None
        self.stored = (
            prestress_supply(self.prestress, unknowns, u, data.space)
            if u and case.initial_stress
            else None
        )
        # Those that take inflows.
        self.balances = [name for name in spec.having("takes_inflow") if name in unknowns.tested_by]
        self._enter(case.stages[0])

    def in_stage(self, index: int) -> "Problem":
        """The problem under the conditions of a stage."""
        return self if index == self.stage.index else self.under(self.case.stages[index])

    def under(self, stage: Stage) -> "Problem":
        """The problem under other conditions."""
        other = copy(self)
        other._enter(stage)
        return other

    def measure(self, patches: frozenset[int] | None = None) -> Any:
        """The measure of these boundary patches, or of the cells."""
        where = self.domain.subdomain(patches) if patches else "everywhere"
        space, metadata = self.data.space, {"quadrature_degree": QUADRATURE_DEGREE}
        if patches is None:
            return space.dx
        return space.weighted(fd.Measure("ds", self.domain.mesh, where, metadata))

    def drained(self, balance: str) -> frozenset[int]:
        """The patches where a prescribed value takes the place of a balance of mass or heat."""
        unknown = self.unknowns.tested_by[balance] if balance in self.balances else None
        return patches_where(self.walls, lambda wall: unknown in wall.prescribed)

    def limited(self, balance: str) -> frozenset[int]:
        """Those where one may, once it has reached a limit."""
        unknown = self.unknowns.tested_by[balance] if balance in self.balances else None
        return patches_where(self.walls, lambda wall: unknown in wall.limited)

    def opened(self, balance: str) -> frozenset[int]:
        """Both kinds: there, what crosses the wall is what the balance leaves."""
        return self.drained(balance) | self.limited(balance)

    @property
    def undrained(self) -> list[str]:
        """The balances that no prescribed value takes the place of."""
        return [name for name in self.balances if not self.drained(name)]

    @property
    def wall_kinds(self) -> Walls:
        """The patches of each kind of wall that a module tells apart."""
        material, balances = self.case.walls == "material", self.module.SPEC.having("takes_inflow")
        rates = sorted({*self.unknowns.having("takes_force")} - {self.displacement})

        def where(test: Callable[[Wall, str], bool], names: Iterable[str]) -> dict[str, Any]:
            return {
                n: frozenset(p for w in self.walls if test(w, n) for p in w.patches) for n in names
            }

        return Walls(
            int(material),
            moving=self.moving if material else frozenset(),
            drained={name: self.opened(name) for name in balances},
            fed=where(lambda wall, name: name in wall.conditions.inflow, balances),
            driven={n: on - self.domain.interior for n, on in where(Wall.drives, rates).items()},
        )

    def set_time(self, timing: Timing) -> None:
        """Take the parameters and all that is supplied for a solve."""
        self.data.set_time(timing.time)
        if self.data.changing:
            self._checks.check(timing.time)
        for condition in self.conditions:
            condition.set_time(timing)
        for value in self._outside:
            value.set_time(timing)

    @property
    def _outside(self) -> list[Formed]:
        """The values that entering fluid has."""
        return [*self.entering.values(), *(opening.value for opening in self.openings)]

    def signals(self) -> list[Signal]:
        """The stage's data in time, apart from the conditions' own."""
        place, amount = self.setting.place, partial(Amount, names=self.names, integrated=False)
        # A wall that is moved has not been so before the run.
        amounts = [
            (
                amount(f"{wall.key}.{key[0]}", value, place(wall.patches)),
                key in wall.conditions.moved,
            )
            for wall in self.walls
            for key, value in wall.conditions.values.items()
        ]
        amounts += [
            (amount(f"{wall.key}.{name}.{side}", value, place(wall.patches)), False)
            for wall in self.walls
            for (name, side), value in wall.conditions.limits.items()
        ]
        amounts += [(amount("parameters", v, place()), False) for v in self.data.changing_values]
        amounts += [(entering, False) for entering in self._outside]
        return [s for given, sudden in amounts for s in given.signals(self.stage, sudden)]

    def _enter(self, stage: Stage) -> None:
        self.stage, domain, u = stage, self.domain, self.displacement
        check_local_supplies(stage, self.unknowns)
        self.walls = walls = find_walls(
            stage.boundaries, domain.patches, self.unknowns, domain.dimension
        )
        # The patches of each wall that the results name, and the pieces that they are made of.
        self.sites = named_patches(
            self.case.stages[-1].boundaries, domain.patches, stage.boundaries
        )
        self.zones = zones_of(self.sites.values())
        self.prescribed = Prescribed(self.names, walls, self.solution, self.exact_time)
        self.setting = setting = Setting(
            self.names, stage, self.measure, self.prescribed.mask, self.datum, self._conductance
        )
        self.conditions = list(find_conditions(setting, walls, self.zones))
        self.entering = dict(entering_temperatures(setting, walls, self.zones))
        self.openings = list(find_openings(setting, walls, self.zones))
        self.moving: frozenset[int] = frozenset()
        if u:
            self.moving = supports.moving_patches(walls, u, domain.boundary, domain.dimension)
        self.pins = np.zeros(self.unknowns.size, dtype=bool)
        self.constraints = self._supports()
        self._check_walls()

    def solution_at(self, time: Constant) -> Solution | None:
        """The manufactured solution, if there is one, at the time that a constant holds."""
        if self.case.manufactured is None:
            return None
        function = self.module.SOLUTIONS[self.case.manufactured]
        solution: Solution = function(fd.variable(time), self.parameters)
        if solution.dimension > self.domain.dimension:
            raise CaseError(
                f"manufactured: {self.case.manufactured} needs a {solution.dimension}D mesh"
            )
        return solution

    def _conductance(self, balance: str) -> Array:
        """In each of this rank's cells, at the initial values."""
        value: Any = fd.as_ufl(self.storage.conductance.get(self.unknowns.storage_key(balance), 1))
        if not extract_domains(value):
            return np.ones(cell_count(self.domain.mesh))
        self.unknowns.write(self.unknowns.old, self.initial)
        self.data.set_time(self.stage.start)
        cells = fd.FunctionSpace(self.domain.mesh, "DG", 0)
        return evaluator(value, cells)()[cell_nodes(cells)[:, 0]]

    def _supports(self) -> Constraints:
        """The essential conditions, with pins for the rigid motions of an unloaded body."""
        unknowns, u = self.unknowns, self.displacement
        fixed = self.prescribed.mask | supports.on_axis(unknowns, self.data.space)
        fixed |= supports.off_walls(unknowns, self.domain.boundary)
        relations = sliding_relations(unknowns, self.walls, fixed)
        relations = with_periods(unknowns, self.domain, fixed, relations)
        constraints = Constraints(unknowns, fixed, relations)
        if u is None or self.storage.anchored:
            return constraints
        modes = rigid_motions.free_modes(unknowns, constraints, u, self.domain.symmetry is not None)
        if len(modes) and (
            springs := supports.spring_forces(unknowns, u, self.conditions, self.initial)
        ):
            self.names.take_at(1, 1)
            modes = rigid_motions.unresisted(unknowns, modes, springs)
        if not len(modes):
            return constraints
        loaded = [condition.key for condition in self.conditions if condition.is_force]
        if loaded := loaded + ["manufactured"] * bool(self.solution):
            raise CaseError(
                f"{loaded[0]}: the body is loaded, but free to move rigidly "
                f"in {len(modes)} way(s); "
                f'hold it with {u} = "fixed" or "roller" on enough walls'
            )
        self.pins = rigid_motions.pins(unknowns, constraints, u, modes)
        return Constraints(unknowns, fixed | self.pins, relations)

    def _check_walls(self) -> None:
        self.prescribed.set_time(self.stage.start, self.stage.start)
        if fault := out_of_range(self.unknowns, self.prescribed.impose(self.initial), slack=0):
            raise CaseError(f"boundary: {fault}")
        if self.case.walls == "material" and self.moving and not self.storage.walls_can_move:
            raise CaseError(
                "walls: in this model the fluids' force on the skeleton is not the gradient of a "
                'pressure, so there is no total stress for a moving wall; use walls = "spatial"'
            )
        if self.displacement:
            supports.check_loads(self.walls, self.displacement, self.setting.place)


def _check_symmetry(spec: ModelSpec, case: Case) -> None:
    check_symmetry("mesh.symmetry", case.mesh.symmetry, spec.tensors)
    if case.mesh.symmetry and case.manufactured:
        raise CaseError("mesh.symmetry: a manufactured solution is for a plane mesh")
