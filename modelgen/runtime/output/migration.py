"""Resume a run that was stored with other unknowns, or before its model was corrected."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.nearest import search_tree
from modelgen.errors import CaseError, ModelWarning
from modelgen.runtime.forms import Fields
from modelgen.runtime.functions import difference
from modelgen.runtime.output import checkpoint
from modelgen.runtime.parallel import Array, largest
from modelgen.runtime.pointwise.nodes import Nodes
from modelgen.runtime.setup.nodal_law import local_laws
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.march import DAMPED_AFTER_JUMP, State


class Migration:
    """Leaves a checkpoint as it is, unless its model `is_corrected` or its densities now jump.

    Each such density keeps its mass at every node, and its potential is the projection of its law.
    A potential or a multiplier that was stored gives the total that is now solved for.
    """

    def __init__(self, problem: Problem, stored: Mapping[str, Any]) -> None:
        self.problem, self.unknowns = problem, problem.unknowns
        self.is_corrected = stored["model"] == getattr(problem.module, "FORMER_FINGERPRINT", None)
        now, then = checkpoint.jumping(self.unknowns), stored.get("jumping", [])
        self._densities = {name: self.unknowns.every[name] for name in now if name not in then}
        self._potentials = {f.name: f.driven_by for f in self._densities.values() if f.driven_by}
        self._lost = [name for name in then if name not in now]

    def unpack(self, contents: dict[str, Array]) -> list[Array]:
        """This rank's part of each stored array, in today's unknowns. The first is the initial."""
        totals = {
            name: field.total_of
            for name, field in self.unknowns.fields.items()
            if f"values_{field.total_of}" in contents
        }
        for (name, part), kind in product(totals.items(), ("values", "places")):
            contents = contents | {f"{kind}_{name}": contents[f"{kind}_{part}"]}
        self._check(contents)
        arrays = checkpoint.unpack(self.unknowns, contents | self._blanks(contents))
        for array, (name, part) in product(arrays, totals.items()):
            self.unknowns.write(self.unknowns.new, array)
            offset = self.problem.step.new[str(part)] - self.problem.step.new[name]
            array[self.unknowns.slices[name]] -= Nodes(self.unknowns.spaces[name]).values(offset)
        if not self._densities:
            return arrays
        space = fd.FunctionSpace(self.unknowns.mesh, "CG", 1)
        stored = {name: self._departures(name, space, contents) for name in self._densities}
        functions = {name: fd.Function(space) for name in stored}
        for index, array in enumerate(arrays):
            for name, function in functions.items():
                function.dat.data_wo[:] = stored[name][:, index]
            self._convert(array, functions)
        return arrays

    def adapted(self, state: State) -> State:
        """The state with accounts that go on from where they were, and a damped next step."""
        if not (self.is_corrected or self._densities):
            return state
        warnings.warn(self._notice(state.time), ModelWarning, stacklevel=2)
        totals, ledger = self._totals(state.levels[-1].values), state.ledger
        initial_energy = ledger.initial_energy + totals["energy"] - ledger.totals["energy"]
        return replace(
            state,
            smooth=0,
            damped_steps_left=DAMPED_AFTER_JUMP,
            ledger=replace(ledger, totals=totals, initial_energy=initial_energy),
            pace=replace(state.pace, scales=[]),
        )

    def _check(self, contents: Mapping[str, Array]) -> None:
        needed = [n for n in self.unknowns.evolving if n not in self._potentials.values()]
        missing = [name for name in (*needed, *self._densities) if f"values_{name}" not in contents]
        if missing := self._lost + missing:
            raise CaseError(
                f"--resume: the checkpoint does not hold {missing[0]} as the model now solves for "
                "it. Was a potential named anew? Undo that, or start afresh with --overwrite"
            )

    def _blanks(self, contents: Mapping[str, Array]) -> dict[str, Array]:
        """Zeros for what was not stored: it has no past, or is about to be converted."""
        count = next(part.shape[1] for key, part in contents.items() if key.startswith("values_"))
        blanks = {}
        for name in self.unknowns.stored:
            if f"values_{name}" not in contents:
                width = self.unknowns.space_of(name).block_size
                blanks[f"values_{name}"] = np.zeros((1, count, width))
                blanks[f"places_{name}"] = np.zeros((1, self.problem.domain.dimension))
        return blanks

    def _departures(
        self, name: str, space: fd.FunctionSpace, contents: Mapping[str, Array]
    ) -> Array:
        """A stored density above today's base, by node and by array."""
        problem, unknowns, mesh = self.problem, self.unknowns, self.unknowns.mesh
        places = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1))
        points = places.interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro
        tree = search_tree(contents[f"places_{name}"])
        _, nodes = tree.query(points.reshape(-1, problem.domain.dimension))
        values = contents[f"values_{name}"][nodes, :, 0]
        # The file does not say whether it counts from the reference. Its initial values tell.
        unknowns.write(unknowns.new, problem.initial)
        (initial,) = unknowns.local.points.values([problem.step.new[name]])
        reference = float(problem.module.references(problem.parameters)[name])
        expected, *found = largest(problem.comm, [initial, values[:, 0], reference + values[:, 0]])
        base = (0, reference)[np.argmin(np.abs(np.array(found) - expected))]
        return values + (base - unknowns.base_values[name])

    def _convert(self, array: Array, densities: Fields) -> None:
        unknowns, local = self.unknowns, self.unknowns.local
        for name in densities.keys() & local.fields:
            array[local.slices[name]] = local.nodal(local.points.values([densities[name]])).ravel()
        if not self._potentials:
            return
        unknowns.write(unknowns.new, array)
        names = list(self._potentials.values())
        found = fd.Function(fd.MixedFunctionSpace([unknowns.spaces[name] for name in names]))
        state = {name: self.problem.step.new[name] for name in unknowns.stored}
        state |= dict(zip(names, fd.split(found), strict=True))
        misfits = self._misfits(state | dict(unknowns.derive(state)), densities)
        tests = fd.TestFunctions(found.function_space())
        residual = fd.dot(fd.as_vector(misfits), fd.as_vector(tests)) * self.problem.measure()
        # Every law is linear in the potentials.
        fd.solve(residual == 0, found, solver_parameters={"snes_type": "ksponly"})
        for name, part in zip(names, found.subfunctions, strict=True):
            array[unknowns.slices[name]] = part.dat.data_ro

    def _misfits(self, state: Fields, densities: Fields) -> list[Any]:
        problem, bases = self.problem, self.unknowns.bases
        laws = local_laws(problem.module, state, self.unknowns, problem.parameters)
        return [
            laws[name] if name in laws else difference(state[name], bases[name]) - densities[name]
            for name in self._potentials
        ]

    def _totals(self, array: Array) -> dict[str, float]:
        problem, unknowns, state = self.problem, self.unknowns, self.problem.step.new
        unknowns.write(unknowns.new, array)
        totals = problem.module.totals(state, problem.parameters)
        excess = {name: value for name, (_, value) in totals.items() if name != "p"}
        for name in problem.module.SPEC.having("conserved"):
            excess[f"mass_{name}"] = difference(state[name], unknowns.bases.get(name, 0))
        return {
            name: float(fd.assemble(value * problem.measure())) for name, value in excess.items()
        }

    def _notice(self, time: float) -> str:
        causes = ["the model's energy has been corrected"] * self.is_corrected
        causes += [f"{name} may now jump from cell to cell" for name in self._densities]
        return (
            f"--resume: since this run was stored, {', and '.join(causes)}. It goes on from "
            f"t = {time:g} with the same masses, and the rows up to there stay as they were "
            "computed. To correct those too, run it afresh with --overwrite"
        )
