"""Two ideal gases in a rigid porous medium, with friction against it and against each other."""

from modelgen import Dt, Model, div, dot, log

model = Model("maxwell_stefan")

positive = (0, None)
RT = model.parameter("RT", 1, doc="gas constant times temperature", range=positive)
D_a = model.parameter("D_a", 1, doc="Knudsen diffusivity of A", range=positive)
D_b = model.parameter("D_b", 0.4, doc="Knudsen diffusivity of B", range=positive)
D_ab = model.parameter("D_ab", 0.2, doc="Maxwell-Stefan diffusivity", range=positive)

a, b = model.density("a", reference=1), model.density("b", reference=1)
v_a, v_b = model.velocity("v_a"), model.velocity("v_b")

model.energy(mixture=RT * (a * (log(a) - 1) + b * (log(b) - 1)))
model.dissipation(walls=RT * (a / D_a * dot(v_a, v_a) + b / D_b * dot(v_b, v_b)) / 2)
model.dissipation(friction=RT * a * b / ((a + b) * D_ab) * dot(v_a - v_b, v_a - v_b) / 2)
model.constraint(Dt(a) + div(a * v_a))
model.constraint(Dt(b) + div(b * v_b))
