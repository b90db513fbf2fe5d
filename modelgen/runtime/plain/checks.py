"""Whether the parameters and the fields are within their ranges."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np
from pyadjoint import stop_annotating

from modelgen.errors import CaseError
from modelgen.runtime.parallel import Array, anywhere, largest
from modelgen.runtime.plain.arguments import Arguments
from modelgen.runtime.requirements import described, trial_states, trial_strains, where_broken
from modelgen.spec import Field, Range

# Finite elements undershoot at a front. A density may do so by this share of its largest value.
UNDERSHOOT = 0.01
ROUND_OFF = 1e-13


def check_parameters(given: Arguments, parameters: Any) -> None:
    """Refuse values outside their ranges, and moduli that are not positive, in any cell."""
    module, comm, declared = given.module, given.mesh.comm, given.spec.parameters
    initial = dict(module.references(parameters))
    initial |= {n: value.expression for n, value in given.initial.items() if n in initial}
    states = list(trial_states(initial, given.spec.having("conserved")))
    tried = [
        same
        for strain in trial_strains(parameters.space)
        for same in zip(*(module.requirements(s, strain, parameters) for s in states), strict=True)
    ]
    values = [getattr(parameters, parameter.name) for parameter in declared]
    rows = _in_cells(given.mesh, [*values, *(one.value for same in tried for one in same)])
    for parameter, row in zip(declared, rows, strict=False):
        if anywhere(comm, ~np.isfinite(row) | (_beyond(row, parameter.range) > 0)):
            raise CaseError(
                f"parameters.{parameter.name}: not finite, or outside its range {parameter.range}"
            )
    moduli = rows[len(declared) :].reshape(len(tried), len(states), rows.shape[1])
    for (requirement, *_), found in zip(tried, moduli, strict=True):
        if anywhere(comm, where_broken(requirement, found)):
            raise CaseError(f"parameters: with these values, {described(requirement)}")


def out_of_range(
    fields: Mapping[str, Field], functions: Mapping[str, fd.Function], slack: float = UNDERSHOOT
) -> str | None:
    """What is wrong, if a field is not finite or has left its range by more than `slack`."""
    comm = next(iter(functions.values())).comm
    sizes = largest(comm, [function.dat.data_ro for function in functions.values()])
    noise = ROUND_OFF * sizes[[fields[name].traits.conserved for name in functions]].max(initial=0)
    for (name, function), size in zip(functions.items(), sizes, strict=True):
        field = fields[name]
        # Absolute zero is itself out of range.
        allowed = slack * size + noise if field.traits.conserved else -np.finfo(float).tiny
        if not np.isfinite(size):
            return f"{name} is not finite"
        if anywhere(comm, _beyond(function.dat.data_ro, field.range) > allowed):
            return f"{name} is out of its range {field.range}"
    return None


def _beyond(values: Array, limits: Range) -> Array:
    low, high = limits
    below = values * 0 - np.inf if low is None else low - values
    return below if high is None else np.maximum(below, values - high)


def _in_cells(mesh: fd.MeshGeometry, values: list[Any]) -> Array:
    """A row for each value, at the centres of this rank's cells."""
    space = fd.VectorFunctionSpace(mesh, "DG", 0, dim=len(values) + 1)
    with stop_annotating():
        found = fd.Function(space).interpolate(fd.as_vector([*values, 1]))
    rows: Array = found.dat.data_ro.reshape(-1, len(values) + 1).T[:-1]
    return rows
