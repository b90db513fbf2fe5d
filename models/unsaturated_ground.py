"""Unsaturated ground that deforms, in SI units: unsaturated, with an elastic skeleton.

The pores hold theta_s + alpha div(u). Suction pulls the skeleton together by the integral of the
saturation over it, which is Coussy's equivalent pore pressure. The air stays at zero pressure. The
relative conductivity is S^ell times Mualem's ratio to the power b, so b = 0 gives a power law.
"""

from sympy import Max

from modelgen import Model, dev, div, dot, grad, inner, sym

model = Model("unsaturated_ground", extends="unsaturated")
theta, suction, w, drained = model.symbols("theta suction w drained")
theta_s, p_e, p_a, n, k, eta, rho_w, g = model.symbols("theta_s p_e p_a n k eta rho_w g")

positive = (0, None)
E = model.parameter("E", 20e6, doc="Young's modulus", unit="Pa", range=positive)
nu = model.parameter("nu", 0.3, doc="Poisson's ratio", unit="1", range=(-1, 0.5))
alpha = model.parameter("alpha", 1, doc="Biot coefficient", unit="1", range=(0, 1))
rho_s = model.parameter("rho_s", 2650, doc="density of the grains", unit="kg/m^3", range=positive)
ell = model.parameter("ell", 0.5, doc="the conductivity's power of S", unit="1")
b = model.parameter("b", 2, doc="its power of Mualem's ratio", unit="1", range=positive)

u = model.displacement("u")

G = E / (2 * (1 + nu))
K = E / (3 * (1 - 2 * nu))
distortion, m, drying = dev(sym(grad(u))), 1 - 1 / n, Max(suction, p_a)
S = ((1 + (drying / p_e) ** n) / (1 + (p_a / p_e) ** n)) ** -m
ratio = (1 - (1 + (p_e / drying) ** n) ** -m) / (1 - (1 + (p_e / p_a) ** n) ** -m)

model.energy(shear=G * inner(distortion, distortion), bulk=K / 2 * div(u) ** 2)
model.energy(pores=alpha * div(u) * (suction - drained / theta_s))
model.energy(load=((1 - theta_s) * rho_s + theta * rho_w) * g * dot(u, model.up))
model.replace_dissipation(darcy=eta / (k * S**ell * ratio**b) * dot(w, w) / 2)
