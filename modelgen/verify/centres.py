"""The uniform state at the centre of a solution: admissible, and on one branch of each law."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.formulation import formulate
from modelgen.derive.reference import nonnegative_densities
from modelgen.derive.response import curvature
from modelgen.tensor.calculus import Grad, limit_at, partial, variables
from modelgen.tensor.components import to_components
from modelgen.tensor.symbols import rank, varies, x

# Large enough to show the nonlinear terms, and small enough to stay admissible.
RELATIVE_CHANGE = 0.1
# How far a centre moves from where a law changes its branch, in shares of its own size.
CLEARANCE = 0.3
OFFSETS = np.logspace(-9, 12, 43)
Centres = Mapping[sympy.Symbol, float]


def centred(model: Declaration) -> Declaration:
    """The model with references that leave room on both sides."""
    centres = references(model)
    typical = max([abs(centres[density]) for density in model.densities], default=0) or 1
    centres |= {d: typical for d in nonnegative_densities(model) if centres[d] <= 0}
    tied = ties(model)
    for field in centres:
        if field not in tied and _switches_nearby(model, field, centres):
            centres[field] += _way_off_branch(model, field, centres)
    centres |= {density: at_rest(model, value, centres) for density, value in tied.items()}
    moved = dict(centres.items() - references(model).items())
    return dataclasses.replace(
        model,
        variables=tuple(
            dataclasses.replace(v, reference=sympy.Float(moved[v.symbol]))
            if v.symbol in moved
            else v
            for v in model.variables
        ),
    )


def references(model: Declaration) -> dict[sympy.Symbol, float]:
    """The reference of each scalar of the state, at the default parameters."""
    scalars = (model.variable(field) for field in model.state if not rank(field))
    return {v.symbol: float(v.reference.xreplace(model.defaults)) for v in scalars}


def ties(model: Declaration) -> dict[sympy.Symbol, Expr]:
    """The densities that a constraint or a retention curve gives in terms of the other fields."""
    found: dict[sympy.Symbol, Expr] = {}
    local = formulate(model).local
    for field in (field for field in model.stationary if field in local):
        law = partial(model.free_energy, field).xreplace(found)
        for density in reversed(model.densities):
            if (slope := partial(law, density)) != 0 and not varies(slope):
                value = {density: -law.xreplace({density: S.Zero}) / slope}
                found = {name: tie.xreplace(value) for name, tie in found.items()} | value
                break
    return found


def at_rest(model: Declaration, scalar: Expr, centres: Centres) -> float:
    """The value at the origin, where these fields have these values and the others are zero."""
    others = {field: S.Zero for field in variables(scalar) if field not in centres}
    value = limit_at(scalar, others).xreplace({f: sympy.Float(c) for f, c in centres.items()})
    number = complex(to_components(value.xreplace(model.defaults), 1, {x: S.Zero}, rows(model)))
    return np.nan if number.imag else number.real


def rows(model: Declaration) -> int:
    """The size of the model's tensors on a line."""
    return 1 if model.tensors == "mesh" else 3


def switches(model: Declaration) -> list[Expr]:
    """What changes its sign where a law of the state changes its branch."""
    written = sympy.Tuple(model.free_energy, model.dissipation_potential)
    found = (test.lhs - test.rhs for test in written.atoms(sympy.Rel))
    allowed = {*model.state, *map(Grad, model.symbols("displacement")), *model.defaults}
    return [switch for switch in found if variables(switch) <= allowed and varies(switch)]


def _switches_nearby(model: Declaration, field: sympy.Symbol, centres: Centres) -> bool:
    reach = RELATIVE_CHANGE * (abs(centres[field]) or 1)
    ends = [{**centres, field: centres[field] + side * reach} for side in (-1, 1)]
    return any(
        at_rest(model, switch, ends[0]) * at_rest(model, switch, ends[1]) < 0
        for switch in switches(model)
        if switch.has(field) and switch.free_symbols <= {*centres, *model.defaults}
    )


def _way_off_branch(model: Declaration, field: sympy.Symbol, centres: Centres) -> float:
    """Towards the more curved branch. From zero, as far as where it leaves its first power law."""
    modulus, centre = curvature(model.free_energy, field), centres[field]
    offsets = OFFSETS if centre == 0 else CLEARANCE * abs(centre) * np.array([0.5, 1, 2])
    low, high = model.variable(field).range or (None, None)
    choices = []
    for side in (-1, 1):
        values = [at_rest(model, modulus, {**centres, field: centre + side * o}) for o in offsets]
        with np.errstate(all="ignore"):
            bends = np.nan_to_num(np.abs(np.diff(np.log(np.abs(values)), 2)), posinf=0)
        bent = bends.max() > 1e-3
        offset = side * (offsets[bends.argmax() + 1] if bent or centre else CLEARANCE)
        inside = (low is None or centre + offset > low) and (high is None or centre + offset < high)
        choices.append((inside, bool(bent), float(offset)))
    return max(choices)[-1]
