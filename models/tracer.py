"""A tracer in a rigid aquifer, in SI units: advection, dispersion, linear sorption and decay.

c is its concentration in the pore water, in any unit, and `solute` all that a volume of ground
holds, dissolved or sorbed. It does not change the flow, which is Darcy's. Every property may be by
layer. A wall or a well lets it through if it has `entering.c`, its concentration in what enters.
"""

from modelgen import Dt, Model, div, dot, dual, sqrt

model = Model("tracer")
positive = (0, None)
n = model.parameter("n", 0.3, doc="porosity", unit="1", range=(0, 1))
k = model.parameter("k", 1e-11, doc="permeability", unit="m^2", range=positive)
eta = model.parameter("eta", 1e-3, doc="viscosity of the water", unit="Pa s", range=positive)
rho_w = model.parameter("rho_w", 1000, doc="density of the water", unit="kg/m^3", uniform=True)
g = model.parameter("g", 9.81, doc="acceleration of gravity", unit="m/s^2", uniform=True)
D = model.parameter("D", 1e-9, doc="diffusivity in the pores", unit="m^2/s", range=positive)
alpha_L = model.parameter("alpha_L", 1, doc="dispersivity along the flow", unit="m", range=positive)
alpha_T = model.parameter("alpha_T", 0.1, doc="dispersivity across it", unit="m", range=positive)
rho_b = model.parameter("rho_b", 1800, doc="dry density", unit="kg/m^3", range=positive)
K_d = model.parameter("K_d", 0, doc="distribution coefficient", unit="m^3/kg", range=positive)
decay = model.parameter("decay", 0, doc="log(2) / half-life", unit="1/s", range=positive)

solute = model.density("solute", reference=0, potential="c")
w, j = model.velocity("w"), model.velocity("j")

capacity = n + rho_b * K_d
dissolved = solute / capacity
speed = sqrt(dot(w, w))


def dispersion(f):
    """Half of f . D f, with Scheidegger's tensor."""
    along = (alpha_L - alpha_T) * dot(w, f) ** 2 / speed
    return ((n * D + alpha_T * speed) * dot(f, f) + along) / 2


model.energy(mixing=capacity * dissolved**2 / 2)
model.dissipation(darcy=eta / k * dot(w, w) / 2, dispersion=dual(j, dispersion))
model.constraint(Dt(solute) + div(dissolved * w + j))
model.supply(solute=-decay * solute)
# The multiplier is the water's potential. Its pressure also has the tracer's osmotic part.
mu_w = model.constraint(div(w), multiplier="mu_w")
model.pressure(mu_w + dissolved**2 / 2 - rho_w * g * model.height)
