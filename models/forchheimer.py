"""Fast flow through pores: ideal_gas, with a drag that grows as the square of the velocity."""

from modelgen import Model, dot

model = Model("forchheimer", extends="ideal_gas")
rho, v = model.symbols("rho v")

beta = model.parameter("beta", 1, doc="Forchheimer coefficient", range=(0, None))

model.dissipation(forchheimer=beta * rho * dot(v, v) ** 1.5 / 3)
