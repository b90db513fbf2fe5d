"""A network of reactions among diffusing solutes: an enzyme's S + E <-> C <-> P + E."""

from modelgen import Dt, Model, div, dot, log, mass_action

model = Model("network")

positive = (0, None)
RT = model.parameter("RT", 2.5, doc="gas constant times temperature", range=positive)
D = model.parameter("D", 0.1, doc="diffusivity of every solute", range=positive)
U_C = model.parameter("U_C", -3, doc="energy of formation of the complex")
U_P = model.parameter("U_P", -5, doc="energy of formation of the product")
k_off = model.parameter("k_off", 1, doc="rate constant of C -> S + E", range=positive)
k_on = model.parameter("k_on", 0.2, doc="rate constant of P + E -> C", range=positive)

S, E, C, P = (model.density(name, reference=1) for name in "SECP")
binding, release = model.reaction_rate("binding"), model.reaction_rate("release")

model.energy(formation=U_C * C + U_P * P)
model.dissipation(binding=RT * mass_action(binding, backward=k_off * C))
model.dissipation(release=RT * mass_action(release, backward=k_on * P * E))

for solute, made in {S: -binding, E: release - binding, C: binding - release, P: release}.items():
    v = model.velocity(f"v_{solute}")
    model.energy(**{f"mixing_{solute}": RT * solute * (log(solute) - 1)})
    model.dissipation(**{f"drag_{solute}": RT * solute / D * dot(v, v) / 2})
    model.constraint(Dt(solute) + div(solute * v), equals=made)
