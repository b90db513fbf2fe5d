"""Two ideal gases that turn into each other, 2 A <-> B, in an elastic skeleton."""

from modelgen import Dt, Model, div, dot, log, mass_action

model = Model("reactive", extends="solid")
u = model["u"]

positive = (0, None)
RT = model.parameter("RT", 1, doc="gas constant times temperature", range=positive)
U = model.parameter("U", -1, doc="energy of formation of B")
k_back = model.parameter("k_back", 0.5, doc="rate constant of B -> 2 A", range=positive)
kappa_a = model.parameter("kappa_a", 1, doc="permeability to A", range=positive)
kappa_b = model.parameter("kappa_b", 0.5, doc="permeability to B", range=positive)
alpha = model.parameter("alpha", 1, doc="Biot coefficient", range=(0, 1))

a, b = model.density("a", reference=1), model.density("b", reference=1)
v_a, v_b = model.velocity("v_a"), model.velocity("v_b")
r = model.reaction_rate("r")

model.energy(mixture=RT * (a * (log(a) - 1) + b * (log(b) - 1)), formation=U * b)
model.dissipation(darcy=a / kappa_a * dot(v_a, v_a) / 2 + b / kappa_b * dot(v_b, v_b) / 2)
model.dissipation(reaction=RT * mass_action(r, backward=k_back * b))
model.constraint(Dt(a) + div(a * (alpha * Dt(u) + v_a)), equals=-2 * r)
model.constraint(Dt(b) + div(b * (alpha * Dt(u) + v_b)), equals=r)
