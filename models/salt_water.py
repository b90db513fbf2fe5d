"""Fresh and salt water in a rigid aquifer, in SI units. The salt makes the water heavier.

`salt` is its mass per volume of pore water. The water is incompressible, and its density counts
only in its weight, which is Oberbeck and Boussinesq's approximation. A wall or a well lets salt
through if it has a value of `salt`, or of `entering.salt`. The permeability may be by layer.
"""

from modelgen import Dt, Model, div, dot, dual, sqrt

model = Model("salt_water")
positive = (0, None)
n = model.parameter("n", 0.35, doc="porosity", unit="1", range=(0, 1), uniform=True)
k = model.parameter("k", 1e-11, doc="permeability", unit="m^2", range=positive)
eta = model.parameter("eta", 1e-3, doc="viscosity of the water", unit="Pa s", range=positive)
rho_w = model.parameter("rho_w", 1000, doc="density of fresh water", unit="kg/m^3", uniform=True)
heavier = model.parameter("heavier", 0.714, doc="d density / d salt", unit="1", uniform=True)
g = model.parameter("g", 9.81, doc="acceleration of gravity", unit="m/s^2", uniform=True)
D = model.parameter("D", 1e-9, doc="diffusivity in the pores", unit="m^2/s", range=positive)
alpha_L = model.parameter("alpha_L", 1, doc="dispersivity along the flow", unit="m", range=positive)
alpha_T = model.parameter("alpha_T", 0.1, doc="dispersivity across it", unit="m", range=positive)
B = model.parameter("B", 2e6, doc="stiffness of mixing", unit="Pa m^6/kg^2", uniform=True)

salt = model.density("salt", reference=0, unit="kg/m^3")
w, j = model.velocity("w"), model.velocity("j")
speed = sqrt(dot(w, w))


def dispersion(f):
    """Half of f . D f, with Scheidegger's tensor."""
    along = (alpha_L - alpha_T) * dot(w, f) ** 2 / speed
    return ((n * D + alpha_T * speed) * dot(f, f) + along) / (2 * B)


model.energy(mixing=n * B * salt**2 / 2, weight=n * heavier * g * salt * model.height)
model.dissipation(darcy=eta / k * dot(w, w) / 2, dispersion=dual(j, dispersion))
model.constraint(Dt(salt) + div((salt * w + j) / n))
mu_w = model.constraint(div(w), multiplier="mu_w")
model.pressure(mu_w + B * salt**2 / 2 - rho_w * g * model.height)
