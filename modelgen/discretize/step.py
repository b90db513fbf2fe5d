"""What every time scheme shares: the levels of a step, the stabilization, and its result."""

from collections.abc import Callable
from typing import Any

from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.discretize.builder import Point, SystemBody, verbatim
from modelgen.discretize.equations import (
    TESTED,
    bookkeeping,
    change_name,
    contracted,
    equation,
    evaluated,
    forcing,
    is_local_law,
    named_equations,
    stabilizing_stress,
    stores_its_field,
)
from modelgen.discretize.program import PARAMETERS, STEP, TESTS, Call, Entry, Form, Record, Routine
from modelgen.discretize.return_mapping import return_mapping
from modelgen.discretize.weak_form import WeakForm
from modelgen.tensor.calculus import Dt, Rate, is_affine
from modelgen.tensor.symbols import rank

# Gives a local law's residual, from a function that evaluates it at a point.
LawRule = Callable[[Callable[[Point], Expr]], Expr]


class StepBody(SystemBody):
    """The body of a scheme, over a step that looks back on one time level or two."""

    def __init__(self, shared: WeakForm, system: System, looks_back: int = 1) -> None:
        super().__init__(shared.library, system)
        self.shared, self.state = shared, system.state
        unknowns = self.unpack("step.new")
        self.new = Point(self, unknowns, "_new")
        self.levels = [self.new]
        for level in ("old", "older")[:looks_back]:
            # Multipliers and rates have no history: they belong to the step as a whole.
            past = self.unpack(f"step.{level}", f"_{level}", self.state) if self.state else {}
            self.levels.append(Point(self, unknowns | past, f"_{level}"))
        self.old = self.levels[1]
        self.tests = self.unpack("test", "_test")
        self.tests |= {f: verbatim(f'test["{f}"]') for f in system.unknowns if not f.rank}
        for change, symbol in self.rates.items():
            self.let(symbol, self.rate_of(system.laws.stored.get(change.changing, change.changing)))
        self.stabilized: Expr = S.Zero
        self._stresses: list[Expr] = []
        self._first_law = len(self.assignments)

    def rate_of(self, expr: Expr) -> Expr:
        """The scheme's difference quotient."""
        return Call("step.rate", rank(expr), *(level.evaluate(expr) for level in self.levels))

    def point(self, suffix: str, between: Callable[[Expr, Expr], Expr]) -> Point:
        """An instant of the step. `between` gives a field there from its new and old values."""
        values = {f: self.let(f"{f}{suffix}", between(f, self.old.value(f))) for f in self.state}
        return Point(self, {f: f for f in self.system.unknowns} | values)

    def is_linear(self, symbol: Expr) -> bool:
        return is_affine(self.system.inline(symbol), self.state)

    def power(self, value: Expr, variable: Expr) -> Expr:
        """A derivative of the energy, times the rate of the variable that it is taken in."""
        return contracted(value, Dt(variable).xreplace(self.rates))

    def define_stress(self, point: Point, elastic: Expr) -> None:
        """Choose the stress. The scheme's own equations see it with the stabilization added."""
        stress = self.system.stress
        elastic = elastic if elastic.is_Symbol else self.let(stress, elastic)
        self.shift = shift = self.let("stabilizing_stress", stabilizing_stress(self.new, self.old))
        self._stresses = [elastic] if self.shared.reads_step else [elastic, shift]
        point.values[stress] = self.let("stabilized_stress", elastic + shift)

    def finish(
        self, name: str, doc: str, point: Point, end: Point, laws: LawRule, **more: Expr
    ) -> Routine:
        """The function that returns the weak form, with the quantities taken at `point`.

        What must hold at the end of the step is taken at `end`.
        """
        shared = self.shared
        operands = self._operands(point)
        own = {
            balance: self._equation(balance, end if balance.at_end else point, laws)
            for balance in self.system.balances
            if balance not in shared.balances
        }
        self._book_end_forces(point, end)
        self.stabilized += point.evaluate(self.system.slack)
        left = {k: v for k, v in bookkeeping(self.system).items() if v != shared.entries.get(k)}
        entries = evaluated(left, point) | (
            {} if shared.has_forcing else forcing(point, self.tests)
        )
        entries |= {k: v for k, v in {"stabilized": self.stabilized, **more}.items() if v != 0}
        self.heading("", self._first_law)
        entries = named_equations(self, own) | entries
        tests = TESTS
        if others := self._other_tests():
            comment = "A balance of mass is tested with the function of its potential"
            tests = self.let_form("tests", Record("dict", others, (TESTS,)), comment)
            entries |= {"tested": TESTED} if "tested" in shared.routine.result.entries else {}
        call = Record(shared.routine.name, {}, (*operands, tests, PARAMETERS))
        result = self._extended(call, entries) if entries else call
        return self.routine(name, doc, ["step", "test", "P"], result)

    def _operands(self, point: Point) -> tuple[Expr, ...]:
        shared = self.shared
        return (
            *map(point.value, shared.values),
            *self._stresses,
            *(self.rates[rate] for rate in shared.rates),
            *(self.let(change_name(b), self.rate_of(b.storage)) for b in shared.changes),
            *[STEP] * shared.reads_step,
        )

    def _other_tests(self) -> dict[str, Entry]:
        """Where this system tests a shared balance with another unknown's function."""
        fields = [balance.field for balance in self.shared.balances if not balance.local]
        rows = {self.shared.system.rows(field): self.system.rows(field) for field in fields}
        return {str(usual): Entry("test", str(own)) for usual, own in rows.items() if usual != own}

    def _extended(self, call: Record, entries: dict[str, Any]) -> Record:
        forms = self.names.field("forms", 0)
        self.assignments[forms] = call
        for key in ("residual", "local"):
            if key in entries and self.shared.routine.result.entries.get(key):
                entries[key] = Record("dict", entries[key], (verbatim(f"{forms}.{key}"),))
        if "stabilized" in entries and self._stresses:
            entries["stabilized"] += verbatim(f"{forms}.stabilized")
        return Record("replace", entries, (forms,))

    def _equation(self, balance: Balance, point: Point, laws: LawRule) -> Form | Record | Expr:
        if balance.threshold:
            return return_mapping(self.system, balance, point.evaluate, self.old.value)
        if is_local_law(balance):
            return laws(lambda at: at.evaluate(balance.value))
        if stores_its_field(balance, self):
            change = self.rates[Rate(balance.field)]
        else:
            change = self.rate_of(balance.storage) if balance.storage != 0 else S.Zero
        return equation(balance, point, change, self.tests[self.system.rows(balance.field)])

    def _book_end_forces(self, point: Point, end: Point) -> None:
        """A global balance that is taken at the end of a step takes more energy out for that."""
        late = [b.field for b in self.system.balances if b.at_end and not b.local]
        for variable, value in self.system.gradients.items() if late else ():
            if variable.has(*late):
                self.stabilized += self.power(end.evaluate(value) - point.evaluate(value), variable)
