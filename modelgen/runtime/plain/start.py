"""The initial values, and which unknowns the start must solve for."""

from dataclasses import dataclass
from typing import Any

import firedrake as fd

from modelgen.errors import CaseError
from modelgen.runtime.parallel import anywhere
from modelgen.runtime.plain.checks import out_of_range
from modelgen.runtime.plain.laws import Law
from modelgen.runtime.plain.levels import Levels


@dataclass(frozen=True)
class Start:
    """`held` unknowns stay as they are, and an `implied` one gives a quantity its value."""

    held: list[str]
    implied: dict[str, tuple[str, Any]]


def set_initial(levels: Levels) -> Start:
    """Put the initial values in the fields, and a guess in those that follow from them."""
    given, layout, fields = levels.given, levels.given.layout, levels.fields
    values = dict(given.module.references(levels.parameters))
    targets = layout.initial_targets(given.initial, values)
    values |= {name: value.expression for name, value in given.initial.items()}
    for name in values.keys() & fields.keys():
        fields[name].interpolate(fd.as_ufl(values[name]))
    following, implied = _following(levels, targets), {}
    for name, quantity in targets.items():
        if name == quantity or name in following:
            continue
        is_led = any(f.follows and f.driven_by == name for f in layout.fields.values())
        if is_led or not _settle(levels, Law(levels, quantity), fd.as_ufl(values[quantity])):
            implied[name] = quantity, values[quantity]
    if fault := out_of_range(layout.every, fields, slack=0):
        raise CaseError(f"initial: {fault}")
    levels.extend_to_walls()
    held = layout.held_at_start
    held += [n for n, f in layout.fields.items() if f.on in ("walls", "faces") and n not in held]
    held += [name for name in given.bases if layout.every[name].remembers]
    return Start([name for name in held if name not in implied], implied)


def _settle(levels: Levels, law: Law, value: Any) -> bool:
    """Set an unknown from the quantity that is given for it, if that needs no equilibrium."""
    given, field = levels.given, levels.given.layout.every[law.pivot]
    is_empty = anywhere(given.mesh.comm, levels.fields[law.pivot].dat.data_ro <= 0)
    if law.pivot == law.quantity and field.range[0] == 0 and is_empty:
        raise CaseError(
            f"initial.{law.pivot}: its potential is solved for, and a vacuum has none. "
            "Start from a small positive value"
        )
    is_nodal = law.is_pointwise and law.others <= {*given.layout.named("temperature")}
    # A load that is borne already has drained, and left the potential of the unstrained body.
    drained = given.start == "loaded" and law.quantity not in given.initial and not is_nodal
    # A density is projected where its law jumps, so that the body holds the mass that is given.
    exact = is_nodal and (law.is_smooth or law.quantity not in given.layout.every)
    if exact or drained or law.pivot == law.quantity:
        everywhere = fd.Function(law.root.function_space()).assign(1.0)
        unknown = law.solved(f"initial.{law.quantity}", value, everywhere)
        if law.pivot not in (law.unknown, law.quantity):
            levels.fields[law.pivot].interpolate(law.pivot_at(value))
        levels.fields[law.unknown].interpolate(unknown)
    return exact or drained


def _following(levels: Levels, targets: dict[str, str]) -> list[str]:
    """A potential for each constraint that ties densities, as two fluids that fill rigid pores.

    Their values settle only the differences of the potentials, so one of those stays at zero.
    """
    given, every, found = levels.given, levels.given.layout.every, list[str]()
    constraints = [name for name in given.bases if every[name].role == "field"]
    laws = levels.local_laws(levels.state(levels.fields)) if constraints else {}
    for name in constraints:
        held = [every[other] for other in levels.spaces if other in levels.found_in(laws[name])]
        tied = [field for field in held if field.driven_by and field.driven_by not in found]
        if not all(f.name in given.bases and (f.driven_by or f.remembers) for f in held):
            continue
        if tied and all(targets[str(field.driven_by)] == field.name for field in tied):
            left_out = [field for field in tied if field.name not in given.initial]
            if not left_out:
                raise CaseError(
                    f"initial: the constraint of {name} ties {' and '.join(f.name for f in tied)}. "
                    "Give all of them but one, and that one follows"
                )
            found.append(str(left_out[-1].driven_by))
    return found
