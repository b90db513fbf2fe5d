"""The derivation as sections of equations, in no particular format."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import sympy
from sympy import Expr, S

from modelgen.derive.linear import linearize
from modelgen.derive.manufactured import sources
from modelgen.derive.shorthands import abbreviate, constant_shorthands
from modelgen.derive.system import Balance, Origin, System
from modelgen.discretize.assembly import discretize
from modelgen.discretize.energy_law import energy_law
from modelgen.emit.function import routine_source
from modelgen.emit.module import module_printer
from modelgen.report.flow import below_threshold, while_flowing, with_resistance
from modelgen.report.symbols import glyphs
from modelgen.tensor.algebra import Dot
from modelgen.tensor.calculus import Div, Dt, Grad, Rate
from modelgen.tensor.glyphs import Glyph
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Identity, linear_parts, varies
from modelgen.tensor.symbols import field as named_field

ENERGY, POTENTIAL, LOAD, INFLOW, DEFECT = (named_field(f"_{name}") for name in "FRtgd")
NORMAL = named_field("_n", 1)
OWN_GLYPHS = {
    ENERGY: Glyph("psi"),
    POTENTIAL: Glyph("Phi"),
    NORMAL: Glyph("n", bold=True),
    LOAD: Glyph("traction"),
    INFLOW: Glyph("inflow"),
    DEFECT: Glyph("defect"),
}


@dataclass(frozen=True)
class Equation:
    """left = right, with the declarations that it came from and the code that it became."""

    title: str
    left: Expr
    right: Expr
    origins: tuple[Origin, ...] = ()
    code: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    equations: list[Equation] = field(default_factory=list)


class Document:
    """The sections of a model's derivation."""

    def __init__(self, system: System) -> None:
        self.system, self.model = system, system.model
        self.law = energy_law(system)
        self.constants = constant_shorthands(self.model)
        self.glyphs = glyphs(system, self.law, list(self.constants)) | OWN_GLYPHS
        self._program = program = discretize(system)
        printer = module_printer(program)
        self._code = {
            r.name: routine_source(r, printer).strip() for r in (*program.laws, *program.schemes)
        }

    def sections(self) -> list[Section]:
        parts = [
            self.declared(),
            self.variation(),
            self.force_balances(),
            self.laws(),
            self.final_system(),
        ]
        parts += [self.boundaries(), *self.linear_limit(), *self.schemes(), *self.manufactured()]
        return [section for section in parts if section.equations]

    def declared(self) -> Section:
        model = self.model
        found = [
            Equation("Shorthand", name, value)
            for name, value in sorted(self.constants.items(), key=str)
        ]
        for symbol, kind, terms in (
            (ENERGY, "Energy", model.energy),
            (POTENTIAL, "Dissipation", model.dissipation),
        ):
            found += [
                self._equation(f"{kind}: {term.label}", symbol, term.value, (term,))
                for term in terms
            ]
        for c in model.constraints:
            stored = Rate(c.field) if c.field in model.densities else S.Zero
            left = stored + Div(c.flux)
            found.append(self._equation(f"Constraint of {c.field}", left, c.source, (c,)))
        return Section("Declared terms", "The terms of each kind add up, per unit volume.", found)

    def variation(self) -> Section:
        text = (
            "In the rate of change of the energy, each constraint replaces the rate of its "
            "density. Integrating by parts leaves these forces, each multiplied by a rate."
        )
        return Section("Variation", text, list(map(self._quantity, self._variational())))

    def force_balances(self) -> Section:
        text = "That rate of change, plus the dissipation potential, is stationary in every rate."
        balances = [with_resistance(self.system, b) for b in self.system.force_balances]
        return Section("Force balances", text, list(map(self._balance, balances)))

    def laws(self) -> Section:
        text = "A force balance that is algebraic in its rate is solved, and the rate substituted."
        others = [symbol for symbol in self.system.quantities if symbol not in self._variational()]
        return Section("Constitutive laws", text, list(map(self._quantity, others)))

    def final_system(self) -> Section:
        system = self.system
        found = [self._balance(while_flowing(system, b)) for b in system.balances]
        text = f"The unknowns are {', '.join(map(str, system.unknowns))}."
        if system.heat:
            temperature, carried = self.model.temperature, system.heat.carried_entropy
            flux = sympy.Add(*self.model.symbols("heat flux")) / temperature
            flux += sympy.Add(*(tidy(s / d) * system.balance(d).flux for d, s in carried.items()))
            left, right = Dt(system.heat.entropy) + Div(flux), system.dissipation_rate / temperature
            found.append(self._equation("Entropy balance", left, right))
            text += " The balances of entropy and energy are equivalent; the solver uses energy."
        return Section("Final system", text, found)

    def boundaries(self) -> Section:
        found = []
        for balance in self.system.balances:
            if balance.role not in ("displacement", "density") or balance.flux == 0:
                continue
            given = LOAD if balance.role == "displacement" else INFLOW
            walls = {"spatial": balance.flux, "material": balance.flux - balance.carried}
            for name, flux in (
                walls.items() if self.system.wall_pressure else [("any", balance.flux)]
            ):
                found.append(
                    self._equation(f"{balance.field}, on {name} walls", given, Dot(-flux, NORMAL))
                )
        text = (
            "Where no value is prescribed, the weak form imposes these. A spatial wall is fixed in "
            "space, and a material wall moves with the skeleton. By default nothing is supplied."
        )
        return Section("Boundary terms", text, found)

    def linear_limit(self) -> Iterator[Section]:
        linear = linearize(self.system)
        text = "Here each unknown stands for its small departure from the reference state."
        found = [self._balance(below_threshold(b)) for b in linear.in_pressure or linear.balances]
        if linear.pressure != 0:
            found.insert(0, self._equation("Pressure", self.system.pressure, linear.pressure))
        # A law with an infinite slope at the reference state has no linear limit.
        if not any(equation.left.has(S.NaN, S.ComplexInfinity) for equation in found):
            yield Section("Linear limit", text, found)

    def schemes(self) -> Iterator[Section]:
        law, system = self.law, self.system
        forces = [
            self._equation(
                f"Linearized {force}",
                force,
                law.definitions[force],
                code=self._code.get(f"linearized_{force}_of", ""),
            )
            for force in system.forces.values()
            if force in law.definitions
        ]
        stabilized = "The stabilization a adds a/2 times the change of the stress to its mean. " * (
            self.model.displacement is not None
        )
        rates = [
            Equation("Rate over a step", Rate(f), law.change[f] / sympy.Symbol("dt"))
            for f in self.model.state
        ]
        rates[-1:] = [replace(rate, code=self._code["midpoint"]) for rate in rates[-1:]]
        text = (
            f"The scheme midpoint takes the system at mid-step. {stabilized}A nonlinear force is "
            "expanded about the old state n, to first order in the change over the step."
        )
        yield Section("Time scheme", text, [*rates, *forces])

        gradients = [
            self._equation(
                f"Discrete gradient: {system.quantities[plain].title.lower()}",
                marked,
                law.definitions[marked],
            )
            for plain, marked in law.discrete.items()
        ]
        text = (
            "Over a step, the energy changes by what is supplied, less the dissipation and the "
            "stabilization, plus dt times the integral of the defect, which is of second order. "
            "The discrete gradients give the exact change of the energy; [f(s)] between two values "
            "is a divided difference. The scheme exact uses them as its forces, and has no defect."
        )
        if system.heat:
            text = (
                "The balance of energy, tested with 1, and the force balances, tested with their "
                "rates, add up to the first law. So every scheme changes the energy by exactly "
                "what is supplied."
            )
            gradients = []
        defect = self._equation("Defect", DEFECT, S.Zero if system.heat else law.defect)
        yield Section("Discrete energy law", text, [*gradients, defect])

    def manufactured(self) -> Iterator[Section]:
        for solution in self.model.manufactured:
            found = [
                self._equation("Exact solution", f, value) for f, value in solution.values.items()
            ]
            for unknown, source in sources(self.system, solution, self.constants).items():
                parts = zip("xyz", source, strict=False) if source.is_Matrix else [("", source)]
                for axis, part in parts:
                    name = sympy.Symbol(f"S_{unknown}_{axis}")
                    found.append(
                        self._equation(f"Source in the balance of {unknown}", name, tidy(part))
                    )
            yield Section(
                f"Manufactured solution {solution.name}", "These sources make it exact.", found
            )

    def _variational(self) -> list[Expr]:
        return [
            s
            for s in (*self.system.gradients.values(), *self.system.forces.values())
            if s in self.system.quantities
        ]

    def _equation(
        self, title: str, left: Expr, right: Expr, origins: tuple[Origin, ...] = (), code: str = ""
    ) -> Equation:
        return Equation(
            title,
            abbreviate(left, self.constants),
            abbreviate(right, self.constants),
            origins,
            code,
        )

    def _quantity(self, symbol: Expr) -> Equation:
        quantity, code = self.system.quantities[symbol], self._code[self._program.law_names[symbol]]
        return self._equation(quantity.title, symbol, quantity.value, quantity.origins, code)

    def _balance(self, balance: Balance) -> Equation:
        return self._equation(
            balance.title, Dt(balance.storage) + balance.value + _divergence(balance.flux), S.Zero
        )


def _divergence(flux: Expr) -> Expr:
    """The divergence with constant factors outside, and that of a multiple of I as a gradient."""
    total = S.Zero
    for coefficient, tensor in linear_parts(flux) if flux != 0 else ():
        for term in sympy.Add.make_args(coefficient) if tensor == Identity else (coefficient,):
            constant = sympy.Mul(
                *(factor for factor in sympy.Mul.make_args(term) if not varies(factor))
            )
            total += constant * (
                Grad(term / constant) if tensor == Identity else Div(term / constant * tensor)
            )
    return total
