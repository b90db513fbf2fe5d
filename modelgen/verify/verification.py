"""Run every check on one model."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

from modelgen.api import import_source
from modelgen.declare.declaration import Declaration
from modelgen.derive.manufactured import solution_dimension
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.assembly import discretize
from modelgen.emit.module import emit_module
from modelgen.errors import InputError, SolveError
from modelgen.runtime.constant import Constant
from modelgen.verify.conservation import in_sealed_box
from modelgen.verify.convergence import in_space, in_time
from modelgen.verify.findings import Finding
from modelgen.verify.scales import Scales, find_scales
from modelgen.verify.solution import DURATION, NAME, with_made_up_solution


def verify(
    model: Declaration,
    module: ModuleType,
    dimension: int,
    schemes: tuple[str, ...],
    declared: str | None = None,
) -> Iterator[Finding]:
    """Check `module` against sources derived afresh from `model`.

    The solution is made up, unless `declared` names one of the model's own.
    """
    system, scales = derive_system(model), find_scales(model)
    if declared is None:
        source_of_truth = with_made_up_solution(model, scales, dimension)
    else:
        solutions = {solution.name: solution for solution in model.manufactured}
        if declared not in solutions:
            known = ", ".join(solutions) or "none"
            raise InputError(f"--solution: the model has no {declared!r}; it declares {known}")
        source_of_truth, dimension = model, solution_dimension(solutions[declared])
        scales = dataclasses.replace(scales, length=1.0)
    truth = import_source(emit_module(discretize(derive_system(source_of_truth))), model.name)

    for scheme in schemes:
        for duration in scales.times:
            solver = _with_solutions(module, truth, duration)
            case = _case(system, scales, dimension, declared or NAME, scheme, duration)
            label = scheme if len(scales.times) == 1 else f"{scheme}, t = {duration:g}"
            yield from _caught(label, partial(in_space, solver, case, label))
            if duration == scales.times[0]:
                yield from _caught(label, partial(in_time, solver, case, label))
    yield from _caught("sealed box", partial(in_sealed_box, module, system, scales, dimension))


def _caught(label: str, study: Callable[[], Iterator[Finding]]) -> Iterator[Finding]:
    try:
        yield from study()
    except SolveError as error:
        yield Finding(label, "the solve", "succeeds", str(error), holds=False)


def _with_solutions(module: ModuleType, truth: ModuleType, duration: float) -> ModuleType:
    """`module`, with the manufactured solutions of `truth` and none of its own."""

    def own(parameters: Any) -> Any:
        values = {
            field.name: getattr(parameters, field.name) for field in dataclasses.fields(parameters)
        }
        if hasattr(truth.Parameters, DURATION.name):
            values[DURATION.name] = Constant(duration)
        return truth.Parameters(**values)

    def evaluated(function: Callable[..., Any], time: Any, parameters: Any) -> Any:
        return function(time, own(parameters))

    combined = ModuleType(module.__name__)
    vars(combined).update(
        vars(module),
        SPEC=dataclasses.replace(module.SPEC, manufactured=truth.SPEC.manufactured),
        curvatures=lambda state, change, given: truth.curvatures(state, change, own(given)),
        SOLUTIONS={
            name: partial(evaluated, function) for name, function in truth.SOLUTIONS.items()
        },
    )
    return combined


def _case(
    system: System, scales: Scales, dimension: int, solution: str, scheme: str, duration: float
) -> dict[str, Any]:
    """A box whose left side has exact values, and whose other sides have exact fluxes."""
    held = [b.field for b in system.balances if b.role != "potential" and b.flux != 0]
    return {
        "manufactured": solution,
        "walls": "spatial" if system.wall_pressure is None else "material",
        "mesh": {"size": [scales.length] * dimension},
        "time": {"end": duration, "scheme": scheme, "stabilization": 0},
        "boundary": {"left": dict.fromkeys(map(str, held), "exact")},
    }
