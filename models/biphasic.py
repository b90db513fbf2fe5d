"""Soft tissue as an incompressible solid and fluid, whose pores close under compression.

This is the biphasic theory of Mow, Kuei, Lai and Armstrong (1980), at small strain. The fluid's
pressure p is the multiplier of the constraint that the mixture keeps its volume.
"""

from modelgen import Dt, Model, div, dot, exp, grad, inner, sym

model = Model("biphasic")

G = model.parameter("G", 2.5e5, doc="shear modulus", unit="Pa", range=(0, None))
lam = model.parameter("lam", 1e5, doc="Lame's first parameter, drained", unit="Pa")
k0 = model.parameter("k0", 2e-15, doc="permeability over viscosity", unit="m^2/(Pa s)")
closing = model.parameter("closing", 4, doc="growth of log(permeability) with strain", unit="1")

u, w = model.displacement("u"), model.velocity("w")

strain = sym(grad(u))
model.energy(elastic=G * inner(strain, strain) + lam / 2 * div(u) ** 2)
model.dissipation(darcy=dot(w, w) / (2 * k0 * exp(closing * div(u))))
model.constraint(div(Dt(u) + w), multiplier="p")
