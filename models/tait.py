"""A liquid that stiffens under pressure, p = M/n ((rho/rho0)^n - 1), after Tait and Murnaghan."""

from modelgen import Model

model = Model("tait", extends="biot")
rho, rho0, M = model.symbols("rho rho0 M")

n = model.parameter("n", 7.15, doc="pressure derivative of the modulus, above 1", unit="1")

model.replace_energy(fluid=M / n * (((rho / rho0) ** n - n * rho / rho0) / (n - 1) + 1))
