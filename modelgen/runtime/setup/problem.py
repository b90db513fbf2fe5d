"""A generated module and a case, checked against each other and set up on a mesh."""

from dataclasses import replace
from itertools import product
from types import ModuleType

import firedrake as fd
import numpy as np
from mpi4py import MPI

from modelgen.case.schema import Case, Value
from modelgen.errors import CaseError
from modelgen.runtime.constant import Constant
from modelgen.runtime.forms import Solution, Step
from modelgen.runtime.setup import rigid
from modelgen.runtime.setup.constraints import Constraints
from modelgen.runtime.setup.data import Data
from modelgen.runtime.setup.domain import Domain
from modelgen.runtime.setup.initial import initial_values
from modelgen.runtime.setup.periodic import with_periods
from modelgen.runtime.setup.prescribed import Prescribed
from modelgen.runtime.setup.ranges import out_of_range
from modelgen.runtime.setup.sliding import sliding_relations
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.setup.walls import Wall, find_walls, is_zero


class Problem:
    """Everything about a run that does not change as it goes. Raises `CaseError` if ill-posed."""

    def __init__(self, module: ModuleType, case: Case, comm: MPI.Comm) -> None:
        self.domain = Domain(case.mesh, comm)
        case = replace(case, mesh=case.mesh.outline())
        self.module, self.case, self.comm = module, case, comm
        spec = module.SPEC
        fields = [*spec.fields, *(spec.projections if case.time.scheme == "exact" else ())]
        self.data = Data(module, case, self.domain)
        self.parameters = self.data.parameters
        self.unknowns = unknowns = Unknowns(self.domain.mesh, self.domain.length, fields)
        self.walls = find_walls(case, self.domain, unknowns)
        self.exact_time, self.since_jump = Constant(0.0), Constant(0.0)
        self.solution = self._solution()
        self.initial = initial_values(module, self.data, unknowns, self.solution)

        self.step = Step(
            new=unknowns.values(unknowns.new),
            old=unknowns.values(unknowns.old),
            older=unknowns.values(unknowns.older),
            **{name: Constant(0.0) for name in ("weight", "lag", "stabilization", "damping")},
        )
        self.storage = module.storage(self.step.old, self.parameters)
        self.prescribed = Prescribed(
            module, self.data, unknowns, self.walls, self.solution, self.exact_time
        )
        self.moving = self._moving_patches()
        self.pins = np.zeros(unknowns.size, dtype=bool)
        self.constraints = self._supports()
        self._check_walls()

    @property
    def displacement(self) -> str | None:
        return next(iter(self.unknowns.named("displacement")), None)

    def measure(self, patches: frozenset[int] | None = None) -> fd.Measure:
        """The measure of these boundary patches, or of the cells."""
        where = self.domain.subdomain(patches) if patches else "everywhere"
        metadata = {"quadrature_degree": self.module.QUADRATURE_DEGREE}
        return fd.Measure("dx" if patches is None else "ds", self.domain.mesh, where, metadata)

    def _solution(self) -> Solution | None:
        if self.case.manufactured is None:
            return None
        function = self.module.SOLUTIONS[self.case.manufactured]
        solution: Solution = function(fd.variable(self.exact_time), self.parameters)
        if solution.dimension > self.domain.dimension:
            raise CaseError(
                f"manufactured: {self.case.manufactured} needs a {solution.dimension}D mesh"
            )
        return solution

    def _supports(self) -> Constraints:
        """The essential conditions, with pins for the rigid motions of an unloaded body."""
        unknowns, u = self.unknowns, self.displacement
        relations = sliding_relations(unknowns, self.walls, self.prescribed.mask)
        relations = with_periods(unknowns, self.domain, self.prescribed.mask, relations)
        constraints = Constraints(unknowns, self.prescribed.mask, relations)
        if u is None or self.storage.anchored:
            return constraints
        modes = rigid.free_modes(unknowns, constraints, u)
        if not len(modes):
            return constraints
        loaded = [wall.key for wall in self.walls if wall.loaded]
        loaded += [f"sources.{u}"] * (u in self.case.sources) + ["manufactured"] * bool(
            self.solution
        )
        if loaded:
            raise CaseError(
                f"{loaded[0]}: the body is loaded, but free to move rigidly "
                f"in {len(modes)} way(s); "
                f'hold it with {u} = "fixed" or "roller" on enough walls'
            )
        self.pins = rigid.pins(unknowns, constraints, u, modes)
        return Constraints(unknowns, self.prescribed.mask | self.pins, relations)

    def _check_walls(self) -> None:
        self.prescribed.set_time(0.0, 0.0)
        if fault := out_of_range(self.unknowns, self.prescribed.impose(self.initial), slack=0):
            raise CaseError(f"boundary: {fault}")
        if self.case.walls == "material" and self.moving and not self.storage.walls_can_move:
            raise CaseError(
                "walls: in this model the fluids' force on the skeleton is not the gradient of a "
                'pressure, so there is no total stress for a moving wall; use walls = "spatial"'
            )
        normal = fd.FacetNormal(self.domain.mesh)
        for wall, pushed in product(self.walls, self.walls):
            components, shared = self._held_components(wall), wall.patches & pushed.patches
            if pushed.conditions.load and components and shared:
                held = fd.assemble(sum(normal[c] ** 2 for c in components) * self.measure(shared))
                if held > (1 - 1e-10) * fd.assemble(1 * self.measure(shared)):
                    raise CaseError(
                        f"{pushed.key}.load: it would do nothing, since {wall.key} prescribes "
                        "the normal displacement"
                    )

    def _held_components(self, wall: Wall) -> dict[int | None, Value]:
        values = wall.conditions.values.items()
        return {
            component: value for (name, component), value in values if name == self.displacement
        }

    def _moving_patches(self) -> frozenset[int]:
        """Where the boundary can move along its normal."""
        still: set[int] = set()
        driven: set[int] = set()
        for wall in self.walls:
            held = self._held_components(wall).values()
            if not all(map(is_zero, held)) or self.displacement in wall.conditions.exact:
                driven |= wall.patches
            elif len(held) == self.domain.dimension or self.displacement in wall.conditions.rollers:
                still |= wall.patches
        return self.domain.boundary - (still - driven) if self.displacement else frozenset()
