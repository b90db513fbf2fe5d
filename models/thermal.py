"""A hot ideal gas in a skeleton that expands when heated: ideal_gas, with a temperature."""

from modelgen import Model, div, dot, log

model = Model("thermal", extends="ideal_gas")
u, rho, M = model.symbols("u rho M")

T0 = model.parameter("T0", 1, doc="reference temperature", range=(0, None))
beta = model.parameter("beta", 0.1, doc="thermal stress per degree")
c_s = model.parameter("c_s", 2, doc="heat capacity of the skeleton, per volume", range=(0, None))
c_v = model.parameter("c_v", 1.5, doc="heat capacity of the gas, per mass", range=(0, None))
k = model.parameter("k", 1, doc="thermal conductivity", range=(0, None))

T = model.temperature("T", reference=T0)
q = model.heat_flux("q")

model.replace_energy(fluid=rho * T * (M / T0 * log(rho) - c_v * log(T / T0)))
model.energy(expansion=-beta * (T - T0) * div(u), heat=-c_s * T * log(T / T0))
model.dissipation(fourier=dot(q, q) / (2 * k * T))
