"""A power-law fluid, with energy M rho^gamma, in a linear elastic skeleton.

The model of Adler, Hu and Kirshtein. Its pressure is M (gamma - 1) rho^gamma, which vanishes at
gamma = 1: for that limit, use ideal_gas.
"""

from modelgen import Dt, Model, div, dot, grad, inner, sym, tr

model = Model("powerlaw")

E = model.parameter("E", 1000, doc="Young's modulus", range=(0, None))
nu = model.parameter("nu", 0.2, doc="Poisson's ratio", range=(-1, 0.5))
M = model.parameter("M", 1, doc="fluid modulus", range=(0, None))
gamma = model.parameter("gamma", 2, doc="exponent of the pressure law, above 1")
kappa = model.parameter("kappa", 1e-2, doc="permeability over viscosity", range=(0, None))
alpha = model.parameter("alpha", 1, doc="Biot coefficient", range=(0, 1))

u = model.displacement("u")
rho = model.density("rho", reference=1)
v = model.velocity("v")

mu = E / (2 * (1 + nu))
lam = E * nu / ((1 + nu) * (1 - 2 * nu))
strain = sym(grad(u))

model.energy(elastic=mu * inner(strain, strain) + lam / 2 * tr(strain) ** 2)
model.energy(fluid=M * rho**gamma)
model.dissipation(darcy=rho / kappa * dot(v, v) / 2)
model.constraint(Dt(rho) + div(rho * (alpha * Dt(u) + v)))
