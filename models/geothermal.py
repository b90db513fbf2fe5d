"""Heated ground whose water is buoyant, in SI units: thermal_ground, in which warm water rises.

Darcy's law has the density rho_w (1 - a_w (T - T0)). That is Oberbeck and Boussinesq's
approximation: the viscosity stays as it is, and so does the weight on the skeleton.
"""

from modelgen import Model

model = Model("geothermal", extends="thermal_ground")
m, T, T0, a_w, rho_w, g = model.symbols("m T T0 a_w rho_w g")

model.energy(buoyancy=-a_w * (T - T0) * rho_w * g * m * model.height)
