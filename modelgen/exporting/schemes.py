"""A script's functions that give the balances of a step, with all that enters them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import sympy
from sympy import Expr, S

from modelgen.case.values import AXES
from modelgen.discretize.equations import contracted
from modelgen.discretize.program import Call, Routine
from modelgen.discretize.walls import MATERIAL, entry
from modelgen.emit.layout import escaped
from modelgen.exporting.data import Data
from modelgen.exporting.inlining import Inliner, Stepping
from modelgen.exporting.quantities import Quantities
from modelgen.exporting.spelling import integral, own
from modelgen.tensor.symbols import rank

# Values that vary along a wall or within a cell are no polynomials.
DATA_DEGREE = 10
NORMAL = own("normal", 1)
DOCS = {
    "midpoint": "The midpoint scheme, with forces linearized about the old state",
    "exact": "The scheme with an exact energy law: forces are discrete gradients",
    "implicit": "Backward Euler: every law is taken at the end of the step",
    "bdf2": "Backward differences: every law is taken at the end of the step",
}


class Supply(NamedTuple):
    """A key of the case, whose value has a `name` in the script, and may use some `unknowns`."""

    key: str
    balance: str
    name: str
    unknowns: list[str]
    patches: frozenset[int] | None
    order: int
    varies: bool
    pushes: bool


class Term(NamedTuple):
    """What enters a balance, on some patches or in the cells."""

    name: str
    comment: str
    balance: str
    value: Expr
    patches: frozenset[int] | None
    varies: bool = False


class Schemes:
    """Defines the case's loads, inflows and sources in its `data`."""

    def __init__(self, quantities: Quantities, data: Data) -> None:
        self.plan, self.quantities, self.data = quantities.plan, quantities, data
        self._supplies = list(self._given())
        # Whether the start is solved for before anything acts on the walls.
        self.is_bare = self.plan.solves_start and self.plan.case.start == "unloaded"

    def function(self, name: str, stepping: Stepping) -> Routine:
        """It returns a form for each unknown, by the name of that."""
        body, layout = self.quantities.body(stepping), self.plan.unknowns
        forms = body.scheme(self.plan.problem.module.layered)
        rows = {layout.tested_by[balance]: form for balance, form in forms["residual"].items()}
        for unknown, law in forms.get("local", {}).items():
            tested = integral(Call("inner", 0, law, body.test[unknown]), "dx")
            rows[unknown] = body.let_form(f"tested_{unknown}", tested, "That holds at each point")
        terms = [*self._of_case(body), *self._of_model(forms)]
        terms += self._heat(terms, forms)
        for term in terms:
            if term.name.startswith("drained") and layout.every[term.balance].traits.conserved:
                continue
            unknown = layout.tested_by.get(term.balance, term.balance)
            for form in self._integrals(term, contracted(term.value, body.test[unknown])):
                rows[unknown] -= body.let_form(term.name, form, term.comment)
        if self.plan.case.initial_stress and (u := self.plan.problem.displacement):
            work = integral(
                Call("inner", 0, own("prestress", 2), Call("grad", 2, body.test[u])), "dx"
            )
            rows[u] += body.let_form("prestressed", work, "The stress at zero displacement")
        doc = DOCS[
            "bdf2" if stepping.looks_back else "implicit" if stepping.damped else stepping.scheme
        ]
        arguments = ["new", "old", *["older"] * stepping.looks_back]
        result = {field.name: rows[field.name] for field in self.quantities.fields}
        return body.finished(name, doc, arguments, result)

    def _given(self) -> Iterator[Supply]:
        data, layout, u = self.data, self.plan.unknowns, self.plan.problem.displacement
        found: list[tuple[str, Any, Any, Any]] = []
        for wall in self.plan.problem.walls:
            table = wall.conditions
            given = {"load": (u, table.load and [table.load]), "traction": (u, table.traction)}
            given |= {f"inflow.{name}": (name, [value]) for name, value in table.inflow.items()}
            found += [(f"{wall.key}.{k}", *v, wall.patches) for k, v in given.items() if v[1]]
        found += [
            (s.key, name, s.parts, None) for name, s in self.plan.case.stages[0].sources.items()
        ]
        for key, balance, parts, patches in found:
            pushes, is_force = key.endswith(".load") and balance == u, layout.every[balance].rank
            is_vector = bool(is_force) and not pushes
            text = (
                data.vector(key, parts)
                if is_vector
                else data.value(key, parts[0], mean=not is_force)
            )
            unknowns = data.unknowns(parts)
            varies = not unknowns and any(map(self.plan.problem.data.varies, parts))
            name = data.named(key, data.speller.padded(text) if is_vector else text, unknowns)
            yield Supply(key, balance, name, unknowns, patches, int(is_vector), varies, pushes)

    def _of_case(self, body: Inliner) -> Iterator[Term]:
        layout = self.plan.unknowns
        for key, balance, name, unknowns, patches, order, varies, pushes in self._supplies:
            at = {unknown: self._within(body, unknown) for unknown in unknowns}
            value = Call(name, order, *at.values()) if at else own(name, order)
            if self.is_bare and patches:
                # A spring holds the body even before anything loads it.
                still = [0 if self._is_motion(unknown) else a for unknown, a in at.items()]
                is_spring = layout.every[balance].rank and any(map(self._is_motion, at))
                load = Call(name, order, *map(sympy.sympify, still))
                value = value - (1 - own("acting")) * load if is_spring else own("acting") * value
            if pushes and layout.fields[balance].finite:
                value = -value * Call("deformed_normal", 1, self._within(body, balance))
            elif pushes:
                value = -value * NORMAL
            yield Term(f"from_{name}", escaped(key), balance, value, patches, varies)

    def _of_model(self, forms: Mapping[str, Any]) -> Iterator[Term]:
        plan, routine = self.plan, self.plan.program.walls[0]
        walls = plan.problem.wall_kinds
        placed = plan.module.wall_terms(plan.forms, walls, plan.problem.parameters)
        known = {MATERIAL: sympy.Integer(walls.material), **_entries(forms)}
        for (symbol, record), term in zip(routine.assignments, placed, strict=True):
            (flux,) = record.positional[2].operands
            value = -Call("dot", rank(flux) - 1, flux.xreplace(known), NORMAL)
            if term.markers:
                yield Term(symbol.name, routine.comments[symbol], term.balance, value, term.markers)
        for name, value in forms.get("sources", {}).items():
            yield Term(f"supplied_{name}", "What the model supplies", name, value, None)

    def _heat(self, terms: list[Term], forms: Mapping[str, Any]) -> list[Term]:
        """By the module's own function, with one inflow at a time."""
        advected, found = forms.get("advected", {}), []
        for term in (term for term in terms if term.balance in advected):
            heat = self.plan.program.walls[1].result
            inflows = {s: S.Zero for s in heat.free_symbols if s.name.startswith("inflows.")}
            inflows |= {s: term.value for s in inflows if f'"{term.balance}"' in s.name}
            found.append(
                term._replace(
                    name=f"heat_{term.name}",
                    comment=f"The heat that comes and goes with {term.balance} there",
                    balance=self.plan.unknowns.named("temperature")[0],
                    value=heat.xreplace(_entries(forms) | inflows),
                )
            )
        return found

    def _integrals(self, term: Term, integrand: Expr) -> Iterator[Any]:
        mesh, degree = self.data.mesh, f"degree={DATA_DEGREE}" * term.varies
        if term.patches is None:
            yield integral(integrand, f"dx({degree})" if degree else "dx")
            return
        if outer := mesh.markers(term.patches - mesh.interior):
            yield integral(integrand, f"ds({outer}, {degree})")
        if inner := mesh.markers(term.patches & mesh.interior):
            yield integral(2 * Call("avg", 0, integrand), f"dS({inner}, degree=4)")

    def _is_motion(self, name: str) -> bool:
        return self.plan.problem.displacement in (name, name.rpartition("_")[0])

    def _within(self, body: Inliner, name: str) -> Expr:
        """A quantity where the balances hold. A spring lags with the skeleton, or it would ring."""
        stepping, every = body.stepping, self.plan.unknowns.every
        past = {n: s if every[n].traits.has_history else body.new[n] for n, s in body.old.items()}
        vector, _, axis = name.rpartition("_")
        if name not in body.new and vector in body.new and every[vector].rank:
            index = sympy.Integer(AXES.index(axis))
            new, old = (Call("component", 0, state[vector], index) for state in (body.new, past))
        else:
            new, old = (self.quantities.scalar(name, state) for state in (body.new, past))
        centre = S.One if stepping.scheme == "implicit" or stepping.damped else S.Half
        lag = own("stabilization") / 2 if stepping.stabilized and self._is_motion(name) else 0
        return centre * new + (1 - centre) * old + lag * (new - old)


def _entries(forms: Mapping[str, Any]) -> dict[Expr, Expr]:
    """What the module's functions for the walls call each entry of these forms."""
    paths: list[tuple[tuple[str, ...], Expr]] = [
        ((k, n), v) for k in ("carried", "fluxes", "advected") for n, v in forms.get(k, {}).items()
    ]
    for rate, fluxes in forms.get("driven", {}).items():
        paths += [(("driven", rate, name), value) for name, value in fluxes.items()]
    return {entry(rank(value), *path): value for path, value in paths}
