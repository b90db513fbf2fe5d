"""Water in rigid, unsaturated soil, in SI units: Richards's equation, with van Genuchten's curve.

The conductivity is Mualem's. Walls and the initial state are given a `suction`, or the pressure p,
which is minus that; the initial one must be given. Where p is positive the soil is saturated. Every
property of the soil may be by layer, and the defaults are those of a loam.
"""

from sympy import Integral, Max, Min, Symbol

from modelgen import Dt, Model, div, dot

model = Model("unsaturated")

positive, share = (0, None), (0, 1)
theta_s = model.parameter("theta_s", 0.43, doc="water content, saturated", unit="1", range=share)
theta_r = model.parameter("theta_r", 0.078, doc="water content, residual", unit="1", range=share)
p_e = model.parameter("p_e", 2725, doc="rho_w g / (the curve's alpha)", unit="Pa", range=positive)
n = model.parameter("n", 1.56, doc="the curve's exponent", unit="1", range=(1, None))
p_a = model.parameter("p_a", 1e-3, doc="suction at which air enters", unit="Pa", range=positive)
k = model.parameter("k", 2.9e-13, doc="permeability, saturated", unit="m^2", range=positive)
M = model.parameter("M", 1e8, doc="1 / storage, saturated", unit="Pa", range=positive)
eta = model.parameter("eta", 1e-3, doc="viscosity of the water", unit="Pa s", range=positive)
rho_w = model.parameter("rho_w", 1000, doc="density of the water", unit="kg/m^3", uniform=True)
g = model.parameter("g", 9.81, doc="acceleration of gravity", unit="m/s^2", uniform=True)

theta = model.density(
    "theta", reference=0, unit="1", range=share
)  # the volume of water, per volume
suction = model.field("suction", unit="Pa")
w = model.velocity("w")

m = 1 - 1 / n


def saturation(s):
    return ((1 + (s / p_e) ** n) / (1 + (p_a / p_e) ** n)) ** -m


def mualem(s):
    return 1 - (1 + (p_e / s) ** n) ** -m


s, drying = Symbol("s"), Max(suction, p_a)
drained = (theta_s - theta_r) * Integral(1 - saturation(s), (s, p_a, drying))
relative = saturation(drying) ** 0.5 * (mualem(drying) / mualem(p_a)) ** 2

# The energy is stationary in the suction where theta is on the curve.
model.energy(retention=suction * (theta_s - theta) - drained)
model.energy(storage=-((Min(suction, p_a) - p_a) ** 2) / (2 * M))
model.energy(weight=rho_w * g * theta * model.height)
model.dissipation(darcy=eta / (k * relative) * dot(w, w) / 2)
model.constraint(Dt(theta) + div(w))
model.pressure(-suction)
model.require(theta_s >= theta_r, "theta_r must be below theta_s")
