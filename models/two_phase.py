"""Water and oil in a rigid porous rock: immiscible, incompressible, with capillary pressure.

`water` and `oil` are volumes per volume of rock, and together fill the pores. The potentials
`head_water` and `head_oil` are each fluid's pressure plus its rho g height, and p is the oil's
pressure. At a saturation S of water, the capillary pressure is p_half - spread log(S / (1 - S)).
"""

from modelgen import Dt, Model, div, dot, log

model = Model("two_phase")

positive = (0, None)
n = model.parameter("n", 0.3, doc="porosity", unit="1", range=(0, 1))
k = model.parameter("k", 1e-12, doc="permeability", unit="m^2", range=positive)
p_half = model.parameter("p_half", 1000, doc="capillary pressure at half saturation", unit="Pa")
spread = model.parameter("spread", 200, doc="its spread over the pores", unit="Pa", range=positive)
eta_water = model.parameter("eta_water", 1e-3, doc="viscosity", unit="Pa s", range=positive)
eta_oil = model.parameter("eta_oil", 5e-3, doc="viscosity", unit="Pa s", range=positive)
rho_water = model.parameter("rho_water", 1000, doc="density", unit="kg/m^3", uniform=True)
rho_oil = model.parameter("rho_oil", 800, doc="density", unit="kg/m^3", uniform=True)
g = model.parameter("g", 9.81, doc="acceleration of gravity", unit="m/s^2", uniform=True)

water = model.density("water", reference=n / 2, unit="1", potential="head_water")
oil = model.density("oil", reference=n / 2, unit="1", potential="head_oil")
w_water, w_oil = model.velocity("w_water"), model.velocity("w_oil")

S = water / n
model.energy(capillary=n * (spread * (S * log(S) + (1 - S) * log(1 - S)) - p_half * S))
model.energy(weight=(rho_water * water + rho_oil * oil) * g * model.height)
model.dissipation(water_drag=eta_water / (k * S**2) * dot(w_water, w_water) / 2)
model.dissipation(oil_drag=eta_oil / (k * (1 - S) ** 2) * dot(w_oil, w_oil) / 2)
model.constraint(Dt(water) + div(w_water))
model.constraint(Dt(oil) + div(w_oil))
model.constraint(n, equals=water + oil, multiplier="p")
