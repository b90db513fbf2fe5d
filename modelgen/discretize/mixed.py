"""All three schemes in one, with three fields."""

from dataclasses import replace
from functools import partial
from typing import Any

import sympy
from sympy import Expr

from modelgen.derive.mixed import Mixed, Part, Resistivity
from modelgen.derive.system import Balance
from modelgen.discretize.builder import Point
from modelgen.discretize.equations import (
    TESTED,
    bookkeeping,
    contracted,
    evaluated,
    forcing,
    is_local_law,
)
from modelgen.discretize.formulas import balance_comment
from modelgen.discretize.layered import chosen_point, unless_exact
from modelgen.discretize.program import Call, Form, Record, Routine
from modelgen.discretize.step import StepBody
from modelgen.discretize.weak_form import WeakForm
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Grad, Rate
from modelgen.tensor.simplify import size

# In leaves.
LONG = 7
DOC = "Any scheme with three fields: flows are in H(div), and scalars are constant in each cell"


def mixed_scheme(shared: WeakForm, mixed: Mixed, name: str) -> Routine:
    """The step itself says where its laws are taken."""
    body = MixedBody(shared, mixed)
    point, supplied = chosen_point(body)
    return body.whole(name, point, supplied)


class MixedBody(StepBody):
    """Writes every balance itself, since none has the usual weak form."""

    def __init__(self, shared: WeakForm, mixed: Mixed) -> None:
        super().__init__(shared, mixed.system, looks_back=2)
        self.mixed, self._fluxes = mixed, dict[str, Expr]()

    def whole(self, name: str, point: Point, supplied: Expr) -> Routine:
        system, entries = self.system, dict[str, Any]()
        self.faces = self.let("faces", Call("P.space.faces", 0))
        accounts = bookkeeping(self.mixed.usual) | {"dissipation": system.dissipation_rate}
        accounts |= {"offsets": {}}
        accounts["shown"] |= {str(flow): flow for flow in self.mixed.flows}
        kept = evaluated(accounts, point) | forcing(point, self.tests)
        if system.stress != 0:
            moving = Grad(self.rates[Rate(system.model.displacement)])
            self.stabilized += inner(self.shift, moving)
        self._book_end_forces(point, self.new)
        kept["anisotropic"] = {
            str(flow): self._law(f"conductance_{flow}", f"Conductance of {flow}", value, point)
            for flow, value in self.mixed.anisotropic.items()
        }
        equations = {b: self._balance(b, self.new if b.at_end else point) for b in system.balances}
        self.heading("", self._first_law)
        for balance, value in equations.items():
            label = f"{'law' if balance.role == 'potential' else 'balance'}_{balance.field}"
            is_local = balance.local and not isinstance(value, Form)
            shown = next((b for b in self.mixed.usual.balances if b.field == balance.field), None)
            comment = balance.title
            if shown and balance.field not in self.mixed.flows:
                comment = balance_comment(self.mixed.usual, shown, self.library.neat)
            symbol = self.let_form(label, value, comment)
            entries.setdefault("local" if is_local else "residual", {})[str(balance.field)] = symbol
        entries |= {"tested": TESTED} if "local" in entries else {}
        more = {"stabilized": self.stabilized, "supplied": supplied, "through": self._fluxes}
        entries |= {key: value for key, value in (kept | more).items() if value not in (0, {})}
        result = Record("Forms", entries | {"faces": self.faces})
        return self.routine(name, DOC, ["step", "test", "P"], result)

    def _balance(self, balance: Balance, point: Point) -> Form | Record | Expr:
        mixed, field = self.mixed, balance.field
        test = self.tests[self.system.rows(field)]
        if is_local_law(balance) and field in mixed.walled:
            law = unless_exact(self.new.evaluate(balance.value), point.evaluate(balance.value))
            return Form((), (self._on_faces("law", law, test),))
        if field in mixed.flows:
            lumped = self._on_faces("lumped", field, order=1)
            value = balance.value.replace(Resistivity, partial(Call, "P.space.resistivity", 2))
            drag = self._law(f"drag_{field}", f"Drag on {field}", value, point, {field: lumped})
            return Form((contracted(drag, test),), self._pushes(field, point, test))
        balance = replace(balance, local=balance.local and field not in mixed.cellwise)
        form = self._equation(balance, point, lambda law: unless_exact(law(self.new), law(point)))
        if not isinstance(form, Form):
            return form
        terms = self._pushes(field, point, test)
        if parts := mixed.fluxes.get(field):
            total = sympy.Add(*(self._flux(field, part, point) for part in parts))
            flux = self._fluxes[str(field)] = self.let(f"through_{field}", total)
            terms += (self._on_faces("divergence", flux, test),)
        if balance.role == "temperature" and (u := self.system.model.displacement) is not None:
            terms += self._pushes(u, point, -test * self.rates[Rate(u)])
        return replace(form, terms=terms)

    def _pushes(self, field: Expr, point: Point, test: Expr) -> tuple[Expr, ...]:
        method = "gradient" if field in self.mixed.flows else "push"
        found = []
        for share, scalar in self.mixed.pushes.get(field, ()):
            doc = f"Force against {field}, per unit of the gradient of {scalar}"
            share = self._law(f"{field}_by_{scalar}", doc, share, point)
            found.append(self._on_faces(method, share, point.evaluate(scalar), test))
        return tuple(found)

    def _flux(self, field: Expr, part: Part, point: Point) -> Expr:
        share, vector = point.evaluate(part.share), point.evaluate(part.vector)
        if part.vector not in self.mixed.flows:
            return self._on_faces("dragged", share, vector)
        if part.diffusivity is None:
            return self._on_faces("flow", share * vector)
        doc = f"Diffusivity of the {field} that {part.vector} carries"
        diffusivity = self._law(f"diffusivity_{field}", doc, part.diffusivity, point)
        return self._on_faces("upwinded", share, vector, diffusivity)

    def _law(self, name: str, doc: str, value: Expr, point: Point, swap: Any = ()) -> Expr:
        """A value at the point. A long one becomes a law of its own."""
        if size(value) < LONG:
            return point.evaluate(value).xreplace(dict(swap))
        return self.let(name, self.call(name, doc, value, point).xreplace(dict(swap)))

    def _on_faces(self, method: str, *operands: Expr, order: int = 0) -> Expr:
        return Call(f"{self.faces}.{method}", order, *operands)
