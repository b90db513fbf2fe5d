"""A hydrogel at finite strain, which swells as Flory and Rehner say.

The equations are those of Hong, Zhao, Zhou and Suo (2008). The mesh is the gel at the start, when
it is `swollen` times as long as when dry. Stresses and the solvent's potential mu are in units of
kT per volume of a solvent molecule, and a bath of pure solvent has mu = 0. The multiplier p is the
solvent's pressure within the gel.
"""

from modelgen import Dt, Identity, Model, det, div, dot, grad, inner, log

model = Model("gel")

N = model.parameter("N", 1e-3, doc="chains per volume of a solvent molecule", range=(0, None))
chi = model.parameter("chi", 0.2, doc="Flory's parameter: how poor the solvent is")
D = model.parameter("D", 1, doc="diffusivity of the solvent", range=(0, None))
swollen = model.parameter("swollen", 2, doc="stretch at the start", range=(1, None))

polymer = 1 / swollen**3  # volumes are per volume at the start
u = model.displacement("u", finite=True)
c = model.density("c", reference=1 - polymer, potential="mu")
j = model.velocity("j")

F = Identity + grad(u)
model.energy(network=N * polymer / 2 * (swollen**2 * inner(F, F) - 2 * log(det(F))))
model.energy(mixing=c * log(c / (polymer + c)) + chi * polymer * c / (polymer + c))
model.dissipation(drag=dot(dot(F, j), dot(F, j)) / (2 * D * c))
model.constraint(Dt(c) + div(j))
model.constraint(det(F), equals=polymer + c, multiplier="p")
