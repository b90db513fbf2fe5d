"""A linear elastic solid with no fluid. It is a base for others to extend."""

from modelgen import Model, grad, inner, sym, tr

model = Model("solid")

E = model.parameter("E", 1, doc="Young's modulus", range=(0, None))
nu = model.parameter("nu", 0.2, doc="Poisson's ratio", range=(-1, 0.5))

u = model.displacement("u")

mu = E / (2 * (1 + nu))
lam = E * nu / ((1 + nu) * (1 - 2 * nu))
strain = sym(grad(u))

model.energy(elastic=mu * inner(strain, strain) + lam / 2 * tr(strain) ** 2)
