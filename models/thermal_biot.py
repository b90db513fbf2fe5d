"""Water in heated rock, in SI units: biot, with a temperature.

Small departures obey linear thermo-poroelasticity, with p = M (rho / rho0 - 1 + beta (T - T0)).
C is the heat capacity at constant pore pressure, as it is measured, however stiff the water.
"""

from modelgen import Model, div, dot, log

model = Model("thermal_biot", extends="biot")
u, rho, rho0, K, M = model.symbols("u rho rho0 K M")

positive = (0, None)
T0 = model.parameter("T0", 293.15, doc="reference temperature", unit="K", range=positive)
a_s = model.parameter("a_s", 2.4e-5, doc="volume expansion of the drained rock", unit="1/K")
beta = model.parameter("beta", 3e-5, doc="water expelled per degree at fixed strain", unit="1/K")
C = model.parameter("C", 2.5e6, doc="heat capacity of the wet rock", unit="J/m^3/K", range=positive)
c_w = model.parameter("c_w", 4180, doc="specific heat of water", unit="J/kg/K", range=positive)
k_T = model.parameter("k_T", 2.5, doc="thermal conductivity", unit="W/m/K", range=positive)

T = model.temperature("T", reference=T0)
q = model.heat_flux("q")

# Per unit of heat capacity. It and its slope are zero at T0.
caloric = T - T0 - T * log(T / T0)

model.energy(rock_expansion=-K * a_s * (T - T0) * div(u))
# The two add up to M/2 (rho / rho0 - 1 + beta (T - T0))^2, which is zero at constant pressure.
model.replace_energy(fluid=M / 2 * (rho / rho0 - 1) ** 2)
model.energy(water_expansion=M * beta * (T - T0) * (rho / rho0 - 1 + beta * (T - T0) / 2))
# The water's term takes the heat that flow carries, and the rock's makes the total up to C.
model.energy(water_heat=c_w * rho * caloric, rock_heat=(C - c_w * rho0) * caloric)
model.dissipation(fourier=dot(q, q) / (2 * k_T * T))

# Runs that were stored when C was the capacity at constant density resume with this model.
model.formerly(
    fluid=M * (rho / rho0 * (log(rho / rho0) - 1) + 1),
    water_expansion=M * beta * (T - T0) * (rho / rho0 - 1),
)
