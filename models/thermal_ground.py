"""Heated ground in SI units: ground, with a temperature.

Water and grains expand, the rock conducts heat, and flowing water carries it.
"""

from modelgen import Model, div, dot, log

model = Model("thermal_ground", extends="ground")
u, m, n, rho_w, K, M, alpha = model.symbols("u m n rho_w K M alpha")

positive = (0, None)
T0 = model.parameter("T0", 283.15, doc="reference temperature", unit="K", range=positive)
a_s = model.parameter("a_s", 3e-5, doc="volume expansion of the grains", unit="1/K")
a_w = model.parameter("a_w", 2e-4, doc="volume expansion of the water", unit="1/K")
C = model.parameter("C", 2.8e6, doc="heat capacity, wet", unit="J/m^3/K", range=positive)
c_w = model.parameter("c_w", 4180, doc="specific heat of water", unit="J/kg/K", range=positive)
k_T = model.parameter("k_T", 1.8, doc="thermal conductivity", unit="W/m/K", range=positive)

T = model.temperature("T", reference=T0)
q = model.heat_flux("q")

beta = n * a_w + (alpha - n) * a_s
squeezed = m - alpha * div(u) + beta * (T - T0)
# Per unit of heat capacity. It and its slope are zero at T0.
caloric = T - T0 - T * log(T / T0)

model.replace_energy(fluid=M / 2 * squeezed**2)
model.energy(expansion=-K * a_s * (T - T0) * div(u))
model.energy(heat=C * caloric, water_heat=c_w * rho_w * m * caloric)
model.dissipation(fourier=dot(q, q) / (2 * k_T * T))
model.pressure(M * squeezed)
