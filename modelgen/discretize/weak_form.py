"""The weak form that the schemes of a module share. Each gives it the laws at its own instant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sympy import Expr, S

from modelgen.derive.system import System
from modelgen.discretize.builder import Point, SystemBody
from modelgen.discretize.equations import (
    bookkeeping,
    change_name,
    equation,
    evaluated,
    forcing,
    holds_at_the_point,
    named_equations,
    stabilizing_stress,
    stores_its_field,
    supplied_balances,
)
from modelgen.discretize.library import Library
from modelgen.discretize.program import Record, Routine, expressions
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Grad, Rate
from modelgen.tensor.symbols import Field, rank

DOC = "The balances on sealed, unloaded walls, given the laws at the instant that a scheme picks"
SHIFT = ". The stabilization shifts the stress towards the end of the step"


class WeakForm:
    """What is the same in all these systems, as a function of what is not.

    That is `balances`, and the `entries` of its `Forms`. Its arguments are `values` at a point, the
    `rates` of fields, and the `changes` of what other balances store. It adds the stabilization to
    the stress, which it is given too unless it `reads_step`. It `has_forcing` if all agree on it.
    """

    def __init__(self, library: Library, systems: Sequence[System]) -> None:
        self.library, self.system = library, systems[0]
        self.balances = [
            balance
            for balance in self.system.balances
            if holds_at_the_point(balance) and all(balance in other.balances for other in systems)
        ]
        self.entries = _shared_entries(systems)
        self.has_forcing = all(b in self.balances for s in systems for b in supplied_balances(s))
        self.reads_step = self.system.stress != 0 and _same_stress(systems)
        self._given = [*self.system.unknowns, *_chosen_by_schemes(systems)]
        self._body = body = SystemBody(library, self.system)
        self.changes = {
            balance: body.names.field(change_name(balance), rank(balance.storage))
            for balance in self.balances
            if balance.storage != 0 and not stores_its_field(balance, body)
        }
        self._stresses: list[Expr] = []
        self.routine = self._routine(self._forms())

    def _forms(self) -> Record:
        body, system = self._body, self.system
        point, tests = Point(body, {s: s for s in self._given}), body.unpack("test", "_test")
        ends = [body.unpack(f"step.{end}", f"_{end}") for end in ("new", "old")]
        first = len(body.assignments)
        stabilized = self._stabilize(*ends) if system.stress != 0 else {}
        own = {b: body.rates[Rate(b.field)] for b in self.balances if stores_its_field(b, body)}
        changes = own | self.changes
        equations = {
            b: equation(b, point, changes.get(b, S.Zero), tests[system.rows(b.field)])
            for b in self.balances
        }
        entries = evaluated(self.entries, point) | stabilized
        entries |= forcing(point, tests) if self.has_forcing else {}
        if entries.get("dissipation") in body.assignments:
            entries["dissipation"] = body.assignments[entries["dissipation"]]
        if shown := entries.get("shown"):
            named = {"stress": "effective_stress"}
            shown |= {
                k: body.let(named.get(k, k), value) for k, value in shown.items() if value.args
            }
            entries["shown"] = Record("dict", shown)
        body.heading("The laws that follow" + SHIFT * bool(stabilized), first)
        return Record("Forms", {"residual": {}} | named_equations(body, equations) | entries)

    def _stabilize(self, new: dict[Expr, Expr], old: dict[Expr, Expr]) -> dict[str, Expr]:
        body, stress = self._body, self.system.stress
        elastic = body.names.field("elastic_stress", 2)
        if self.reads_step:
            ends = Point(body, new, "_new"), Point(body, old, "_old")
            shift = body.let("stabilizing_stress", stabilizing_stress(*ends))
        else:
            shift = body.names.field("stabilizing_stress", 2)
        self._stresses = [elastic] if self.reads_step else [elastic, shift]
        body.let(stress, elastic + shift)
        return {"stabilized": inner(shift, Grad(body.rates[Rate(self.system.model.displacement)]))}

    def _routine(self, result: Record) -> Routine:
        routine = self._body.routine("weak_form", DOC, (), result)
        used = expressions([result, [value for _, value in routine.assignments]])
        needed = {symbol for expr in used for symbol in expr.atoms(Field)} - {self.system.stress}
        self.values = [symbol for symbol in self._given if symbol in needed]
        self.rates = {rate: symbol for rate, symbol in self._body.rates.items() if symbol in needed}
        arguments = (*self.values, *self._stresses, *self.rates.values(), *self.changes.values())
        return replace(routine, arguments=(*arguments, *["step"] * self.reads_step, "test", "P"))


def _same_stress(systems: Sequence[System]) -> bool:
    """Whether they have one law of stress, in fields that each of them has at both ends."""
    law = systems[0].inline(systems[0].stress)
    return all(s.inline(s.stress) == law and law.atoms(Field) <= {*s.state} for s in systems)


def _shared_entries(systems: Sequence[System]) -> dict[str, Any]:
    """The first system's entries that the others have too, or can at least replace."""
    known = [{*system.unknowns, *system.quantities} for system in systems]
    own, *others = map(bookkeeping, systems)
    return {
        key: value
        for key, value in own.items()
        if all(other[key] not in (0, {}) for other in others)
        and all(e.atoms(Field) <= symbols for e in expressions(value) for symbols in known)
    }


def _chosen_by_schemes(systems: Sequence[System]) -> list[Expr]:
    """The quantities that a scheme may average or linearize, and those whose laws differ."""
    chosen = {
        symbol
        for system in systems
        for named in (system.gradients, system.forces, system.joint_forces, system.laws.offsets)
        for symbol in (*named.values(), system.wall_pressure)
    }
    laws = [{symbol: q.value for symbol, q in system.quantities.items()} for system in systems]
    return [s for s, law in laws[0].items() if s in chosen or any(o.get(s) != law for o in laws)]
