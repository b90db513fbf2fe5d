"""The porous-medium equation, Dt(rho) = div(grad(rho^m)): a gas in a rigid medium."""

from modelgen import Dt, Model, div, dot

model = Model("porous_medium")

m = model.parameter("m", 2, doc="exponent, above 1")

rho = model.density("rho", reference=1)
v = model.velocity("v")

model.energy(gas=rho**m / (m - 1))
model.dissipation(darcy=rho * dot(v, v) / 2)
model.constraint(Dt(rho) + div(rho * v))
