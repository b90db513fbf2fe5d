"""The initial values of the scalar fields, and the base that each is a departure from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modelgen.case.expression import constant
from modelgen.errors import CaseError
from modelgen.runtime.evaluator import interpolated
from modelgen.runtime.forms import Solution
from modelgen.runtime.parallel import Array, anywhere
from modelgen.runtime.pointwise.nodes import Nodes
from modelgen.runtime.setup.data.case_data import Data
from modelgen.runtime.setup.essential.prescribed import Implied
from modelgen.runtime.setup.formulation import Formulation
from modelgen.runtime.setup.nodal_law import NodalLaw, quantity_parts
from modelgen.runtime.setup.ranges import out_of_range
from modelgen.runtime.setup.unknowns import Unknowns


@dataclass(frozen=True)
class Initial:
    """A level's array, with a guess for what is solved for.

    The start leaves the `held` unknowns as they are, and solves for those that are `implied`.
    """

    values: Array
    held: list[str]
    implied: list[Implied]


def initial_state(
    module: Formulation, data: Data, unknowns: Unknowns, solution: Solution | None
) -> Initial:
    """Also sets the bases of `unknowns`."""
    references = {
        n: v for n, v in module.references(data.parameters).items() if n in unknowns.stored
    }
    values = np.zeros(unknowns.local.stop)
    if solution:
        _take_exact(values, unknowns, solution)
    else:
        for name, reference in references.items():
            values[unknowns.stored[name]] = _given(data, unknowns, name, float(reference))
    for name, reference in references.items():
        _rebase(unknowns, values, name, reference, values[unknowns.stored[name]] - float(reference))
    for name, reference in module.references(data.parameters).items():
        if name not in unknowns.stored:
            unknowns.bases[name], unknowns.base_values[name] = reference, float(reference)
    implied, key = [], "manufactured" if solution else "initial"
    targets = unknowns.initial_targets(data.case.initial, module.references(data.parameters))
    for name, quantity in ({} if solution else targets).items():
        if condition := _settle(module, data, unknowns, values, name, quantity):
            implied.append(condition)
    if fault := out_of_range(unknowns, values, slack=0):
        raise CaseError(f"{key}: {fault}")
    free = unknowns.with_walls(condition.unknown for condition in implied)
    if unknowns.is_mixed:
        _extend_to_walls(unknowns, values, solution)
        implied += [replace(condition, patches=data.domain.boundary) for condition in implied]
    return Initial(values, [name for name in unknowns.held_at_start if name not in free], implied)


def _extend_to_walls(unknowns: Unknowns, values: Array, solution: Solution | None) -> None:
    """Each value on a wall starts as that in its cell, and has the same base."""
    unknowns.write(unknowns.new, values)
    for name, part in unknowns.parts(unknowns.new).items():
        if (twin := unknowns.on_wall(name)) != name:
            base = unknowns.base_values[twin] = unknowns.base_values[name]
            value = solution.fields[name] - base if solution and name in solution.fields else part
            values[unknowns.slices[twin]] = unknowns.on_faces(value)[0]


def _rebase(unknowns: Unknowns, values: Array, name: str, reference: Any, departure: Array) -> None:
    """A field far from its reference, such as a trace species, keeps more digits on its own."""
    span, was_based = unknowns.stored[name], name in unknowns.bases
    if not anywhere(unknowns.comm, np.abs(departure) >= abs(float(reference)) / 2):
        unknowns.bases[name], unknowns.base_values[name] = reference, float(reference)
        values[span] = departure
    elif was_based:
        del unknowns.bases[name]
        unknowns.base_values[name], values[span] = 0.0, float(reference) + departure


def _settle(
    module: Formulation, data: Data, unknowns: Unknowns, values: Array, name: str, quantity: str
) -> Implied | None:
    """Set an unknown from the quantity that is given for it, or say how to solve for it."""
    references, key = module.references(data.parameters), f"initial.{quantity}"
    given = data.case.initial.get(quantity) or constant(float(references[quantity]))
    points, span = unknowns.points(name), unknowns.slices[name]
    if quantity == name:
        values[span] = data.at_nodes(given, key, 0, points)
        return None
    if any(field.follows and field.driven_by == name for field in unknowns.fields.values()):
        state = unknowns.values(unknowns.new)
        parts = quantity_parts(module, state, data.parameters, quantity)
        return Implied(key, name, *parts, data.expression(given), None)
    law, nodes = NodalLaw(module, data.parameters, unknowns, quantity), np.arange(len(points))
    if law.pivot == quantity:
        _check_vacuum(unknowns, values, quantity, is_given=quantity in data.case.initial)
    # A density is projected where its law jumps, so that the body holds the mass that is given.
    if law.is_nodal and (law.is_smooth or quantity not in unknowns.every):
        values[span], _ = law.solve(nodes, data.at_nodes(given, key, 0, points), values, key)
        if name in unknowns.bases:
            _rebase(unknowns, values, name, references[name], values[span].copy())
        return None
    value = data.expression(given)
    # A load that is borne already has drained, and left the potential of the unstrained body.
    drained = data.case.start == "loaded" and quantity not in data.case.initial and not law.is_nodal
    if law.pivot == quantity or drained:
        values[span], _ = law.solve(nodes, Nodes(unknowns.spaces[name]).values(value), values, key)
    if drained:
        return None
    parts = quantity_parts(module, unknowns.values(unknowns.new), data.parameters, quantity)
    return Implied(key, name, *parts, value, None)


def _given(data: Data, unknowns: Unknowns, name: str, reference: float) -> Array | float:
    """A scalar at its nodes. A local one is read where its equations hold, inside the cells."""
    if (given := data.case.initial.get(name)) is None:
        return reference
    if name in unknowns.fields:
        return data.at_nodes(given, f"initial.{name}", 0, unknowns.points(name))
    return unknowns.local.nodal(unknowns.local.points.values([data.expression(given)])).ravel()


def _take_exact(values: Array, unknowns: Unknowns, solution: Solution) -> None:
    local = unknowns.local
    for name, value in solution.fields.items():
        if name in unknowns.fields and unknowns.fields[name].on != "faces":
            function = interpolated(local.space.in_mesh(value), unknowns.spaces[name])
            values[unknowns.slices[name]] = function.dat.data_ro.ravel()
        elif name in local.fields:
            at_points = local.points.values(local.components(name, local.space.padded(value)))
            values[local.slices[name]] = local.nodal(at_points).ravel()


def _check_vacuum(unknowns: Unknowns, values: Array, name: str, is_given: bool) -> None:
    density = unknowns.base_values[name] + unknowns.local.at_points(name, values)
    if unknowns.every[name].range[0] == 0 and anywhere(unknowns.comm, density <= 0):
        if not is_given:
            raise CaseError(
                f"initial: give {name} or p. Without either, {name} starts at its reference, "
                "which is a vacuum and has no potential"
            )
        raise CaseError(
            f"initial.{name}: its potential is solved for, since the material or the strain "
            "changes it from cell to cell, and a vacuum has none. Start from a small positive value"
        )
