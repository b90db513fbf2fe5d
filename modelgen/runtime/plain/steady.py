"""The premise of a steady start that is solved for directly: that walls settle every field."""

import warnings

import firedrake as fd
from pyadjoint import stop_annotating

from modelgen.errors import CaseError, ModelWarning
from modelgen.runtime.constant import Constant
from modelgen.runtime.parallel import largest
from modelgen.runtime.plain.supplies import Supplies
from modelgen.runtime.wall_terms import Walls

# A level is moved by this share of itself, to see what the walls do.
NUDGE = 1e-6
REMEDY = "Take some long steps instead, or use `modelgen run`"


def check_open(supplies: Supplies, walls: Walls) -> None:
    """Refuse a steady start that the surroundings do not settle, since the past does."""
    layout, fed = supplies.given.layout, _fed(supplies)
    for name, field in layout.every.items():
        remembers = field.remembers and (field.role == "internal" or not field.flows)
        is_sealed = field.traits.takes_inflow and name in layout.tested_by and name not in fed
        if remembers or (is_sealed and not walls.drained[name]):
            raise CaseError(
                f'start: "steady" needs walls that settle every field, and {name} is not. {REMEDY}'
            )


def warn_if_shut(supplies: Supplies, walls: Walls) -> None:
    """A one-sided wall settles a level only if it is open in the state that was found."""
    for name in sorted(name for name in _fed(supplies) if not walls.drained[name]):
        below, now, above = _net_supplies(supplies, name)
        sides = sorted((abs(below - now), abs(above - now)))
        if not below > 0 > above and sides[0] <= 1e-3 * sides[1]:
            warnings.warn(
                f'start: the walls that could settle {name} are shut, so this "steady" state may '
                f"be at any level. {REMEDY}",
                ModelWarning,
                stacklevel=2,
            )


def _fed(supplies: Supplies) -> set[str]:
    return {s.balance for s in supplies.all if s.watch.given.uses and not supplies.is_force(s)}


def _net_supplies(supplies: Supplies, balance: str) -> list[float]:
    """With the balance's unknown a little lower everywhere, as it is, and a little higher."""
    levels, shift = supplies.levels, Constant(0.0)
    unknown = supplies.given.layout.tested_by[balance]
    state = levels.state({**levels.fields, unknown: levels.fields[unknown] + shift})
    (size,) = largest(supplies.given.mesh.comm, [levels.fields[unknown].dat.data_ro])
    watches = [supply.watch for supply in supplies.all if supply.balance == balance]
    values = (
        w.given.in_state({n: levels.quantity(state, n) for n in w.given.uses}) for w in watches
    )
    form = sum(value * w.measure for value, w in zip(values, watches, strict=True))
    found = []
    with stop_annotating():
        for sign in (-1, 0, 1):
            shift.assign(sign * NUDGE * (size + 1))
            found.append(float(fd.assemble(form)))
    return found
