"""The derivation as sections of equations, in no particular format."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import sympy
from sympy import Expr

from modelgen.derive.manufactured import sources
from modelgen.derive.shorthands import abbreviate
from modelgen.derive.system import System
from modelgen.discretize.assembly import discretize
from modelgen.discretize.energy_law import energy_law
from modelgen.discretize.formulas import P_REFERENCE, at_reference, plain_law, supply
from modelgen.discretize.observables import observables
from modelgen.emit.function import routine_source
from modelgen.emit.module import module_printer
from modelgen.report.balances import conditions, entropy_balance, with_resistance
from modelgen.report.declared import declared_terms
from modelgen.report.equation import Equation, Section, sides
from modelgen.report.final import final_system
from modelgen.report.limit import linear_limit
from modelgen.report.schemes import discrete_energy_law, time_scheme
from modelgen.report.symbols import DEFECT, SHOWN, glyphs, legend
from modelgen.report.walls import boundary_terms
from modelgen.report.writer import Writer
from modelgen.tensor.simplify import tidy

SHOWN_STRESSES = {
    "stress": "Effective stress, which results show as stress",
    "total_stress": "Total stress",
}


class Document:
    """The sections of a model's derivation."""

    def __init__(self, system: System) -> None:
        self.system, self.model = system, system.model
        self.law, self.write = energy_law(system), Writer(system)
        self.glyphs = glyphs(
            system, self.law, [*self.write.neat.definitions, *self.write.shorthands.values]
        )
        self._program = program = discretize(system)
        printer = module_printer(program)
        routines = (*program.laws, program.weak_form, *program.schemes)
        self._code = {r.name: routine_source(r, printer).strip() for r in routines}

    def sections(self) -> list[Section]:
        """What was declared and what comes of it first, and then each step between."""
        system, write = self.system, self.write
        declared, final = list(declared_terms(self.model, write)), final_system(system, write)
        steps = [
            self.variation(),
            self.force_balances(),
            self.laws(),
            self.balances(),
            boundary_terms(system, write),
            *linear_limit(system, write),
            time_scheme(system, self.law, write, self._code),
        ]
        steps = [section for section in steps if section.equations]
        steps += [discrete_energy_law(system, self.law, write, DEFECT), *self.manufactured()]
        everything = [*declared, *(e for section in (final, *steps) for e in section.equations)]
        text = "Per unit volume. The terms of each kind add up."
        declared = [*self.shorthands(everything), *declared]
        first = Section("Declared terms", text, declared, table=True)
        return _numbered([first, final, self.symbols([*declared, *everything]), *steps])

    def shorthands(self, equations: list[Equation]) -> list[Equation]:
        """The definitions of the model file's names that these equations use."""
        return self.write.definitions(sides(equations).free_symbols)

    def symbols(self, equations: list[Equation]) -> Section:
        constants = reversed(self.write.neat.definitions.items())
        found = [Equation("Derived constant", name, value) for name, value in constants]
        title, text = "Parameters and symbols", "A case may change any default."
        meanings = legend(sides(equations))
        return Section(title, text, found, table=True, lists_parameters=True, legend=meanings)

    def variation(self) -> Section:
        text = "The rate of change of the energy is a sum of these forces, each times a rate."
        if self.model.constraints:
            text += " Each constraint has replaced the rate of its density, and been integrated"
            text += " by parts."
        return Section("Variation", text, list(map(self._quantity, self._variational())))

    def force_balances(self) -> Section:
        text = "That rate of change, plus the dissipation potential, is stationary in every rate."
        system = self.system
        if any(variable.irreversible for variable in self.model.variables):
            text += " For an irreversible variable, that holds where it grows."
        found = [
            self.write.balance(with_resistance(system, balance), supply(system, balance))
            for balance in system.force_balances
        ]
        return Section("Force balances", text, found)

    def laws(self) -> Section:
        system = self.system
        text = "A force balance that is algebraic in its rate is solved, and the rate substituted."
        found = []
        for symbol in (s for s in system.quantities if s not in self._variational()):
            found.append(self._quantity(symbol))
            if found[-1].right.has(P_REFERENCE):
                value = at_reference(system, system.pressure)
                found.append(self.write.law("Pressure in the reference state", P_REFERENCE, value))
        for name, value in observables(system).items():
            if name in SHOWN_STRESSES and value.args:
                found.append(self.write.law(SHOWN_STRESSES[name], SHOWN[name], value))
        return Section("Constitutive laws", text, found)

    def balances(self) -> Section:
        system = self.system
        found = [e for b in system.balances for e in conditions(system, b, self.write)]
        found[0] = replace(found[0], code=self._code["weak_form"])
        found += [entropy_balance(system, self.write)] if system.heat else []
        return Section("Balances", "The final system, as the generated module writes it.", found)

    def manufactured(self) -> Iterator[Section]:
        constants = self.write.neat.written_out
        for solution in self.model.manufactured:
            found = [
                Equation("Exact solution", f, abbreviate(value, constants))
                for f, value in solution.values.items()
            ]
            for unknown, source in sources(self.system, solution, constants).items():
                parts = zip("xyz", source, strict=False) if source.is_Matrix else [("", source)]
                for axis, part in parts:
                    name = sympy.Symbol(f"S_{unknown}_{axis}")
                    title = f"Source in the balance of {unknown}"
                    found.append(Equation(title, name, abbreviate(tidy(part), constants)))
            yield Section(
                f"Manufactured solution {solution.name}", "These sources make it exact.", found
            )

    def _variational(self) -> list[Expr]:
        symbols = (*self.system.gradients.values(), *self.system.forces.values())
        return [symbol for symbol in symbols if symbol in self.system.quantities]

    def _quantity(self, symbol: Expr) -> Equation:
        quantity, code = self.system.quantities[symbol], self._code[self._program.law_names[symbol]]
        value = plain_law(self.system, symbol)
        return self.write.law(quantity.title, symbol, value, quantity.origins, code)


def _numbered(sections: list[Section]) -> list[Section]:
    numbers = count(1)
    return [
        section
        if section.table
        else replace(
            section, equations=[replace(e, number=next(numbers)) for e in section.equations]
        )
        for section in sections
    ]
