"""Saturated ground in SI units: Biot's poroelasticity, with every property by layer.

The unknowns are the displacement and the water's potential, p + rho_w g height. Results show the
pore pressure p, the effective `stress`, the `total_stress` and the Darcy flux w. The ground has
weight, so give `start = "steady"` for a site at rest, or `g = 0` to leave the weight out.
"""

from modelgen import Dt, Model, dev, div, dot, grad, inner, sym

model = Model("ground")

positive = (0, None)
E = model.parameter("E", 20e6, doc="Young's modulus, drained", unit="Pa", range=positive)
nu = model.parameter("nu", 0.3, doc="Poisson's ratio, drained", unit="1", range=(-1, 0.5))
n = model.parameter("n", 0.4, doc="porosity", unit="1", range=(0, 1))
k = model.parameter("k", 1e-15, doc="permeability", unit="m^2", range=positive)
K_s = model.parameter("K_s", 40e9, doc="bulk modulus of the grains", unit="Pa", range=positive)
K_w = model.parameter("K_w", 2.2e9, doc="bulk modulus of the water", unit="Pa", range=positive)
rho_s = model.parameter("rho_s", 2650, doc="density of the grains", unit="kg/m^3", range=positive)
eta = model.parameter("eta", 1e-3, doc="viscosity of the water", unit="Pa s", range=positive)
rho_w = model.parameter("rho_w", 1000, doc="density of the water", unit="kg/m^3", uniform=True)
g = model.parameter("g", 9.81, doc="acceleration of gravity", unit="m/s^2", uniform=True)

u = model.displacement("u")
m = model.density("m", reference=0, unit="1")  # the volume of water taken up, per volume
w = model.velocity("w")

G = E / (2 * (1 + nu))
K = E / (3 * (1 - 2 * nu))
alpha = 1 - K / K_s
M = 1 / (n / K_w + (alpha - n) / K_s)
rho_bulk = (1 - n) * rho_s + n * rho_w
distortion = dev(sym(grad(u)))
squeezed = m - alpha * div(u)

model.energy(shear=G * inner(distortion, distortion), bulk=K / 2 * div(u) ** 2)
model.energy(fluid=M / 2 * squeezed**2)
model.energy(weight=rho_bulk * g * dot(u, model.up), water_weight=rho_w * g * m * model.height)
model.dissipation(darcy=eta / k * dot(w, w) / 2)
model.constraint(Dt(m) + div(w))
model.pressure(M * squeezed)

# Voigt's bound: no skeleton is stiffer than its share of the grains.
model.require(alpha >= n, "the grains are too soft: K_s must be at least E / (3 - 6 nu) / (1 - n)")
