"""The nonlinear problems of a `Solver`: that of its start, and one for each scheme that it uses."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import firedrake as fd
import numpy as np
import ufl
from firedrake.exceptions import ConvergenceError
from pyadjoint import annotate_tape, stop_annotating
from ufl.algorithms.renumbering import renumber_indices

from modelgen.errors import CaseError, SolveError
from modelgen.runtime.forms import Fields, Forms, Step
from modelgen.runtime.parallel import anywhere, largest
from modelgen.runtime.plain.checks import out_of_range
from modelgen.runtime.plain.levels import Levels
from modelgen.runtime.plain.nodes import AtNodes
from modelgen.runtime.plain.pins import Pins
from modelgen.runtime.plain.prescribed import Prescribed
from modelgen.runtime.plain.start import Start
from modelgen.runtime.plain.supplies import Supplies
from modelgen.runtime.plain.values import number
from modelgen.runtime.wall_terms import WallTerm

# A tape's replays and adjoint solves drop the preconditioner's form, which a split relies on.
DIRECT = {"ksp_type": "preonly", "pc_type": "lu"}
PIVOTING = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 200}
SEARCHING = {"snes_linesearch_type": "secant"}


class NotSolved(SolveError):
    """Newton's method failed, or a field left its range. A shorter step may do."""


class Model(Protocol):
    """What a generated `Solver` states for its own fields."""

    def terms(self, forms: Forms, supplies: list[WallTerm], parameters: Any) -> list[WallTerm]: ...

    def variational_solver(self, *arguments: Any) -> Any: ...


class Prepared(NamedTuple):
    """A solver, and the `formulas` of the values that it was made with."""

    formulas: list[Any]
    solver: Any
    conditions: list[fd.DirichletBC]
    pins: Pins


