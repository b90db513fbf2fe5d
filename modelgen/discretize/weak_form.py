"""What every time scheme shares: the levels of a step, the stabilization, and the weak form."""

from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.discretize.builder import Library, Point, SystemBody, verbatim
from modelgen.discretize.program import Call, Form, Record, Routine
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Grad, Rate, is_affine
from modelgen.tensor.symbols import rank


class StepBody(SystemBody):
    """The body of a scheme, over a step that looks back on one time level or two."""

    def __init__(self, library: Library, system: System, looks_back: int = 1) -> None:
        super().__init__(library, system)
        self.state = system.model.state
        unknowns = self.unpack("step.new")
        self.new = Point(self, unknowns, "_new")
        self.levels = [self.new]
        for level in ("old", "older")[:looks_back]:
            past = self.unpack(f"step.{level}", f"_{level}")
            # Potentials and rates have no history: they belong to the step as a whole.
            self.levels.append(
                Point(self, unknowns | {f: past[f] for f in self.state}, f"_{level}")
            )
        self.old = self.levels[1]
        for f in self.state:
            self.let(self.rates[Rate(f)], self.rate_of(f))
        self.stabilized: Expr = S.Zero

    def rate_of(self, expr: Expr) -> Expr:
        """The scheme's difference quotient."""
        return Call("step.rate", rank(expr), *(level.evaluate(expr) for level in self.levels))

    def mean_fields(self) -> dict[Expr, Expr]:
        """The unknowns halfway through the step."""
        means = {f: self.let(f"{f}_mid", (f + self.old.value(f)) / 2) for f in self.state}
        return {f: f for f in self.system.unknowns} | means

    def mean_law(self, symbol: Expr, middle: Point) -> Expr:
        """The mean of a quantity's values at the two ends of the step."""
        if self.is_linear(symbol):
            return middle.law(symbol)
        return (self.new.law(symbol) + self.old.law(symbol)) / 2

    def is_linear(self, symbol: Expr) -> bool:
        return is_affine(self.system.inline(symbol), self.state)

    def define_stress(self, point: Point, elastic: Expr) -> None:
        """Add to the stress the stabilization, which shifts it towards the end of the step."""
        u = self.system.model.displacement
        stress = self.system.gradients[Grad(u)]
        ends = [Point(self, point.values | {u: end.value(u)}) for end in (self.new, self.old)]
        shift = verbatim("step.stabilization") * (ends[0].law(stress) - ends[1].law(stress)) / 2
        shift = self.let("stabilizing_stress", shift)
        self.stabilized += inner(shift, Grad(self.rates[Rate(u)]))
        point.define(stress, elastic + shift)

    @property
    def stress(self) -> Expr:
        """The symbol of the stress, or zero if the model has none."""
        u = self.system.model.displacement
        return S.Zero if u is None else self.system.gradients[Grad(u)]

    def finish(self, name: str, doc: str, point: Point, **more: Expr) -> Routine:
        """The function that returns the weak form, with the quantities taken at `point`."""
        system = self.system
        tests = self.unpack("test", "_test")

        def by_field(values: Mapping[sympy.Symbol, Expr]) -> dict[str, Expr]:
            return {str(f): point.evaluate(value) for f, value in values.items() if value != 0}

        entries = {
            "residual": {
                str(b.field): self._residual(b, point, tests[b.field]) for b in system.balances
            },
            "fluxes": by_field({d: system.balance(d).flux for d in system.model.densities}),
            "carried": by_field({b.field: b.carried for b in system.balances}),
            "advected": by_field(system.heat.advected) if system.heat else {},
            "conjugates": by_field(conjugates(system)),
            "dissipation": point.evaluate(system.dissipation_rate),
            "stabilized": self.stabilized,
            **more,
        }
        result = Record(
            "Forms", {key: value for key, value in entries.items() if value not in (0, {})}
        )
        return self.routine(name, doc, ["step", "test", "P"], result)

    def _residual(self, balance: Balance, point: Point, test: Expr) -> Form:
        if balance.storage in self.state:
            change = self.rates[Rate(balance.storage)]
        else:
            change = self.rate_of(balance.storage) if balance.storage != 0 else S.Zero
        integrands = (
            change * test,
            -inner(point.evaluate(balance.flux), Grad(test)),
            inner(point.evaluate(balance.value), test),
        )
        return Form(tuple(integrand for integrand in integrands if integrand != 0))


def conjugates(system: System) -> dict[sympy.Symbol, Expr]:
    """The test function for each balance that makes their sum the energy law."""
    model = system.model
    found = {b.field: b.field for b in system.balances if b.role == "rate"}
    found |= {u: Rate(u) for u in model.symbols("displacement")}
    if system.heat:
        return found | dict(system.heat.reference_enthalpy) | {model.temperature: S.One}
    found |= {mu: -Rate(d) for d, mu in system.potentials.items() if mu in system.unknowns}
    return found | dict(system.potentials)
