"""Which table sets each parameter in each cell."""

import numpy as np

from modelgen.case.cells import Indices
from modelgen.case.schema import Case
from modelgen.case.table import unknown_name
from modelgen.errors import CaseError


def check_regions(case: Case) -> None:
    """Raise `CaseError` if the mesh lacks a region, or two give one cell different values."""
    for name in case.regions:
        if name not in case.mesh.regions.members:
            raise unknown_name(f"regions.{name}", "region", name, case.mesh.regions)
    for parameter in case.parameters:
        if any(parameter in values for values in case.regions.values()):
            cells_by_table(case, parameter)


def cells_by_table(case: Case, parameter: str) -> dict[str | None, Indices]:
    """The cells of each region that sets it, and under None those that are left."""
    names = [name for name, values in case.regions.items() if parameter in values]
    values = [case.regions[name][parameter].plain for name in names]
    owners, found = np.full(len(case.mesh.cells), -1), dict[str | None, Indices]()
    for index, name in enumerate(names):
        found[name] = cells = case.mesh.regions.members[name]
        for other in np.unique(owners[cells]):
            if other >= 0 and values[other] != values[index]:
                raise CaseError(
                    f"regions.{name}.{parameter}: the region overlaps {names[other]}, "
                    "which gives another value"
                )
        owners[cells] = index
    return {None: np.flatnonzero(owners < 0)} | found