class Equations:
    """All solve for one `unknown`, which is the new state less the lifts of the walls' values."""

    def __init__(
        self, model: Model, levels: Levels, solver_parameters: Mapping[str, Any] | None
    ) -> None:
        self.model, self.levels, self.given = model, levels, levels.given
        self._options = solver_parameters
        self.prescribed, self.supplies = Prescribed(levels), Supplies(levels)
        further = self.prescribed.on_walls
        spaces = levels.spaces | {key: levels.spaces[name] for name, key in further.items()}
        self.unknown, self.spaces = mixed(spaces)
        self._parts = dict(zip(spaces, self.unknown.subfunctions, strict=True))
        parts, lifts = by_name(spaces, self.unknown), self.prescribed.lifts
        self._new = {name: parts[name] + lift for name, lift in lifts.items()}
        self._new |= {name: self._new[name] + parts[key] for name, key in further.items()}
        self.given.space.paired(self._new)
        self.weight, self.lag, self.stabilization, self.damping = (
            number(self.given.mesh) for _ in range(4)
        )
        self._prepared: dict[tuple[str, bool], Prepared] = {}

    def step(self) -> Step:
        """The levels of the next solve."""
        state, looks_back = self.levels.state, self.given.scheme == "bdf2"
        step = Step(state(self._new), state(self.levels.old), self.weight, damping=self.damping)
        step = replace(step, stabilization=self.stabilization if self.given.stabilization else 0)
        return replace(step, older=state(self.levels.older), lag=self.lag) if looks_back else step

    def tests(self, test: Fields) -> dict[str, Any]:
        """What a scheme is given, from each unknown's own test function."""
        test = self.given.space.paired(test)
        own = {name: test[unknown] for name, unknown in self.given.layout.given_tests.items()}
        return self.levels.tensors({**test, **own})

    def residual(self, scheme: str, step: Step, test: Fields) -> fd.Form:
        """The whole residual, with all that enters from outside."""
        levels, space = self.levels, self.given.space
        forms = levels.forms(scheme, step, test)
        terms = self.model.terms(forms, self.supplies.terms(step, forms), levels.parameters)
        residual = forms.unsupplied - self.supplies.integrated(terms, test)
        for u in self.given.layout.named("displacement") if self.given.prestress else ():
            strain = space.with_3x3_tensors().grad(space.padded(test[u]))
            residual += fd.inner(space.initial_stress, strain) * space.dx
        return residual

    def prepared(self, scheme: str) -> Prepared:
        """The solver of a scheme, for the values as they were last taken."""
        values = [*self.given.parameters.values(), *(s.watch.given for s in self.supplies.all)]
        values += [entry.watch.given for entry in self.prescribed.implied]
        formulas = [renumber_indices(value.expression) for value in values if value.is_timed]
        key = scheme, annotate_tape()
        if key not in self._prepared or self._prepared[key].formulas != formulas:
            step = self.step()
            own = by_name(self.spaces, fd.TestFunction(self.unknown.function_space()))
            residual = self.residual(scheme, step, self.tests(own))
            within = partial(self.supplies.within, step)
            residual += sum(self.prescribed.implied_forms(step.new, within, own))
            conditions = self._conditions(self.levels.spaces)
            conditions += self.prescribed.implied_conditions(self.spaces)
            self._prepared[key] = self._prepare(formulas, residual, conditions, step)
        return self._prepared[key]

    def solve(self, scheme: str) -> Any:
        """Move the fields on from `old`, and return the solver that did it."""
        self._guess()
        return self._solve(self.prepared(scheme))

    def solve_start(self, scheme: str, start: Start) -> None:
        """Bring the fields that are not held into balance with those that are."""
        levels, prescribed, layout = self.levels, self.prescribed, self.given.layout
        step, loaded = self.step(), self.given.start == "loaded"
        own = by_name(self.spaces, fd.TestFunction(self.unknown.function_space()))
        test = self.tests(own | dict.fromkeys(start.implied, ufl.zero()))
        residual = self.residual(scheme, step, test)
        for name, (quantity, value) in start.implied.items():
            gap = levels.quantity(step.new, quantity) - value
            residual += gap * own[name] * self.given.space.dx
        free = [name for name in levels.spaces if name not in (*start.held, *start.implied)]
        for name in (name for name in free if layout.every[name].on == "nodes"):
            is_moved = loaded and layout.every[name].traits.takes_force
            prescribed.lift(name, None if is_moved else levels.fields[name])
        levels.copy(levels.fields, prescribed.lifts, start.held)
        conditions = self._conditions(free)
        for name in (*start.held, *prescribed.on_walls.values()):
            count = len(self._parts[name].dat.data_ro_with_halos)
            conditions.append(AtNodes(self.spaces[name], 0, tuple(range(count))))
        self._guess()
        if (free or start.implied) and (
            annotate_tape() or not self._is_balanced(residual, conditions)
        ):
            # No shorter step can help a start, whose densities a whole update may turn negative.
            searching = SEARCHING if self.given.layered and self._options is None else {}
            self._solve(self._prepare([], residual, conditions, step, searching))
        for lift in prescribed.lifts.values():
            lift.assign(0.0)
        levels.extend_to_walls()

    def _conditions(self, names: Collection[str]) -> list[fd.DirichletBC]:
        return [one for name in names for one in self.prescribed.conditions(self.spaces, name)]

    def _prepare(
        self, formulas: list[Any], residual: Any, conditions: Any, step: Step, more: Any = ()
    ) -> Prepared:
        pins = Pins(residual, self.unknown, conditions, self.spaces, self.given.layout)
        options = self._solver_parameters() | dict(more)
        problem = residual, self.unknown, conditions + pins.conditions, options
        space = self.unknown.function_space()
        trial = by_name(self.spaces, fd.TrialFunction(space))
        test = self.tests(by_name(self.spaces, fd.TestFunction(space)))
        solver = self.model.variational_solver(*problem, step, trial, test, self.levels.parameters)
        return Prepared(formulas, solver, conditions, pins)

    def _solver_parameters(self) -> dict[str, Any]:
        """The fields that no split names, as a scheme or a wall may add, join the second."""
        default = self.given.module.SOLVER_PARAMETERS
        options = dict(default if self._options is None else self._options)
        if self._options is None and annotate_tape():
            return options | DIRECT | (PIVOTING if self.given.layout.is_mixed else {})
        if options.get(key := "pc_fieldsplit_1_fields", 0) == default.get(key):
            options[key] = ",".join(map(str, range(1, len(self.spaces))))
        return options

    def _guess(self) -> None:
        """Newton's method starts from the state itself, and brings the walls' changes in."""
        for name, lift in self.prescribed.lifts.items():
            self._parts[name].assign(self.levels.fields[name] - lift)
        for name in self.prescribed.on_walls.values():
            self._parts[name].assign(0.0)

    def _is_balanced(self, residual: fd.Form, conditions: list[fd.DirichletBC]) -> bool:
        """Whether the walls fit the fields, and the residual is no more than their round-off."""
        fitted = self.unknown.copy(deepcopy=True)
        for condition in conditions:
            condition.zero(fitted)
        pairs = zip(fitted.subfunctions, self.unknown.subfunctions, strict=True)
        moved = [not np.array_equal(a.dat.data_ro, b.dat.data_ro) for a, b in pairs]
        if anywhere(self.given.mesh.comm, moved):
            return False

        def sizes() -> Any:
            parts = fd.assemble(residual, bcs=conditions).subfunctions
            return largest(self.given.mesh.comm, [part.dat.data_ro for part in parts])

        found, lifts = sizes(), [lift.dat for lift in self.prescribed.lifts.values()]
        kept = [lift.data_ro.copy() for lift in lifts]
        for lift in lifts:
            lift.data[:] *= 1 + 1e-14 * np.cos(np.arange(lift.data.size) ** 2).reshape(
                lift.data.shape
            )
        shaken = sizes()
        for lift, values in zip(lifts, kept, strict=True):
            lift.data[:] = values
        return bool((found <= shaken / 4).all())

    def _solve(self, prepared: Prepared) -> Any:
        levels, lifts, further = self.levels, self.prescribed.lifts, self.prescribed.on_walls
        # The adjoint's solves would inherit Newton's options. Firedrake's own are direct.
        adjoint: dict[str, Any] = (
            {"adj_kwargs": {"solver_parameters": {}}} if annotate_tape() else {}
        )
        try:
            prepared.solver.solve(**self._bounds(), **adjoint)
        except ConvergenceError as error:
            raise NotSolved(" ".join(str(error).split())) from error
        prepared.pins.check()
        # An iterative solver leaves round-off even there.
        with stop_annotating():
            for condition in prepared.conditions:
                condition.zero(self.unknown)
        for name, field in levels.fields.items():
            whole = self._parts[name] + lifts[name]
            field.assign(whole + self._parts[further[name]] if name in further else whole)
        if fault := out_of_range(self.given.layout.every, levels.fields):
            raise NotSolved(fault)
        return prepared.solver

    def _bounds(self) -> dict[str, Any]:
        """An irreversible unknown may not fall below its old value."""
        names = [name for name, field in self.given.layout.fields.items() if field.irreversible]
        if not names:
            return {}
        if annotate_tape():
            raise CaseError(
                f"firedrake.adjoint cannot differentiate a bound, as that on {names[0]}"
            )
        low, high = (fd.Function(self.unknown.function_space()) for _ in range(2))
        for name, below, above in zip(
            self.spaces, low.subfunctions, high.subfunctions, strict=True
        ):
            below.dat.data[:], above.dat.data[:] = -np.inf, np.inf
            if name in names:
                below.assign(self.levels.old[name] - self.prescribed.lifts[name])
        for condition in self._conditions(names):
            condition.set(low, -1e300)
        return {"bounds": (low, high)}


def mixed(spaces: Mapping[str, Any]) -> tuple[fd.Function, dict[str, Any]]:
    """A function of all these spaces, and each of them as a subspace."""
    first, *others = spaces.values()
    # Firedrake cannot assemble a matrix on a mixed space that has one vector field.
    space = fd.MixedFunctionSpace([first, *others]) if others else first
    parts = map(space.sub, range(len(spaces))) if others else [space]
    return fd.Function(space), dict(zip(spaces, parts, strict=True))


def by_name(names: Collection[str], function: Any) -> dict[str, Any]:
    """Each field of a function or of an argument."""
    return dict(zip(names, fd.split(function) if len(names) > 1 else [function], strict=True))
