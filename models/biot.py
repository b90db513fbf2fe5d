"""Slightly compressible water in linear elastic rock, in SI units.

The pressure is a gauge pressure, p = M (rho / rho0 - 1), so that under ordinary loads this is
Biot's linear poroelasticity with Biot modulus M. The defaults are the rock of PyLith's
poroelasticity tests.
"""

from modelgen import Dt, Model, div, dot, grad, inner, log, sym, tr

model = Model("biot")

positive = (0, None)
G = model.parameter("G", 30e9, doc="shear modulus", unit="Pa", range=positive)
K = model.parameter("K", 40e9, doc="drained bulk modulus", unit="Pa", range=positive)
M = model.parameter("M", 160e9, doc="Biot modulus", unit="Pa", range=positive)
alpha = model.parameter("alpha", 0.6, doc="Biot coefficient", unit="1", range=(0, 1))
k = model.parameter("k", 1.5e-13, doc="permeability", unit="m^2", range=positive)
eta = model.parameter("eta", 1e-3, doc="viscosity of the water", unit="Pa s", range=positive)
rho0 = model.parameter("rho0", 1000, doc="density of water", unit="kg/m^3", range=positive)

u = model.displacement("u")
rho = model.density("rho", reference=rho0, unit="kg/m^3")
v = model.velocity("v")

lam = K - 2 * G / 3
strain = sym(grad(u))

model.energy(elastic=G * inner(strain, strain) + lam / 2 * tr(strain) ** 2)
model.energy(fluid=M * (rho / rho0 * (log(rho / rho0) - 1) + 1))
model.dissipation(darcy=rho / rho0 * eta / k * dot(v, v) / 2)
model.constraint(Dt(rho) + div(rho * (alpha * Dt(u) + v)))
