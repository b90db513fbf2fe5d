"""An isothermal ideal gas, p = M rho, in a linear elastic skeleton.

Small departures from its reference state obey Biot's equations. The manufactured solution is that
of the convergence studies of Adler, Hu and Kirshtein.
"""

from modelgen import Dt, Model, cos, div, dot, exp, grad, inner, log, pi, sin, sym, t, tr, x, y

model = Model("ideal_gas")

E = model.parameter("E", 1, doc="Young's modulus", range=(0, None))
nu = model.parameter("nu", 0.2, doc="Poisson's ratio", range=(-1, 0.5))
M = model.parameter("M", 1, doc="fluid modulus", range=(0, None))
kappa = model.parameter("kappa", 1, doc="permeability over viscosity", range=(0, None))
alpha = model.parameter("alpha", 1, doc="Biot coefficient", range=(0, 1))

u = model.displacement("u")
rho = model.density("rho", reference=1)
v = model.velocity("v")

mu = E / (2 * (1 + nu))
lam = E * nu / ((1 + nu) * (1 - 2 * nu))
strain = sym(grad(u))

model.energy(elastic=mu * inner(strain, strain) + lam / 2 * tr(strain) ** 2)
model.energy(fluid=M * rho * log(rho))
model.dissipation(darcy=rho / kappa * dot(v, v) / 2)
model.constraint(Dt(rho) + div(rho * (alpha * Dt(u) + v)))

amplitude = sin(2 * pi * t) / 10
model.manufactured(
    "swirl",
    u=[
        amplitude * sin(2 * pi * x) * (1 - cos(2 * pi * y)),
        amplitude * sin(2 * pi * y) * (1 - cos(2 * pi * x)),
    ],
    rho=(2 - exp(-2 * pi**2 * kappa * M * t) * cos(pi * x) * cos(pi * y)) / M,
)
