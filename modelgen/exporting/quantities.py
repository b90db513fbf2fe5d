"""The pressure, densities, potentials, stresses and fluxes, in terms of a script's unknowns."""

from collections.abc import Mapping
from functools import cached_property

import sympy
from sympy import Expr, S

from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.guards import guarded
from modelgen.discretize.library import Library
from modelgen.discretize.program import PARAMETERS, Call, Routine
from modelgen.emit.solver import stored
from modelgen.exporting.inlining import Inliner, Stepping
from modelgen.exporting.plan import Plan
from modelgen.spec.layout import layered_name
from modelgen.tensor.calculus import derivative, is_affine
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Field, rank


class Quantities:
    """`fields` are those of the script's mixed space, in its order."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.library = plan, Library(plan.system)
        self.fields = stored(plan.unknowns.every.values())
        self.index = {field.name: index for index, field in enumerate(self.fields)}

    def body(self, stepping: Stepping) -> Inliner:
        """That of a new function."""
        tested_by = {name: self.plan.unknowns.tested_by[name] for name in self.plan.unknowns.fields}
        return Inliner(self.library, self.plan.program, self.fields, tested_by, stepping)

    def routine(self, name: str) -> Routine | None:
        """One of the program's functions that are no law and no scheme."""
        named = {routine.name: routine for routine in self.plan.program.diagnostics}
        return named.get(layered_name(named, name, self.plan.problem.module.layered))

    def scalar(self, name: str, state: Mapping[str, Expr]) -> Expr:
        """A field, the pressure, a density or a potential, by calls of the module's laws."""
        system, projections = self.plan.system, self.plan.problem.module.projections
        if name in state and name not in [field.name for field in projections]:
            return state[name]
        if name == "p" and self._system is not system:
            return self._in_state(self._system.inline(self._system.pressure), state)
        if name == "p":
            return self._called(system.pressure, state)
        body, derived = self.body(Stepping("implicit")), self.routine("derived")
        assert derived is not None
        value = body.written_out(body.call(derived)[name])
        return value.xreplace({symbol: state[key] for key, symbol in body.new.items()})

    def inverse(self, name: str, pivot: str, given: Expr, state: Mapping[str, Expr]) -> Expr | None:
        """The pivot for a given value of a scalar, if that is linear in it."""
        system, laws = self._system, self._system.laws
        known = {str(d): value for d, value in {**laws.closed_forms, **laws.shifted}.items()}
        known |= {str(mu): laws.potentials[d] for d, mu in laws.names.items()}
        law = system.inline(system.pressure if name == "p" else known[name])
        unknown = next((symbol for symbol in law.atoms(Field) if symbol.name == pivot), None)
        if unknown is None or not is_affine(law, [unknown]):
            return None
        solved = tidy((given - law.xreplace({unknown: S.Zero})) / derivative(law, {unknown: S.One}))
        return self._in_state(solved, state)

    @cached_property
    def _system(self) -> System:
        """In layers, a carrier's unknown may have another meaning."""
        system = self.plan.system
        differs = system.laws.carriages and self.plan.problem.module.layered
        return derive_system(system.declared, layered=True) if differs else system

    def _called(self, value: Expr, state: Mapping[str, Expr]) -> Expr:
        program = self.plan.program
        if value not in program.law_names:
            return self._in_state(self.plan.system.inline(value), state)
        law = next(law for law in program.laws if law.name == program.law_names[value])
        operands = (self._called(argument, state) for argument in law.arguments[:-1])
        return Call(law.name, rank(value), *operands, PARAMETERS)

    def _in_state(self, value: Expr, state: Mapping[str, Expr]) -> Expr:
        value = self.library.neat(guarded(value, self.library.nonnegative))
        symbols: set[sympy.Symbol] = value.atoms(Field)
        return value.xreplace({s: state[s.name] for s in symbols if s.name in state})
