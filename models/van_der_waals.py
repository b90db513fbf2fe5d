"""An isothermal van der Waals fluid, p = M rho / (1 - b rho) - a rho^2, in an elastic skeleton."""

from modelgen import Model, log

model = Model("van_der_waals", extends="ideal_gas")
rho, M = model.symbols("rho M")

a = model.parameter("a", 0.3, doc="attraction between molecules", range=(0, None))
b = model.parameter("b", 0.2, doc="volume that a unit of mass excludes", range=(0, 1))

model.replace_energy(fluid=M * rho * (log(rho) - log(1 - b * rho)) - a * rho**2)
