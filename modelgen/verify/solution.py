"""Make up a smooth, admissible solution around the reference state."""

import dataclasses
from collections.abc import Callable
from itertools import combinations_with_replacement

import sympy
from sympy import Expr, Piecewise, S

from modelgen.declare.declaration import Manufactured, Parameter
from modelgen.derive.manufactured import cone
from modelgen.derive.system import System
from modelgen.tensor.algebra import Components
from modelgen.tensor.calculus import Grad
from modelgen.tensor.components import to_components
from modelgen.tensor.symbols import DeviatoricField, rank, t, x, y, z
from modelgen.verify.centres import switches, ties
from modelgen.verify.scales import Scales

NAME = "made_up"
# The duration is a parameter, so that runs of different lengths share their kernels.
DURATION = sympy.Symbol("verify_duration", real=True)
LONG_RUN = 30
# A direction of flow with no zero among its principal values, so that no shear band forms.
STEADY_FLOW = {(0, 0): 0.9, (0, 1): 0.3, (0, 2): 0.2, (1, 1): -0.5, (1, 2): 0.1, (2, 2): -0.3}
Shape = Callable[[int], Expr]


def profile(index: int, dimension: int, length: float) -> Expr:
    """A wave of size one at most, different for each index, with no symmetry to hide a fault."""
    waves = (
        sympy.cos((2 + (index + 2 * count) % 3 * 0.6) * axis / length + 0.4 + 0.9 * index + count)
        for count, axis in enumerate((x, y, z)[:dimension])
    )
    return sympy.Mul(*waves)


def with_made_up(system: System, solution: Manufactured) -> System:
    """The system with this solution alone, and with the parameter that made-up ones use."""
    duration = Parameter(DURATION, 1.0, "", None, (None, None), system.model.location)
    declared, model = (
        dataclasses.replace(m, parameters=(*m.parameters, duration), manufactured=(solution,))
        for m in (system.declared, system.model)
    )
    return dataclasses.replace(system, declared=declared, model=model)


def made_up_solution(
    system: System, scales: Scales, dimension: int, kinked: bool = False
) -> Manufactured:
    """It leaves the uniform state smoothly, so the initial values are exact on any mesh.

    Otherwise their error would ring under a centred scheme, and be measured in place of the
    scheme's own. A `kinked` one changes in the middle of the box: continuous fields their slope,
    and local ones their value. Its potentials are made up too, so that they do not jump there.
    """
    model, laws, tied = system.declared, system.laws, ties(system.declared)
    sizes = {
        v.symbol: (scales.centres.get(v.symbol, 0), scales.amplitudes[v.symbol])
        for v in model.variables
        if v.symbol in system.unknowns and v.symbol not in tied
    }
    sizes |= {laws.totals[p]: (0, scales.amplitudes[p]) for p in laws.shifted}
    free = laws.unknowns if kinked else laws.closed_forms
    sizes |= {laws.unknowns[density]: scales.potentials[density] for density in free}
    local = [system.rows(balance.field) for balance in system.balances if balance.local]
    values = {}
    for index, (field, (centre, amplitude)) in enumerate(sizes.items()):

        def shape(part: int, index: int = index, jumps: bool = field in local) -> Expr:
            wave = profile(index + 4 * part, dimension, scales.length)
            return _broken(wave, scales.length, jumps) if kinked else wave

        size = amplitude * _growth(index, scales)
        limit = system.balance(field).threshold if field in model.internals else None
        if limit and limit.surface:
            values[field] = _along_normal(system, field, size * _one_way(shape), dimension, centre)
        else:
            parts = _components(system, field, shape, dimension, scales.length)
            values[field] = _tensor(field, size * parts, centre)
    return Manufactured(NAME, values | tied, model.location)


def _growth(index: int, scales: Scales) -> Expr:
    """It rises all through the run."""
    # Over a long run, a fast mode at full size would drive a flow that no mesh here resolves.
    share = Piecewise(
        (1, 2 * scales.times[0] > DURATION), (LONG_RUN * scales.times[0] / DURATION, True)
    )
    return share * sympy.sin((1.1 + 0.1 * (index % 4)) * t / DURATION) ** 2


def _broken(wave: Expr, length: float, jumps: bool) -> Expr:
    beyond = x / length - S.Half
    return 0.7 * wave + Piecewise((0.3 if jumps else 0.6 * beyond, beyond > 0), (0, True))


def _one_way(shape: Shape) -> Expr:
    return (2 + shape(0)) / 3


def _along_normal(
    system: System, field: sympy.Symbol, size: Expr, dimension: int, centre: Expr | float
) -> Expr:
    """A flow on the side of a cone. Under any other yield criterion, the variable stays still."""
    if (shape := cone(system, system.balance(field))) is None:
        return sympy.S(centre)
    normal, opening = shape
    shear = _matrix(lambda part, direction: sympy.Float(direction), dimension)
    shear -= shear.trace() / 3 * sympy.eye(3)
    axial = to_components(normal, dimension, {}, 3) if normal != 0 else sympy.zeros(3, 3)
    return _tensor(field, size * (shear / shear.norm() + axial / opening), centre)


def _components(
    system: System, field: sympy.Symbol, shape: Shape, dimension: int, length: float
) -> sympy.Matrix:
    """What has a threshold or is irreversible moves one way everywhere, and so never stops."""
    model = system.declared
    one_way = field in model.internals and (
        model.variable(field).irreversible or system.balance(field).threshold is not None
    )

    def entry(part: int, direction: float) -> Expr:
        return direction * _one_way(shape) if one_way else shape(part)

    if rank(field) == 0:
        return sympy.Matrix([entry(0, 1)])
    if rank(field) == 1:
        parts = sympy.Matrix([entry(i, STEADY_FLOW[0, i]) for i in range(dimension)])
        if any(switch.has(Grad(field)) for switch in switches(model)):
            # A stretch throughout keeps a law that tells tension from compression on one branch.
            return parts / 5 + sympy.Matrix((x, y, z)[:dimension]) / length
        return parts
    matrix = _matrix(entry, dimension)
    if isinstance(field, DeviatoricField):
        matrix[2, 2] = -matrix[0, 0] - matrix[1, 1]
    return matrix


def _matrix(entry: Callable[[int, float], Expr], dimension: int) -> sympy.Matrix:
    """A symmetric one, with no shear out of the mesh's plane."""
    matrix = sympy.zeros(3, 3)
    for part, (i, j) in enumerate(combinations_with_replacement(range(3), 2)):
        if i == j or j < dimension:
            matrix[i, j] = matrix[j, i] = entry(part, STEADY_FLOW[i, j])
    return matrix


def _tensor(field: sympy.Symbol, parts: sympy.Matrix, centre: Expr | float) -> Expr:
    if rank(field) == 0:
        return centre + parts[0]
    if rank(field) == 1:
        return Components(*parts)
    return Components(*(Components(*row) for row in parts.tolist()))
