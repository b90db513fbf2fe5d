"""Invert the pressure law, to turn a given pressure into a density."""

from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np
from numpy.typing import NDArray
from ufl.algorithms import extract_coefficients, extract_type
from ufl.differentiation import Grad

from modelgen.errors import CaseError
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.parallel import Array, anywhere, place_of_largest
from modelgen.runtime.setup.unknowns import Unknowns

MOST_ITERATIONS = 200
EPSILON = np.finfo(float).eps


class PressureLaw:
    """The pressure at the nodes, as a function of the one density and of the temperature.

    Both are given as departures from their references, which keeps every digit of a stiff fluid.
    """

    def __init__(self, module: ModuleType, parameters: Any, unknowns: Unknowns, key: str) -> None:
        (self.density,) = unknowns.named("density")
        self.temperature = next(iter(unknowns.named("temperature")), None)
        self.unknowns = unknowns
        self.key = key
        references = module.references(parameters)
        self.references = {name: float(value) for name, value in references.items()}

        space = unknowns.spaces[self.density]
        self._inputs = {name: fd.Function(space) for name in references}
        changes = {name: fd.variable(function) for name, function in self._inputs.items()}
        state = unknowns.values(unknowns.new) | {n: references[n] + changes[n] for n in references}
        reference, excess = module.totals(state, parameters)["p"]
        excess = fd.as_ufl(excess)
        if extract_type(excess, Grad) or unknowns.new in extract_coefficients(excess):
            raise CaseError(
                f"{key}: in this model the pressure depends on gradients or on the strain, so it "
                f"does not determine the density; give {self.density} instead"
            )
        self.reference = float(reference)
        self.depends_on_temperature = self._inputs.get(self.temperature) in extract_coefficients(
            excess
        )
        slopes = [fd.diff(excess, change) for change in changes.values()]
        table = fd.VectorFunctionSpace(space.mesh(), "CG", 1, dim=1 + len(slopes))
        self._evaluate = evaluator(fd.as_vector([excess, *slopes]), table)

    def invert(
        self, nodes: NDArray[np.int_], pressure: Array, warming: Array
    ) -> tuple[Array, Array]:
        """The density's departure at these nodes, and its derivative in the temperature.

        Newton's method starts from the reference and halves any step that leaves the range of
        the law or its stable branch, so a fluid with two phases stays in that of its reference.
        """
        comm, scale = self.unknowns.comm, abs(self.references[self.density])
        low, high = self.unknowns.fields[self.density].range
        if self.temperature:
            self._inputs[self.temperature].dat.data_wo[nodes] = warming
        target = pressure - self.reference
        best = np.zeros(len(nodes))
        step, misfit = np.zeros(len(nodes)), np.full(len(nodes), np.inf)
        for _ in range(MOST_ITERATIONS):
            trial = best + step
            self._inputs[self.density].dat.data_wo[nodes] = trial
            excess, stiffness, *heating = self._evaluate()[nodes].T
            density = self.references[self.density] + trial
            with np.errstate(all="ignore"):
                better = (stiffness > 0) & (np.abs(excess - target) <= misfit)
                better &= (density >= (-np.inf if low is None else low)) & (
                    density <= (high or np.inf)
                )
                step = np.where(better, (target - excess) / stiffness, step / 2)
                sensitivity = -heating[0] / stiffness if heating else np.zeros(len(nodes))
            best = np.where(better, trial, best)
            misfit = np.where(better, np.abs(excess - target), misfit)
            if not anywhere(comm, np.abs(step) > 1e-14 * np.abs(best) + EPSILON * scale):
                break
        size = np.abs(target) + np.abs(stiffness) * (np.abs(best) + 1e-5 * scale)
        failed = ~(misfit <= 1e-9 * size)
        if anywhere(comm, failed):
            points = self.unknowns.points(self.density)[nodes]
            _, place = place_of_largest(comm, failed.astype(float), points)
            raise CaseError(
                f"{self.key}: no {self.density} on the stable branch through its reference has "
                f"the pressure given at {place}; check the value, or give {self.density} instead"
            )
        return best + np.where(better, step, 0), sensitivity
