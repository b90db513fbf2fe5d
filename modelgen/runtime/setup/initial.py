"""The initial values of the scalar fields, and the base that each is a departure from."""

from types import ModuleType

import firedrake as fd
import numpy as np

from modelgen.errors import CaseError
from modelgen.runtime.forms import Solution
from modelgen.runtime.parallel import Array, anywhere
from modelgen.runtime.setup.data import Data
from modelgen.runtime.setup.pressure import PressureLaw
from modelgen.runtime.setup.ranges import out_of_range
from modelgen.runtime.setup.unknowns import Unknowns


def initial_values(
    module: ModuleType, data: Data, unknowns: Unknowns, solution: Solution | None
) -> Array:
    """The initial array, with zero for what is solved for. Sets the bases of `unknowns`."""
    references = module.references(data.parameters)
    values = np.zeros(unknowns.size)
    if solution:
        for name, value in solution.fields.items():
            if name in unknowns.fields:
                function = fd.Function(unknowns.spaces[name]).interpolate(value)
                values[unknowns.slices[name]] = function.dat.data_ro.ravel()
    else:
        for name, reference in references.items():
            given = data.case.initial.get(name)
            points = unknowns.points(name)
            nodal = (
                data.at_nodes(given, f"initial.{name}", 0, points) if given else float(reference)
            )
            values[unknowns.slices[name]] = nodal
    departures = {n: values[unknowns.slices[n]] - float(value) for n, value in references.items()}

    if pressure := data.case.initial.get("p"):
        law = PressureLaw(module, data.parameters, unknowns, "initial.p")
        points = unknowns.points(law.density)
        departures[law.density], _ = law.invert(
            np.arange(len(points)),
            data.at_nodes(pressure, "initial.p", 0, points),
            departures[law.temperature or law.density],
        )
        values[unknowns.slices[law.density]] = law.references[law.density] + departures[law.density]

    for name, reference in references.items():
        # A field far from its reference, such as a trace species, keeps more digits on its own.
        if not anywhere(unknowns.comm, np.abs(departures[name]) >= abs(float(reference)) / 2):
            unknowns.bases[name], unknowns.base_values[name] = reference, float(reference)
            values[unknowns.slices[name]] = departures[name]
    if fault := out_of_range(unknowns, values, slack=0):
        raise CaseError(f"{'manufactured' if solution else 'initial'}: {fault}")
    return values
