"""Flow through open pores: ideal_gas, with the fluid's own viscosity.

A wall lets the fluid slip unless the case says `v = "fixed"` there.
"""

from modelgen import Model, grad, inner

model = Model("brinkman", extends="ideal_gas")
v = model["v"]

eta = model.parameter("eta", 0.01, doc="effective viscosity", range=(0, None))

model.dissipation(viscous=eta * inner(grad(v), grad(v)) / 2)
