"""What a script records: its probes, and the fields of its snapshots."""

from collections.abc import Collection
from typing import Any

import numpy as np
from sympy import Expr

from modelgen.case.values import AXES
from modelgen.discretize.program import Call, Routine
from modelgen.emit.layout import quoted
from modelgen.exporting.inlining import Stepping
from modelgen.exporting.quantities import Quantities
from modelgen.exporting.spelling import Speller, own
from modelgen.exporting.values import number
from modelgen.runtime.output.view import STRESSES, components
from modelgen.tensor.symbols import rank


class Output:
    """`probed` has code for each quantity at a probe, and `saved` the space of each that is saved.

    `carried_on` are the fields that belong to mid-step, by their place in the mixed space.
    """

    def __init__(self, quantities: Quantities) -> None:
        self.plan, self.quantities = (plan := quantities.plan), quantities
        view, dimension = plan.view, plan.problem.domain.dimension
        columns = view.probed | view.probed_too if plan.case.probes else {}
        owners = {
            column: name
            for name, value in view.quantities.items()
            for column in components(name, value, dimension, symmetric=False)
        } | {name: name for name in view.quantities}
        self.probed = {column: _component(owners[column], column) for column in columns}
        shapes = {name: getattr(view.quantities[name], "ufl_shape", ()) for name in view.quantities}
        self.saved = {
            name: "vectors" if shapes[name] else "scalars" if view.is_continuous(name) else "broken"
            for name in view.quantities
            if name in plan.unknowns.fields or (name in view.probed and not shapes[name])
        }
        self.names = list(dict.fromkeys([*self.saved, *(owners[column] for column in columns)]))
        # Laws that hold an internal variable are right only at the quadrature's points.
        self.sampled = {name: shapes[name] for name in self.names if name in view.sampled.laws}
        projections = [field.name for field in plan.problem.module.projections]
        self.carried_on = [
            quantities.index[field.name]
            for field in quantities.fields
            if not field.traits.has_history and field.name not in projections
            if plan.scheme != "bdf2"
        ]

    @property
    def functions(self) -> list[str]:
        """Code for the Function of each field of a snapshot."""
        return [f"Function({space}, name={quoted(name)})" for name, space in self.saved.items()]

    @property
    def points(self) -> str:
        """Code for the probes."""
        probes = self.plan.case.probes.items()
        return _dictionary({name: f"[{', '.join(map(number, point))}]" for name, point in probes})

    @property
    def quantities_at_probes(self) -> str:
        return _dictionary(self.probed)

    @property
    def snapshots(self) -> list[int]:
        """The steps that are saved. The first and the last always are."""
        output, end = self.plan.case.output, self.plan.case.time.end
        times = [0, end, *np.linspace(0, end, output.fields + 1).tolist(), *output.times]
        return sorted({self.plan.index(time) for time in times if time <= end})

    def function(self, more: Collection[str], speller: Speller) -> Routine:
        """The one that gives those quantities and some `more`, by name."""
        plan, body = self.plan, self.quantities.body(Stepping("implicit"))
        shown = body.scheme(plan.problem.module.layered).get("shown", {})
        found: dict[str, Any] = {}
        for name in dict.fromkeys([*self.names, *more]):
            value: Expr = shown[name] if name in shown else self.quantities.scalar(name, body.new)
            if name == plan.problem.displacement and plan.case.start != "unloaded":
                value -= own(f"{speller.fields('datum')}[0]", 1)
            if name in STRESSES and name in shown and plan.case.initial_stress:
                value += own("prestress", 2)
            found[name] = Call("in_mesh", 1, value) if rank(value) == 1 else value
        # A flux may hold the skeleton's velocity over the last whole step.
        return body.finished("observed", "What is recorded, by name", ["new"], found, old="last")


def _dictionary(entries: dict[str, str]) -> str:
    return "{" + ", ".join(f"{quoted(key)}: {code}" for key, code in entries.items()) + "}"


def _component(name: str, column: str) -> str:
    index = ", ".join(str(AXES.index(axis)) for axis in column[len(name) + 1 :])
    return f"shown[{quoted(name)}]" + f"[{index}]" * bool(index)
