"""Stokes flow: a viscous, incompressible fluid with no inertia.

The flow dissipates as little as it can, and p is the multiplier of its constraint. Give each wall
a velocity v, or a pressure p.
"""

from modelgen import Model, div, grad, inner, sym

model = Model("stokes")

eta = model.parameter("eta", 1e-3, doc="viscosity", unit="Pa s", range=(0, None))

v = model.velocity("v")

stretching = sym(grad(v))
model.dissipation(viscous=eta * inner(stretching, stretching))
model.constraint(div(v), multiplier="p")
