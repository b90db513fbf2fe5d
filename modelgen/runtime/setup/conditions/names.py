"""What the names in a condition's value stand for: parameters, coordinates and unknowns."""

from functools import cached_property
from typing import Any

from modelgen.case.explicit import EXPLICIT, explicit, written_parameters
from modelgen.case.expression import Expression
from modelgen.case.schema import Value
from modelgen.case.values import AXES
from modelgen.runtime.constant import Constant
from modelgen.runtime.forms import Fields, Step
from modelgen.runtime.setup.data.case_data import Data
from modelgen.runtime.setup.data.formulas import Formula, Traced, trace
from modelgen.runtime.setup.formulation import Formulation
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.spec import Traits


class Names:
    """The unknowns are taken at the share `centre` of a step, and the displacement at `lagged`."""

    def __init__(self, module: Formulation, data: Data, unknowns: Unknowns, step: Step) -> None:
        self.module, self.data, self.unknowns, self.step = module, data, unknowns, step
        self.centre, self.lagged = Constant(1.0), Constant(1.0)
        self.displacement = next(iter(unknowns.named("displacement")), None)
        axes = AXES[: data.domain.dimension]
        self.motions = [f"{self.displacement}_{axis}" for axis in axes if self.displacement]
        self._written = written_parameters(data.case)
        self.uniform = {name for name, value in self._written.items() if not value.names}

    def take_at(self, centre: float, lagged: float) -> None:
        self.centre.assign(centre)
        self.lagged.assign(lagged)

    def traits(self, name: str) -> Traits:
        return next(field.traits for field in self.module.SPEC.fields if field.name == name)

    def is_explicit(self, value: Value) -> bool:
        """Whether position and time alone give the value."""
        return value.names <= {*EXPLICIT, *self._written}

    def uses_unknowns(self, value: Value) -> bool:
        return not value.names <= {*EXPLICIT, *self.data.case.parameters}

    def spelled_out(self, value: Value) -> Value:
        """The value with each parameter that varies replaced by its expression, if it has one."""
        varying = {name: v for name, v in self._written.items() if name not in self.uniform}
        return value.substituted(varying) if isinstance(value, Expression) else value

    def explicit(self, value: Value) -> Any:
        """The value in x, y, z and t alone. If it `is_explicit`, that changes nothing."""
        return explicit(value, self._written)

    def ufl(self, value: Expression, replaced: Fields) -> Any:
        """The value for a form, in which other numbers need no other kernel."""
        known = {**self.data.parameter_values, "t": self.data.time}
        known |= {axis: getattr(self.data.space, axis) for axis in AXES}
        known |= {name: self.unknown(name) for name in value.names - known.keys()} | dict(replaced)
        traced = trace(value, {name: Traced(Formula(name)) for name in known})
        return traced.formula.as_ufl(known, map(Constant, traced.numbers))

    def within_step(self, name: str) -> Any:
        """A field where the balances hold."""
        new, old = (state[name] for state in self._states)
        return self._between(new, old, self.lagged if name == self.displacement else self.centre)

    def unknown(self, name: str) -> Any:
        """The same, for any name that a value may use."""
        if name in self.step.new:
            return self.within_step(name)
        if name == "p":
            # Each end's pressure is taken first, which keeps the digits of a stiff fluid.
            ends = [self.module.totals(state, self.data.parameters)["p"] for state in self._states]
            return self._between(sum(ends[0]), sum(ends[1]), self.centre)
        vector, _, axis = name.rpartition("_")
        return self.within_step(vector)[AXES.index(axis)]

    @cached_property
    def _states(self) -> tuple[Fields, Fields]:
        """At the end of the step and at its start. What has no history has only the one value."""
        unknowns, new = self.unknowns, self.step.new
        timeless = unknowns.fields.keys() - set(unknowns.state_names)
        old = {name: (new if name in timeless else self.step.old)[name] for name in unknowns.stored}
        return new, {**old, **unknowns.derive(old)}

    @staticmethod
    def _between(new: Any, old: Any, share: Constant) -> Any:
        return new if new is old else share * new + (1 - share) * old
