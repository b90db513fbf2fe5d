"""Run every check on one model."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

from modelgen.declare.declaration import Declaration, Manufactured
from modelgen.derive.manufactured import solution_dimension
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.errors import InputError, SolveError
from modelgen.spec.layout import check_mixed
from modelgen.verify.conservation import in_sealed_box
from modelgen.verify.convergence import in_space, in_time
from modelgen.verify.findings import Finding
from modelgen.verify.interface import KINKED, Interface
from modelgen.verify.rest import at_rest_in_layers, can_be_stirred
from modelgen.verify.scales import Scales, find_scales
from modelgen.verify.solution import made_up_solution, with_made_up
from modelgen.verify.truth import truth_module, with_solution


def verify(
    model: Declaration,
    module: ModuleType,
    dimension: int,
    schemes: tuple[str, ...],
    declared: str | None = None,
    flux: str = "eliminated",
) -> Iterator[Finding]:
    """Check `module` against sources derived afresh from `model`.

    The solution is made up, unless `declared` names one of the model's own.
    """
    system, scales = derive_system(model), find_scales(model)
    elements = {"elements": {"flux": flux}}
    if flux == "mixed":
        check_mixed(module.SPEC, "--flux", "simplex")
    interface = Interface(system, module.SPEC, scales)
    if declared is None:
        solution = made_up_solution(system, scales, dimension)
    else:
        solution = _declared_solution(model, declared)
        dimension, scales = solution_dimension(solution), dataclasses.replace(scales, length=1.0)
    truth = truth_module(with_made_up(system, solution), {KINKED: interface.routine()})
    solvers = {time: with_solution(module, truth, solution.name, time) for time in scales.times}

    # With no history there are no steps to take, and every scheme is the same.
    for scheme in schemes if model.state else schemes[:1]:
        for duration, solver in solvers.items():
            case = _case(system, scales, dimension, solution.name, scheme, duration) | elements
            label = scheme if len(scales.times) == 1 else f"{scheme}, t = {duration:g}"
            yield from _caught(label, partial(in_space, system, solver, case, label))
            if duration == scales.times[0] and model.state:
                yield from _caught(label, partial(in_time, system, solver, case, label))
    if interface.values and flux != "mixed":
        case = _case(system, interface.scales, 1, KINKED, "bdf2", scales.times[0])
        yield from _caught("interface", partial(interface.findings, module, truth, case))
    if can_be_stirred(system):
        resting = partial(at_rest_in_layers, module, system, scales, schemes, flux)
        yield from _caught("state of rest", resting)
    yield from _caught(
        "sealed box", partial(in_sealed_box, module, system, scales, dimension, flux)
    )


def _declared_solution(model: Declaration, name: str) -> Manufactured:
    solutions = {solution.name: solution for solution in model.manufactured}
    if name not in solutions:
        known = ", ".join(solutions) or "none"
        raise InputError(f"--solution: the model has no {name!r}; it declares {known}")
    return solutions[name]


def _caught(label: str, study: Callable[[], Iterator[Finding]]) -> Iterator[Finding]:
    try:
        yield from study()
    except SolveError as error:
        yield Finding(label, "the solve", "succeeds", str(error), holds=False)


def _case(
    system: System, scales: Scales, dimension: int, solution: str, scheme: str, duration: float
) -> dict[str, Any]:
    """A box whose left side has exact values, and whose other sides have exact fluxes.

    A multiplier has its value on the right, which is then an outlet.
    """
    flowing = [b for b in system.balances if b.role != "potential" and b.flux != 0]
    right = [b.field for b in flowing if b.role == "multiplier"]
    left = [b.field for b in flowing if b.role != "multiplier"]
    # Given alone, such a density would have both its value and its slope on the wall. Linear
    # elements then lose an order in its potential.
    left += [
        mu
        for density, mu in system.laws.unknowns.items()
        if density in left and density not in system.laws.formulation.driven
    ]
    walls = {"left": left, "right": right}
    return {
        "manufactured": solution,
        "walls": "spatial" if system.wall_pressure is None else "material",
        "mesh": {"size": [scales.length] * dimension},
        "time": {"end": duration, "scheme": scheme, "stabilization": 0},
        "boundary": {side: dict.fromkeys(map(str, held), "exact") for side, held in walls.items()},
    }
