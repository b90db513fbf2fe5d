"""An elastic solid that creeps by Norton's law, in SI units. The defaults are a rock salt's.

Under a uniaxial stress s, the creep rate is rate (s / s0)^n. Creep keeps the volume.
"""

from modelgen import Dt, Model, dev, div, dual, grad, inner, norm, sqrt, sym

model = Model("norton")

positive = (0, None)
E = model.parameter("E", 25e9, doc="Young's modulus", unit="Pa", range=positive)
nu = model.parameter("nu", 0.25, doc="Poisson's ratio", unit="1", range=(-1, 0.5))
rate = model.parameter("rate", 1e-10, doc="creep rate at the stress s0", unit="1/s", range=positive)
s0 = model.parameter("s0", 10e6, doc="reference stress", unit="Pa", range=positive)
n = model.parameter("n", 5, doc="stress exponent", unit="1", range=(1, None))

u = model.displacement("u")
creep = model.internal("creep", shape="deviatoric")

G = E / (2 * (1 + nu))
K = E / (3 * (1 - 2 * nu))
distortion = dev(sym(grad(u))) - creep


def creep_potential(stress):
    return rate * s0 / (n + 1) * (sqrt(1.5) * norm(stress) / s0) ** (n + 1)


model.energy(shear=G * inner(distortion, distortion), bulk=K / 2 * div(u) ** 2)
model.dissipation(norton=dual(Dt(creep), creep_potential))
