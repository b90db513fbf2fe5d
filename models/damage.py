"""Brittle fracture by a phase field of damage, which never heals.

This is the model of Bourdin, Francfort and Marigo (2000), often called AT2. The damage d runs from
0 to 1, and a crack is a band of it about 2 `ell` wide. Compression damages as tension does.
"""

from modelgen import Dt, Model, div, dot, grad, inner, sym

model = Model("damage")

positive = (0, None)
E = model.parameter("E", 30e9, doc="Young's modulus", unit="Pa", range=positive)
nu = model.parameter("nu", 0.2, doc="Poisson's ratio", unit="1", range=(-1, 0.5))
Gc = model.parameter("Gc", 100, doc="energy of a crack, per area", unit="J/m^2", range=positive)
ell = model.parameter("ell", 0.01, doc="half the width of a crack", unit="m", range=positive)
left = model.parameter("left", 1e-6, doc="share of the stiffness left in a crack", unit="1")
eta = model.parameter("eta", 0, doc="viscosity that slows a crack", unit="Pa s", range=positive)

u = model.displacement("u")
d = model.internal("d", irreversible=True, unit="1")

G = E / (2 * (1 + nu))
lam = E * nu / ((1 + nu) * (1 - 2 * nu))
strain = sym(grad(u))
intact = G * inner(strain, strain) + lam / 2 * div(u) ** 2

model.energy(elastic=((1 - d) ** 2 + left) * intact)
model.energy(crack=Gc / 2 * (d**2 / ell + ell * dot(grad(d), grad(d))))
model.dissipation(viscous=eta / 2 * Dt(d) ** 2)
