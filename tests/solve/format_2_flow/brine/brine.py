"""Salt that diffuses in a column, through which water flows."""

from modelgen import Dt, Model, div, dot

model = Model("brine")
c = model.density("c", reference=1)
w, j = model.velocity("w"), model.velocity("j")
model.energy(mixing=3 * c**2 / 2)
model.dissipation(darcy=dot(w, w) / 2, fick=3 * dot(j, j) / 2)
model.constraint(Dt(c) + div(c * w + j))
model.constraint(div(w), multiplier="p")
