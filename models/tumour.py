"""A growing tumour in porous tissue: the Cahn-Hilliard-Biot equations, without dimensions.

After Storvik, Both, Nordbotten and Radu (2022). The phase c is 1 in the tumour and -1 outside it.
The tumour swells, and grows at its edge. No energy drives that growth, so its power is `exchanged`.
"""

from modelgen import Dt, Identity, Model, div, dot, grad, inner, sym, tr

model = Model("tumour")

positive = (0, None)
gamma = model.parameter("gamma", 1e-3, doc="energy of the gradient", range=positive)
mobility = model.parameter("mobility", 0.01, doc="mobility of the phase", range=positive)
growth = model.parameter("growth", 1, doc="rate of growth at the tumour's edge")
swelling = model.parameter("swelling", 0.05, doc="free strain per unit of c")
G = model.parameter("G", 1, doc="shear modulus", range=positive)
lam = model.parameter("lam", 1, doc="Lame's first parameter, drained")
M = model.parameter("M", 10, doc="Biot's modulus", range=positive)
alpha = model.parameter("alpha", 1, doc="Biot's coefficient", range=(0, 1))
k = model.parameter("k", 0.01, doc="permeability over viscosity", range=positive)

u = model.displacement("u")
c = model.density("c", reference=-1)
m = model.density("m", reference=0, potential="p")  # the volume of fluid taken up
j, w = model.velocity("j"), model.velocity("w")

strain = sym(grad(u)) - swelling * (1 + c) * Identity
model.energy(wells=(1 - c**2) ** 2 / 4, interface=gamma / 2 * dot(grad(c), grad(c)))
model.energy(elastic=G * inner(strain, strain) + lam / 2 * tr(strain) ** 2)
model.energy(fluid=M / 2 * (m - alpha * div(u)) ** 2)
model.dissipation(diffusion=dot(j, j) / (2 * mobility), darcy=dot(w, w) / (2 * k))
model.constraint(Dt(c) + div(j))
model.constraint(Dt(m) + div(w))
model.supply(c=growth * (1 - c**2))
