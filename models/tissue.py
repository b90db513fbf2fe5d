"""Soft tissue at finite strain: a neo-Hookean solid, whose pores close as the fluid leaves.

Solid and fluid are both incompressible. The permeability is that of Holmes and Mow (1990), and
vanishes with the pores. `stress` is the first Piola-Kirchhoff stress, and w the flux through the
undeformed body.
"""

from modelgen import Dt, Identity, Model, det, div, dot, exp, grad, inner, log

model = Model("tissue")

G = model.parameter("G", 2.5e5, doc="shear modulus", unit="Pa", range=(0, None))
lam = model.parameter("lam", 1e5, doc="Lame's first parameter, drained", unit="Pa")
n0 = model.parameter("n0", 0.8, doc="porosity at rest", unit="1", range=(0, 1))
k0 = model.parameter("k0", 2e-15, doc="permeability over viscosity", unit="m^2/(Pa s)")
closing = model.parameter("closing", 4, doc="growth of log(permeability) with strain", unit="1")

u = model.displacement("u", finite=True)
m = model.density("m", reference=0, unit="1", potential="p")  # the volume of fluid taken up
w = model.velocity("w")

F = Identity + grad(u)
J = det(F)
k = k0 * (1 + m / n0) ** 2 * exp(closing * ((1 + m) ** 2 - 1) / 2)

model.energy(elastic=G / 2 * (inner(F, F) - 3) - G * log(J) + lam / 2 * log(J) ** 2)
model.dissipation(darcy=dot(dot(F, w), dot(F, w)) / (2 * k * J))
model.constraint(Dt(m) + div(w))
model.constraint(J, equals=1 + m, multiplier="reaction")
