"""The standard linear solid: a spring beside a spring and a dashpot in series.

`E` is the stiffness in the long run, and (1 + beta) E that at the first instant. Under a fixed
strain the stress relaxes in the time `tau`; under a fixed load the body creeps in (1 + beta) tau.
"""

from modelgen import Dt, Model, inner, tr

model = Model("viscoelastic", extends="solid")

positive = (0, None)
beta = model.parameter("beta", 1, doc="the stiffness that relaxes, over E", range=positive)
tau = model.parameter("tau", 1, doc="relaxation time", range=positive)

viscous = model.internal("viscous", shape="symmetric")  # the dashpot's strain


def spring(strain):
    return beta * (model["mu"] * inner(strain, strain) + model["lam"] / 2 * tr(strain) ** 2)


model.energy(relaxing=spring(model["strain"] - viscous))
model.dissipation(dashpot=tau * spring(Dt(viscous)))
