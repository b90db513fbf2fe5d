"""Flows that carry densities along, and the part of the force on them that is a gradient.

What is carried pushes on the flow with c grad(mu). Most of that is the gradient of an osmotic
pressure, which drives nothing, but is far larger than the buoyancy. A linear pressure cannot
cancel it, so it is taken into the unknown.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.formulation import Formulation
from modelgen.derive.premises import is_differentiated
from modelgen.tensor.calculus import Grad, derivative, jumps_in_space, partial, variables
from modelgen.tensor.simplify import terms, tidy
from modelgen.tensor.symbols import Coordinate, Field, field, linear_parts, varies


@dataclass(frozen=True)
class Carriage:
    """One velocity, with the `shares` by which it moves each of several constrained fields.

    The `fluid` is one of those that no other velocity moves, if there is one. If it is a
    `carrier`, its potential is its unknown plus the `offset`. What the others
    add to the gradient of that unknown is then the `remainder`, which holds no density's gradient.
    That is so while the parameters in `premise` are uniform; where they may not be, it is None.
    """

    rate: sympy.Symbol
    shares: Mapping[sympy.Symbol, Expr]
    fluid: sympy.Symbol | None
    carrier: sympy.Symbol | None = None
    offset: Expr = S.Zero
    remainder: Expr | None = None
    premise: frozenset[sympy.Symbol] = frozenset()

    @property
    def carried(self) -> list[sympy.Symbol]:
        """The densities of which it moves the more, the more there is."""
        return [name for name, share in self.shares.items() if share.has(name)]

    @property
    def ratios(self) -> dict[sympy.Symbol, Expr]:
        """How much of each of the others goes with each unit of the fluid."""
        others = (name for name in self.shares if self.fluid not in (name, None))
        return {name: tidy(self.shares[name] / self.shares[self.fluid]) for name in others}


def share_in(flux: Expr, rate: Expr) -> Expr | None:
    """The scalar that multiplies a rate in a flux. None, if it is a matrix."""
    parts = linear_parts(tidy(derivative(flux, {rate: rate})))
    (share, vector), *others = parts
    return share if not others and (share == 0 or vector == rate) else None


def find_carriages(model: Declaration, formulation: Formulation, layered: bool) -> list[Carriage]:
    """A density whose gradient has an energy is left out: at rest its potential is uniform."""
    found = []
    for rate in model.symbols("velocity"):
        shares = {c.field: share_in(c.flux, rate) for c in model.constraints if c.flux.has(rate)}
        plain = all(s is not None and not model.free_energy.has(Grad(f)) for f, s in shares.items())
        if len(shares) < 2 or not plain:
            continue
        carriage = Carriage(rate, shares, _fluid(model, rate, shares))
        if carriage.carried:
            carriage = _split(model, formulation, carriage) or carriage
            unproven = layered and carriage.premise
            found.append(replace(carriage, offset=S.Zero, remainder=None) if unproven else carriage)
    return found


def _fluid(
    model: Declaration, rate: sympy.Symbol, shares: Mapping[sympy.Symbol, Expr]
) -> sympy.Symbol | None:
    others = set(model.declared_rates) - {rate}
    alone = [name for name in shares if not model.constraint(name).flux.has(*others)]
    return min(alone, key=lambda name: varies(shares[name]), default=None)


def _split(model: Declaration, formulation: Formulation, carriage: Carriage) -> Carriage | None:
    """Find an offset whose gradient leaves, of the others' force, just what the mesh can hold."""
    carrier, ratios = carriage.fluid, carriage.ratios
    if carrier not in (*model.symbols("multiplier"), *formulation.driven):
        return None
    share, flux = carriage.shares[carrier], model.constraint(carrier).flux
    if varies(share) or tidy(flux - share * carriage.rate) != 0:
        return None
    if is_differentiated(model, carrier) or not ratios.keys() <= {*model.densities}:
        return None
    pieces = [piece for piece in terms(model.free_energy) if piece.has(*ratios)]
    energy = sympy.Add(*pieces)
    potentials = {name: tidy(partial(energy, name)) for name in ratios}
    osmotic = sympy.Add(*(_osmotic(piece, ratios) for piece in pieces))
    smooth = {model.temperature, *model.symbols("field")} - {*formulation.local}
    group = next((g for g in formulation.substituted if carrier in g), ())

    # The second is for an energy of the concentration in the carrier, as c log(c / m) is.
    for offset in dict.fromkeys(map(tidy, (-osmotic, partial(energy, carrier)))):

        def slope(variable: Expr, offset: Expr = offset) -> Expr:
            parts = (ratio * _slope(potentials[name], variable) for name, ratio in ratios.items())
            return tidy(_slope(offset, variable) + sympy.Add(*parts))

        held = sorted(variables(energy), key=sympy.default_sort_key)
        allowed = [v for v in held if isinstance(v, Coordinate) or v in smooth]
        if offset == 0 or offset.has(*group) or jumps_in_space(energy):
            continue
        if all(slope(variable) == 0 for variable in held if variable not in allowed):
            remainder = tidy(sympy.Add(*(slope(v) * Grad(v) for v in allowed)))
            moving = [s for s in energy.free_symbols - {*held} if s in model.defaults and slope(s)]
            return replace(
                carriage,
                carrier=carrier,
                offset=offset,
                remainder=remainder,
                premise=_may_vary(model, moving),
            )
    return None


def _osmotic(piece: Expr, ratios: Mapping[sympy.Symbol, Expr]) -> Expr:
    """Gibbs and Duhem's pressure of one piece of the energy, as the flow feels it."""
    first = next(name for name in ratios if piece.has(name))
    products = (ratio * partial(piece, name) for name, ratio in ratios.items())
    return sympy.Add(*products) - partial(ratios[first], first) * piece


def _slope(scalar: Expr, variable: Expr) -> Expr:
    """The derivative in one of its variables, or in a parameter."""
    if isinstance(variable, Field | Coordinate) or not variable.is_Symbol:
        return partial(scalar, variable)
    stand_in = field("_parameter")
    return partial(scalar.xreplace({variable: stand_in}), stand_in).xreplace({stand_in: variable})


def _may_vary(model: Declaration, symbols: list[sympy.Symbol]) -> frozenset[sympy.Symbol]:
    """The parameters in these symbols that are not declared uniform."""
    held = sympy.Tuple(*symbols).xreplace(model.constants).free_symbols
    return frozenset(p.symbol for p in model.parameters if p.symbol in held and not p.uniform)
