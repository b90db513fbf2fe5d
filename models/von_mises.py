"""Von Mises plasticity with kinematic hardening, in SI units. The defaults are a mild steel's.

In a uniaxial test, the stress while flowing is strength + H (plastic strain) + eta (its rate).
With eta = 0 the flow is independent of the rate, and otherwise it is Perzyna's.
"""

from modelgen import Dt, Model, dev, div, grad, inner, norm, sqrt, sym

model = Model("von_mises")

positive = (0, None)
E = model.parameter("E", 200e9, doc="Young's modulus", unit="Pa", range=positive)
nu = model.parameter("nu", 0.3, doc="Poisson's ratio", unit="1", range=(-1, 0.5))
strength = model.parameter("strength", 250e6, doc="yield stress", unit="Pa", range=positive)
H = model.parameter("H", 2e9, doc="hardening modulus", unit="Pa", range=positive)
eta = model.parameter("eta", 0, doc="viscosity of the flow", unit="Pa s", range=positive)

u = model.displacement("u")
plastic = model.internal("plastic", shape="deviatoric")

G = E / (2 * (1 + nu))
K = E / (3 * (1 - 2 * nu))
distortion = dev(sym(grad(u))) - plastic

model.energy(shear=G * inner(distortion, distortion), bulk=K / 2 * div(u) ** 2)
model.energy(hardening=H / 3 * inner(plastic, plastic))
model.dissipation(friction=sqrt(2 / 3) * strength * norm(Dt(plastic)))
model.dissipation(viscous=eta / 3 * inner(Dt(plastic), Dt(plastic)))
