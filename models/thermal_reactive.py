"""The reaction 2 A <-> B with a temperature. Nothing here declares a heat of reaction."""

from modelgen import Model, dot, log, mass_action

model = Model("thermal_reactive", extends="reactive")
a, b, r, RT, k_back = model.symbols("a b r RT k_back")

T0 = model.parameter("T0", 1, doc="the temperature at which RT is given", range=(0, None))
C = model.parameter("C", 5, doc="heat capacity per volume", range=(0, None))
k = model.parameter("k", 1, doc="thermal conductivity", range=(0, None))

T = model.temperature("T", reference=T0)
q = model.heat_flux("q")

model.replace_energy(mixture=RT * T / T0 * (a * (log(a) - 1) + b * (log(b) - 1)))
model.replace_dissipation(reaction=RT * T / T0 * mass_action(r, backward=k_back * b))
model.energy(heat=-C * T * log(T / T0))
model.dissipation(fourier=dot(q, q) / (2 * k * T))
