"""What resists the motion of each density, and each flow that moves several."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Constraint, Declaration
from modelgen.derive.carrying import Carriage
from modelgen.derive.heat import per_unit
from modelgen.derive.naming import Glossary
from modelgen.derive.reference import nonnegative_densities
from modelgen.derive.system import Origin, Potentials
from modelgen.tensor.algebra import Dot
from modelgen.tensor.calculus import Grad, expand_derivatives, partial
from modelgen.tensor.simplify import is_factor, tidy
from modelgen.tensor.symbols import Coordinate, linear_parts, varies

ByField = Mapping[sympy.Symbol, Expr]


def flux_weight(constraint: Constraint) -> Expr:
    """The density, if the flux is that density times a velocity, and otherwise 1."""
    return constraint.field if is_factor(constraint.field, constraint.flux) else S.One


@dataclass(frozen=True)
class Forces:
    """`own` are by density or multiplier, and `joint` by each velocity that moves several of them.

    A carrier's own force leaves out its offset, and serves only to say what the joint one lacks.
    """

    model: Declaration
    own: ByField
    joint: ByField

    @property
    def power(self) -> Expr:
        """What the fluxes add to the rate of the energy."""
        alone = dict.fromkeys(self.joint, S.Zero)
        joint = sympy.Add(*(Dot(force, rate) for rate, force in self.joint.items()))
        return joint + self._power(lambda flux: flux.xreplace(alone))

    @property
    def slack(self) -> Expr:
        """The power of the joint forces, less that of the forces that they stand for."""
        return self.power - self._power(lambda flux: flux) if self.joint else S.Zero

    def _power(self, part: Callable[[Expr], Expr]) -> Expr:
        moved = ((c.field, tidy(part(c.flux) / flux_weight(c))) for c in self.model.constraints)
        return sympy.Add(*(Dot(self.own[field], velocity) for field, velocity in moved))


def define_forces(
    model: Declaration, laws: Potentials, entropies: ByField, glossary: Glossary
) -> Forces:
    """Each is rho grad(mu) + s grad(T), or a sum of such."""

    def per_amount(field: sympy.Symbol, potential: Expr) -> Expr:
        gradient = expand_derivatives(Grad(glossary.inline(potential)))
        if entropies.get(field, 0) == 0:
            return gradient
        return gradient + per_unit(laws, entropies[field], field) * Grad(model.temperature)

    def solved(field: sympy.Symbol) -> Expr:
        return laws.potentials[field] - laws.offsets.get(field, S.Zero)

    def origins(*fields: sympy.Symbol) -> list[Origin]:
        return [*(t for t in model.energy if t.value.has(*fields)), *map(model.constraint, fields)]

    def joint(carriage: Carriage) -> Expr:
        total = S.Zero
        for field, share in carriage.shares.items():
            if carriage.remainder is not None and field == carriage.carrier:
                total += share * (per_amount(field, solved(field)) + carriage.remainder)
            elif carriage.remainder is not None:
                total += share * per_amount(field, S.Zero)
            elif field in model.densities and field not in laws.formulation.driven:
                # The gradient of a projected potential would hide what cancels in its law.
                total += share * per_amount(field, partial(model.free_energy, field))
            else:
                total += share * per_amount(field, solved(field))
        name, title = f"force_{carriage.rate}", f"Force against the flow {carriage.rate}"
        return glossary.define(name, tidy(total), title, origins(*carriage.shares))

    own = {}
    for c in model.constraints:
        force = tidy(flux_weight(c) * per_amount(c.field, solved(c.field))) if c.flux != 0 else 0
        title = f"Force against moving {c.field}"
        own[c.field] = glossary.define(f"force_{c.field}", S(force), title, origins(c.field))
    return Forces(model, own, {carriage.rate: joint(carriage) for carriage in laws.carriages})


def on_edges(forces: Forces, laws: Potentials, glossary: Glossary) -> frozenset[Expr]:
    """The forces that are to be taken along the cells' edges, where a gradient is exact.

    They are those in which a weight, or what is carried, must cancel the gradient of a pressure.
    """
    model = forces.model
    carried = {name for carriage in laws.carriages for name in carriage.shares}
    weighed = [
        force
        for name, force in forces.own.items()
        if name not in carried and partial(model.free_energy, name).has(Coordinate)
    ]
    nodal = [d for d in nonnegative_densities(model) if d not in laws.formulation.driven]

    def is_uneven(force: Expr) -> bool:
        law = glossary.inline(force)
        parts = linear_parts(tidy(law))
        # In a vacuum, an inverse cancels only if it is taken where its factor is.
        inverts = any(p.exp.is_negative and p.base in nodal for p in law.atoms(sympy.Pow))
        is_mixed = len(parts) > 1 and any(varies(share) for share, _ in parts)
        return is_mixed and not inverts

    return frozenset(filter(is_uneven, (*weighed, *forces.joint.values())))
