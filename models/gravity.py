"""Ground under its own weight, in SI units: biot, with potential energy.

At rest the water pushes on the skeleton with no force, so the skeleton bears its buoyant weight.
"""

from modelgen import Model, dot

model = Model("gravity", extends="biot")
u, rho, rho0, alpha = model.symbols("u rho rho0 alpha")

g = model.parameter("g", 9.81, doc="acceleration of gravity", unit="m/s^2")
rho_bulk = model.parameter("rho_bulk", 2300, doc="density of the wet ground", unit="kg/m^3")

model.energy(water_weight=rho * g * model.height)
model.energy(buoyant_weight=(rho_bulk - alpha * rho0) * g * dot(u, model.up))
