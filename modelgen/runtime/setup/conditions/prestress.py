"""The stress that the body has at zero displacement."""

from typing import Any

import firedrake as fd

from modelgen.runtime.evaluator import assemble
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.conditions.supply import Nodal, Supply
from modelgen.runtime.setup.data.case_data import Data
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.space import Space


def initial_stress(data: Data) -> Any:
    """As a 3 x 3 matrix, or None if the case gives none."""
    given = {index: data.expression(value) for index, value in data.case.initial_stress.items()}
    axes = range(3)
    return fd.as_matrix([[given.get((i, j), 0) for j in axes] for i in axes]) if given else None


def prestress_supply(stress: Any, unknowns: Unknowns, name: str, space: Space) -> Supply:
    """Its force on each node of the displacement. What that does as work, the energy loses."""
    test = fd.TestFunction(unknowns.spaces[name].collapse())
    strain, measure = space.with_3x3_tensors().grad(test), space.dx
    forces: Array = assemble(-fd.inner(stress, strain) * measure).dat.data_ro.ravel()
    nodal = Nodal(lambda timing: forces)
    nodal.now = forces
    return Supply(name, None, measure, account="stored", nodal=nodal)
