"""What every time scheme shares: the levels of a step, the stabilization, and the weak form."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy
from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.discretize.builder import Library, Point, SystemBody, verbatim
from modelgen.discretize.program import TESTS, Call, Form, Record, Routine
from modelgen.discretize.return_mapping import return_mapping
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Div, Dt, Grad, Rate, is_affine
from modelgen.tensor.symbols import rank

LONGEST_COMMENT = 92
# Gives a local law's residual, from a function that evaluates it at a point.
LawRule = Callable[[Callable[[Point], Expr]], Expr]


class StepBody(SystemBody):
    """The body of a scheme, over a step that looks back on one time level or two."""

    def __init__(self, library: Library, system: System, looks_back: int = 1) -> None:
        super().__init__(library, system)
        self.state = system.state
        unknowns = self.unpack("step.new")
        self.new = Point(self, unknowns, "_new")
        self.levels = [self.new]
        for level in ("old", "older")[:looks_back]:
            # Multipliers and rates have no history: they belong to the step as a whole.
            past = self.unpack(f"step.{level}", f"_{level}", self.state) if self.state else {}
            self.levels.append(Point(self, unknowns | past, f"_{level}"))
        self.old = self.levels[1]
        self.tests = self.unpack("test", "_test")
        for change, symbol in self.rates.items():
            self.let(symbol, self.rate_of(system.laws.stored.get(change.changing, change.changing)))
        self.stabilized: Expr = S.Zero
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
        return inner(value, Dt(variable).xreplace(self.rates))

    def define_stress(self, point: Point, elastic: Expr) -> None:
        """Add the stabilization, which shifts the stress towards the end of the step.

        Every field moves with it. At frozen densities, a stiff coupling would act as a viscosity.
        """
        stress = self.system.stress
        shift = verbatim("step.stabilization") * (self.new.law(stress) - self.old.law(stress)) / 2
        shift = self.let("stabilizing_stress", shift)
        self.stabilized += self.power(shift, Grad(self.system.model.displacement))
        point.define(stress, elastic + shift)

    def finish(
        self, name: str, doc: str, point: Point, end: Point, laws: LawRule, **more: Any
    ) -> Routine:
        """The function that returns the weak form, with the quantities taken at `point`.

        What must hold at the end of the step is taken at `end`.
        """
        system = self.system

        def by_field(values: Mapping[sympy.Symbol, Expr]) -> dict[str, Expr]:
            return {str(f): point.evaluate(value) for f, value in values.items() if value != 0}

        equations = {
            b: self._equation(b, end if b.at_end else point, laws) for b in system.balances
        }
        self._book_end_forces(point, end)
        masses = [b for b in system.balances if b.role in ("density", "multiplier")]
        entries = {
            "fluxes": by_field({balance.field: balance.flux for balance in masses}),
            "carried": by_field({balance.field: balance.carried for balance in system.balances}),
            "advected": by_field(system.heat.advected) if system.heat else {},
            "sources": by_field(system.supplies),
            "conjugates": by_field(conjugates(system)),
            "dissipation": point.evaluate(system.dissipation_rate),
            "stabilized": self.stabilized,
            **more,
        }
        self.heading("The laws", self._first_law)
        named = {b: self.let_form(_name(b), value, _comment(b)) for b, value in equations.items()}
        entries = {
            "residual": {str(b.field): symbol for b, symbol in named.items() if not b.local},
            "local": {str(system.rows(b.field)): symbol for b, symbol in named.items() if b.local},
            **entries,
        }
        if entries["local"]:
            entries["tested"] = Call("P.space.tested", 0, TESTS)
        given = {key: value for key, value in entries.items() if value not in (0, {})}
        result = Record("Forms", {"residual": {}} | given)
        return self.routine(name, doc, ["step", "test", "P"], result)

    def _equation(self, balance: Balance, point: Point, laws: LawRule) -> Form | Expr:
        if balance.threshold:
            return return_mapping(self.system, balance, point.evaluate, self.old.value)
        if balance.local and balance.role in ("potential", "field"):
            return laws(lambda at: at.evaluate(balance.value))
        if balance.role == "density":
            change = self.rates[Rate(balance.field)]
        else:
            change = self.rate_of(balance.storage) if balance.storage != 0 else S.Zero
        if balance.local:
            return change + point.evaluate(balance.value)
        test = self.tests[self.system.rows(balance.field)]
        integrands = (
            change * test,
            -inner(point.evaluate(balance.flux), Grad(test)),
            inner(point.evaluate(balance.value), test),
        )
        return Form(tuple(integrand for integrand in integrands if integrand != 0))

    def _book_end_forces(self, point: Point, end: Point) -> None:
        """A global balance that is taken at the end of a step takes more energy out for that."""
        late = [b.field for b in self.system.balances if b.at_end and not b.local]
        for variable, value in self.system.gradients.items() if late else ():
            if variable.has(*late):
                self.stabilized += self.power(end.evaluate(value) - point.evaluate(value), variable)


def conjugates(system: System) -> dict[sympy.Symbol, Expr]:
    """The test functions that make the scalar balances add up to the energy law.

    Every other balance is tested with the rate that it settles.
    """
    if system.heat:
        return dict(system.heat.reference_enthalpy) | {system.model.temperature: S.One}
    laws, driven = system.laws, system.laws.formulation.driven
    return dict(laws.potentials) | {
        mu: -Rate(d) for d, mu in laws.unknowns.items() if d not in driven
    }


def _name(balance: Balance) -> str:
    return f"{'law' if balance.role == 'potential' else 'balance'}_{balance.field}"


def _comment(balance: Balance) -> str:
    if balance.threshold:
        return f"{balance.title}: it moves only where {-balance.value} has reached its threshold"
    divergence = (
        Div(-balance.flux) if balance.flux.could_extract_minus_sign() else Div(balance.flux)
    )
    parts = [f"Dt({balance.storage})"] * (balance.storage != 0) + [str(balance.value)] * (
        balance.value != 0
    )
    if balance.flux != 0:
        parts.append("-" * balance.flux.could_extract_minus_sign() + str(divergence))
    formula = " + ".join(parts).replace("+ -", "- ") + " = 0"
    return balance.title + f": {formula}" * (len(balance.title + formula) < LONGEST_COMMENT)
