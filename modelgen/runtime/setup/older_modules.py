"""The wall terms of the modules of earlier releases, which do not state their own."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from modelgen.runtime.constant import Constant
from modelgen.runtime.forms import Fields, Forms, Step
from modelgen.runtime.wall_terms import Walls, WallTerm


def wall_terms(
    scheme: Callable[[Step], Forms], step: Step, forms: Forms, walls: Walls, parameters: Any
) -> Iterator[WallTerm]:
    """What a module's function of this name gives, from the `forms` of a scheme and a step."""
    inward = parameters.space.inward
    for name, carried in forms.carried.items():
        yield WallTerm("carried", name, inward(carried), walls.moving)
    for rate in (rate for rate, driven in walls.driven.items() if driven):
        stopped = scheme(replace(step, new={**step.new, rate: Constant(0.0) * step.new[rate]}))
        for name, flux in forms.fluxes.items():
            where = walls.driven[rate] - walls.fed[name] - walls.drained[name]
            yield WallTerm("driven", name, inward(flux - stopped.fluxes[name]), where)
    for name in (name for name in forms.advected if name in forms.fluxes):
        crossing = forms.fluxes[name]
        if name in forms.carried:
            crossing -= walls.material * forms.carried[name]
        yield WallTerm("drained", name, inward(crossing), walls.drained[name])


def heat_inflow(forms: Forms, inflows: Fields) -> Any:
    """What a module's function of this name gives."""
    return sum(forms.advected[name] * inflow for name, inflow in inflows.items())
