"""Saturated ground that yields by Drucker and Prager's criterion, with associated flow.

The cone meets Mohr and Coulomb's criterion in triaxial compression, and bounds the effective
stress. Associated flow dilates without end, so an undrained sample goes on gaining strength.
"""

from modelgen import Dt, Model, cos, dev, dual, grad, inner, norm, pi, sin, sqrt, sym, tr

model = Model("drucker_prager", extends="ground")

c = model.parameter("c", 10e3, doc="cohesion", unit="Pa", range=(0, None))
phi = model.parameter("phi", 30, doc="angle of friction, in degrees", unit="1", range=(0, 90))

plastic = model.internal("plastic", shape="symmetric")

elastic = sym(grad(model["u"])) - plastic
friction = 6 * sin(phi * pi / 180) / (3 - sin(phi * pi / 180))
cohesion = 6 * c * cos(phi * pi / 180) / (3 - sin(phi * pi / 180))


def criterion(stress):
    return sqrt(1.5) * norm(dev(stress)) + friction * tr(stress) / 3 <= cohesion


model.replace_energy(shear=model["G"] * inner(dev(elastic), dev(elastic)))
model.replace_energy(bulk=model["K"] / 2 * tr(elastic) ** 2)
model.dissipation(friction=dual(Dt(plastic), criterion))
