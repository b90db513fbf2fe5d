"""Notice that more is taken out of a soil than it can supply."""

import warnings

import firedrake as fd
import numpy as np

from modelgen.errors import ModelWarning
from modelgen.runtime.adapter.elements import node_places
from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.parallel import place_of_largest
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.setup.problem import Problem

# Beside the wettest corner of its cell, the conductance at which a node's suction is only the
# mesh's, and that at which it has run away.
UNRESOLVED, DRY = 1e-5, 1e-14
REMEDY = 'Give the wall a limit, as p = { min = "-1 MPa" }, or take less'


class Drying:
    """The mean conductance of a cell lets any flow through it, under a suction without bounds."""

    def __init__(self, problem: Problem, density: str) -> None:
        self.unknowns = unknowns = problem.unknowns
        self._density, name, self._has_warned = density, unknowns.tested_by[density], False
        conductance = problem.module.storage(problem.step.new, problem.parameters).conductance
        self._taking = fd.Function(unknowns.spaces[name].collapse())
        self._corners = Points(unknowns.mesh, node_places(unknowns.spaces[name]))
        self._read = self._corners.bound(Tape([conductance.get(name, 1), self._taking]))

    def check(self, equations: Equations) -> None:
        """After a solve."""
        rows, corners = self.unknowns.rows(self._density), self._corners
        held = equations.limits.mask | equations.implied.mask | equations.problem.constraints.fixed
        self._taking.dat.data_wo[:] = ((equations.supplied > 0) & ~held)[rows]
        conductance, taking = corners.rows(self._read()).reshape(2, corners.cells, corners.each)
        with np.errstate(all="ignore"):
            contrast = conductance.max(axis=1, keepdims=True) / np.maximum(conductance, 1e-300)
        worst, place = place_of_largest(
            self.unknowns.comm, ((taking > 0.5) * contrast).ravel(), corners.places
        )
        fault = f"the body has dried out at {place}, and cannot supply the {self._density} taken"
        if worst > 1 / DRY:
            raise StepFailure(f"{fault}. {REMEDY}")
        if worst > 1 / UNRESOLVED and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"{fault}, or the mesh is too coarse for that. {REMEDY}", ModelWarning, stacklevel=2
            )
