"""Turn a given pressure, density or potential into the unknown that it settles, node by node."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np
from numpy.typing import NDArray

from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields, Step
from modelgen.runtime.parallel import Array, anywhere, place_of_largest
from modelgen.runtime.pointwise.nodes import Nodes
from modelgen.runtime.pointwise.tape import Leaf, Tape
from modelgen.runtime.setup.formulation import Formulation
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.smoothness import has_switch

MOST_ITERATIONS = 200
EPSILON = np.finfo(float).eps


def quantity_parts(
    module: Formulation, state: Fields, parameters: Any, name: str
) -> tuple[Any, Any]:
    """A scalar that a case may give, as a reference and the excess over it."""
    if name == "p" and "p" in (totals := module.totals(state, parameters)):
        return tuple(map(fd.as_ufl, totals["p"]))
    return fd.as_ufl(0), state[name]


def local_laws(module: Formulation, state: Fields, unknowns: Unknowns, parameters: Any) -> Fields:
    """Each local equation in one state. A density's is its potential's unknown less its law."""
    return dict(module.implicit(Step(state, state, 0), unknowns.arguments, parameters).local)


class NodalLaw:
    """A quantity as a function of one `pivot` and of the temperature, and the unknown as another.

    The pivot is the density, or the unknown itself if the density has a closed form. Both are
    departures from their references, which keeps every digit of a stiff fluid. The law `is_nodal`
    unless it also holds a gradient or another unknown.
    """

    def __init__(
        self, module: Formulation, parameters: Any, unknowns: Unknowns, quantity: str
    ) -> None:
        self.unknowns, self.quantity = unknowns, quantity
        self.unknown = str(unknowns.settled_by(quantity))
        driven = (f.name for f in unknowns.local.fields.values() if f.driven_by == self.unknown)
        self.pivot = next(driven, self.unknown)
        self.temperature = next(iter(unknowns.named("temperature")), None)
        references = module.references(parameters)
        names = [name for name in (self.pivot, self.temperature) if name]
        self.references = {name: float(references.get(name, 0)) for name in names}

        space = unknowns.spaces[self.unknown]
        inputs = {name: fd.Function(space) for name in names}
        state = {
            name: value
            for name, value in unknowns.values(unknowns.new).items()
            if name in unknowns.stored
        }
        state |= {name: references.get(name, 0) + function for name, function in inputs.items()}
        for projection in module.projections:
            del state[projection.name]
        unknown = inputs[self.pivot]
        if self.pivot != self.unknown:
            state[self.unknown] = nothing = fd.Function(space)
            law = local_laws(module, state, unknowns, parameters)[self.pivot]
            unknown = state[self.unknown] = fd.replace(-law, {nothing: fd.zero()})
        state |= module.derived(state, parameters)
        laws = [*quantity_parts(module, state, parameters, quantity), unknown]
        self._tape = Tape(laws)
        self._inputs = {name: Leaf(function, ()) for name, function in inputs.items()}
        solved = (unknowns.new, *unknowns.local_parts(unknowns.new).values())
        others = [leaf for leaf in self._tape.leaves if any(leaf.terminal is f for f in solved)]
        self.is_nodal = not others and all(leaf.axis is None for leaf in self._tape.leaves)
        self.depends_on_temperature = self._inputs.get(self.temperature or "") in self._tape.leaves
        fixed = [
            leaf for leaf in self._tape.leaves if leaf not in (*others, *self._inputs.values())
        ]
        nodes = Nodes(space)
        self.is_smooth = not any(map(nodes.jumps, fixed)) and not has_switch(laws, parameters)
        # What is not known is left out, which still gives a first guess.
        self._leaves: dict[Leaf, Any] = dict.fromkeys(self._tape.leaves, 0.0) | nodes.leaves(fixed)
        self._leaves |= dict.fromkeys(others, 0.0)

    def solve(
        self, nodes: NDArray[np.int_], given: Array, level: Array, key: str
    ) -> tuple[Array, Array]:
        """The unknown at these nodes, less its base, and its derivative in the temperature."""
        unknowns, warming = self.unknowns, np.zeros(len(nodes))
        if self.temperature:
            shift = unknowns.base_values[self.temperature] - self.references[self.temperature]
            warming = level[unknowns.slices[self.temperature]][nodes] + shift
        leaves = {
            leaf: value[nodes] if np.ndim(value) else value for leaf, value in self._leaves.items()
        }
        leaves |= {self._inputs[name]: warming for name in [self.temperature] if name}
        pivot = self._invert(nodes, leaves, given, key)
        (*_, value), (_, of_quantity, of_unknown) = self._evaluate(leaves, pivot)
        with np.errstate(all="ignore"):
            slope = of_unknown[1] - of_unknown[0] * of_quantity[1] / of_quantity[0]
        offset = self.references.get(self.unknown, 0.0) - unknowns.base_values[self.unknown]
        return value + offset, slope

    def _evaluate(self, leaves: Mapping[Leaf, Any], pivot: Array) -> tuple[Array, Array]:
        """The three outputs, and their derivatives in the pivot and in the temperature."""
        varied = list(self._inputs.values())
        found = self._tape.evaluate({**leaves, varied[0]: pivot}, varied)
        slopes, zero = np.zeros((len(found.slopes), 2, len(pivot))), np.zeros(len(pivot))
        for output, column in np.ndindex(len(found.slopes), len(varied)):
            slopes[output, column] = found.slopes[output].get(varied[column], 0.0)
        return np.array([zero + value for value in found.values]), slopes

    def _invert(
        self, nodes: NDArray[np.int_], leaves: Mapping[Leaf, Any], given: Array, key: str
    ) -> Array:
        """Newton's method, from the reference.

        It halves any step that leaves the range of the law or its stable branch, so a fluid with
        two phases stays in that of its reference.
        """
        reference, comm = self.references[self.pivot], self.unknowns.comm
        if self.quantity == self.pivot:
            return given - reference
        low, high = self.unknowns.every[self.pivot].range
        best = np.zeros(len(nodes))
        step, misfit = np.zeros(len(nodes)), np.full(len(nodes), np.inf)
        for _ in range(MOST_ITERATIONS):
            trial = best + step
            (base, excess, _), (_, (stiffness, _), _) = self._evaluate(leaves, trial)
            with np.errstate(all="ignore"):
                gap = given - base - excess
                better = (stiffness > 0) & (np.abs(gap) <= misfit)
                better &= reference + trial >= (-np.inf if low is None else low)
                better &= reference + trial <= (np.inf if high is None else high)
                step = np.where(better, gap / stiffness, step / 2)
            best, misfit = np.where(better, trial, best), np.where(better, np.abs(gap), misfit)
            # A law with no slope at its reference is tried from above it.
            step = np.where(
                np.isinf(misfit), np.maximum(4 * step, 1e-3 * (abs(reference) or 1)), step
            )
            if not anywhere(comm, np.abs(step) > 1e-14 * np.abs(best) + EPSILON * abs(reference)):
                break
        size = np.abs(given - base) + np.abs(stiffness) * (np.abs(best) + 1e-5 * abs(reference))
        if anywhere(comm, failed := ~(misfit <= 1e-9 * size + 1e-15 * np.abs(given))):
            points = self.unknowns.points(self.unknown)[nodes]
            _, place = place_of_largest(comm, failed.astype(float), points)
            raise CaseError(
                f"{key}: no {self.pivot} on the stable branch through its reference has "
                f"the {self.quantity} given at {place}; check it, or give {self.pivot} instead"
            )
        return best + np.where(better, step, 0)
