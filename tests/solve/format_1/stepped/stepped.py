from sympy import Piecewise

from modelgen import Dt, Model, div, dot, log, x

model = Model("stepped")
rho, v = model.density("rho"), model.velocity("v")
model.energy(fluid=Piecewise((1, x < 0.5), (4, True)) * (rho * (log(rho) - 1) + 1))
model.dissipation(darcy=rho * dot(v, v) / 2)
model.constraint(Dt(rho) + div(rho * v))
