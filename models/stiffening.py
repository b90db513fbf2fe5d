"""A soil that stiffens as it compacts: powerlaw, with a non-quadratic elastic energy."""

from sympy import Min

from modelgen import Model, div

model = Model("stiffening", extends="powerlaw")

H = model.parameter("H", 2e4, doc="growth of the bulk modulus in compression", range=(0, None))

model.energy(compaction=-H / 3 * Min(div(model["u"]), 0) ** 3)
