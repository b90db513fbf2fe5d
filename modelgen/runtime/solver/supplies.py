"""What enters each balance from outside: loads, inflows, sources, and what walls carry."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import firedrake as fd

from modelgen.case.schema import Value
from modelgen.runtime.constant import Constant
from modelgen.runtime.forms import Forms
from modelgen.runtime.setup.problem import Problem


@dataclass(frozen=True)
class Supply:
    """An amount per time, and per area of `patches` or (if that is None) per volume."""

    field: str
    value: Any
    patches: frozenset[int] | None
    is_load: bool = False


def supplies(problem: Problem, forms: Forms) -> list[Supply]:
    """Every supply of the problem, under the scheme that `forms` came from."""
    everywhere = problem.domain.boundary
    densities = problem.unknowns.named("density")
    # A density's balance does not hold where its value is prescribed, and needs no supply there.
    drained = {
        name: frozenset(
            p for wall in problem.walls if name in wall.prescribed for p in wall.patches
        )
        for name in densities
    }
    found = []
    for supply in (*_given(problem), *_natural(problem, forms, everywhere)):
        patches = supply.patches and supply.patches - drained.get(supply.field, frozenset())
        if patches is None or patches:
            found.append(Supply(supply.field, supply.value, patches, supply.is_load))

    normal = fd.FacetNormal(problem.domain.mesh)
    for temperature in problem.unknowns.named("temperature"):
        entering = [supply for supply in found if supply.field in forms.advected]
        entering += [
            Supply(name, -fd.dot(flux, normal), drained[name])
            for name, flux in forms.fluxes.items()
            if drained[name] and name in forms.advected
        ]
        found += [
            Supply(temperature, forms.advected[s.field] * s.value, s.patches) for s in entering
        ]
    return found


def _given(problem: Problem) -> Iterator[Supply]:
    data, u = problem.data, problem.displacement or ""
    normal = fd.FacetNormal(problem.domain.mesh)

    def expression(value: Value) -> Any:
        return data.started * data.expression(value)

    for wall in problem.walls:
        given = wall.conditions
        if given.load:
            yield Supply(u, -expression(given.load) * normal, wall.patches, is_load=True)
        if given.traction:
            traction = fd.as_vector([expression(part) for part in given.traction])
            yield Supply(u, traction, wall.patches, is_load=True)
        if given.plate:
            # The plate's nodes move as one, so only the resultant of this pressure matters.
            area = Constant(fd.assemble(1 * problem.measure(wall.patches)))
            yield Supply(u, -expression(given.plate) / area * normal, wall.patches, is_load=True)
        for name, inflow in given.inflow.items():
            yield Supply(name, expression(inflow), wall.patches)
    for name, parts in problem.case.sources.items():
        values = [data.expression(part) for part in parts]
        yield Supply(name, fd.as_vector(values) if name == u else values[0], None)


def _natural(problem: Problem, forms: Forms, everywhere: frozenset[int]) -> Iterator[Supply]:
    """What moving walls carry, and what makes a manufactured solution exact."""
    normal, material = fd.FacetNormal(problem.domain.mesh), problem.case.walls == "material"
    for name, carried in forms.carried.items() if material else ():
        yield Supply(name, -fd.dot(carried, normal), problem.moving)
    if solution := problem.solution:
        for name, source in solution.sources.items():
            yield Supply(name, source, None)
        for name, flux in solution.fluxes.items():
            crossing = (
                flux - solution.carried[name] if material and name in solution.carried else flux
            )
            yield Supply(name, -fd.dot(crossing, normal), everywhere, name == problem.displacement)
