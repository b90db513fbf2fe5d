"""The equations with time left continuous, for a library of time schemes such as Irksome."""

import math
from dataclasses import dataclass
from typing import Any

import firedrake as fd
import ufl
from ufl.classes import FloatValue
from ufl.corealg.traversal import traverse_unique_terminals

from modelgen.errors import CaseError
from modelgen.runtime.forms import Step
from modelgen.runtime.plain.equations import Equations, by_name, mixed
from modelgen.runtime.plain.facets import component, sub_domain
from modelgen.runtime.plain.values import Given


@dataclass(frozen=True)
class Instant(Step):
    """A step of no length, whose rates are time derivatives."""

    derivative: Any = None

    def rate(self, new: Any, old: Any, older: Any = None) -> Any:
        return self.derivative(new)

    def _law(self, *law: Any) -> Any:
        raise CaseError("semidiscrete: a threshold is met by a return mapping, which needs a step")


def semidiscrete(
    equations: Equations, time: Any, derivative: Any
) -> tuple[fd.Form, fd.Function, list[fd.DirichletBC]]:
    """The form, its unknown and its conditions. Raises `CaseError` for what has no such form."""
    levels, given, prescribed = equations.levels, equations.given, equations.prescribed
    for name in (name for name, field in given.layout.fields.items() if field.irreversible):
        raise CaseError(f"semidiscrete: {name} is irreversible, and a form has no bounds")
    if given.layout.is_mixed:
        raise CaseError('flux: semidiscrete has no form for "mixed"')
    if given.projections:
        raise CaseError('scheme: "exact" has unknowns of its own; leave it out for semidiscrete')
    for entry in (*prescribed.implied, *prescribed.entries):
        curved = entry.law and not entry.law.is_linear and entry.watch.given.is_timed
        if curved or any(entry is other for other in prescribed.implied):
            raise CaseError(
                f"{entry.watch.given.key}: it gives no formula for {entry.unknown}, so it is no "
                f"DirichletBC; for semidiscrete, give {entry.unknown} instead"
            )
    watches = [*prescribed.watches, *(supply.watch for supply in equations.supplies.all)]
    for value in (*given.parameters.values(), *(watch.given for watch in watches)):
        value.expression = _in_time(value, time)

    unknown, spaces = mixed(levels.spaces)
    for part, field in zip(unknown.subfunctions, levels.fields.values(), strict=True):
        part.assign(field)
    state = levels.state(by_name(spaces, unknown))
    tests = equations.tests(by_name(spaces, fd.TestFunction(unknown.function_space())))
    form = equations.residual("implicit", Instant(state, state, 0, derivative=derivative), tests)
    conditions = [one for name in spaces for one in prescribed.supports(spaces, name)]
    for entry in prescribed.entries:
        space, value = component(spaces[entry.unknown], entry.axis), prescribed.value(entry)
        value = fd.as_vector([value]) if space.value_shape and not value.ufl_shape else value
        conditions.append(fd.DirichletBC(space, value, sub_domain(entry.markers)))
    return form, unknown, conditions


def _in_time(value: Given, time: Any) -> Any:
    """The value as UFL in the time. That is NaN meanwhile, to show if it is read as a float."""
    now = float(time)
    try:
        time.assign(math.nan)
        found = ufl.as_ufl(value.at(time))
        terminals = traverse_unique_terminals(found)
        is_formula = not any(isinstance(t, FloatValue) and math.isnan(t) for t in terminals)
    except (TypeError, ValueError, CaseError):
        is_formula = False
    finally:
        time.assign(now)
    if not is_formula:
        raise CaseError(
            f"{value.key}: for semidiscrete, write this function of the time in UFL, "
            "with min_value, conditional and Firedrake's sin"
        )
    return found
