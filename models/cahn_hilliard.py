"""Phase separation by the Cahn-Hilliard equation: a double well and an energy of interfaces."""

from modelgen import Dt, Model, div, dot, grad

model = Model("cahn_hilliard")

W = model.parameter("W", 1, doc="four times the height of the well", range=(0, None))
kappa = model.parameter("kappa", 2e-3, doc="energy of gradients", range=(0, None))
mobility = model.parameter("mobility", 1, range=(0, None))

c = model.density("c", reference=0)
j = model.velocity("j")

model.energy(well=W * (c**2 - 1) ** 2 / 4, interface=kappa * dot(grad(c), grad(c)) / 2)
model.dissipation(drag=dot(j, j) / (2 * mobility))
model.constraint(Dt(c) + div(j))
