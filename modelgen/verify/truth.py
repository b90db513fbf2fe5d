"""Exact solutions, generated afresh and handed to the module under test."""

import dataclasses
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from modelgen.api import import_source
from modelgen.derive.system import System
from modelgen.discretize.assembly import discretize
from modelgen.discretize.program import Routine
from modelgen.emit.module import emit_module
from modelgen.runtime.constant import Constant
from modelgen.runtime.space import Space
from modelgen.verify.solution import DURATION
from modelgen.verify.tabulated import Tabulated


def truth_module(system: System, more: Mapping[str, Routine]) -> ModuleType:
    """A module with the model's solutions, and with `more` of them."""
    program = discretize(system)
    program = dataclasses.replace(program, solutions={**program.solutions, **more})
    return import_source(emit_module(program), program.spec.name)


def with_solution(
    module: ModuleType,
    truth: ModuleType,
    name: str,
    duration: float,
    varying: Callable[[Space], Mapping[str, Any]] = lambda space: {},
) -> ModuleType:
    """`module`, with one solution of `truth` and none of its own.

    The solution has the default parameters, apart from those that are `varying`.
    """
    defaults = {p.name: p.default for p in truth.SPEC.parameters} | {DURATION.name: duration}

    def own(space: Space) -> Any:
        constants = {name: Constant(value) for name, value in defaults.items()}
        return truth.Parameters(space, **{**constants, **varying(space)})

    return amended(
        module,
        SPEC=dataclasses.replace(module.SPEC, manufactured=(name,)),
        curvatures=lambda state, change, given: truth.curvatures(state, change, own(given.space)),
        SOLUTIONS={name: Tabulated(lambda time, space: truth.SOLUTIONS[name](time, own(space)))},
    )


def amended(module: ModuleType, **names: Any) -> ModuleType:
    """A copy of the module, in which these names mean something else."""
    copy = ModuleType(module.__name__)
    vars(copy).update(vars(module), **names)
    return copy
