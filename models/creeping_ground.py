"""Saturated ground whose skeleton is a standard linear solid: consolidation, then creep.

`E` is the drained stiffness in the long run, and (1 + beta) E that before any creep. Under a fixed
effective stress the skeleton creeps in the time (1 + beta) tau.
"""

from modelgen import Dt, Model, dev, grad, inner, sym, tr

model = Model("creeping_ground", extends="ground")

positive = (0, None)
beta = model.parameter("beta", 0.5, doc="relaxing stiffness, over E", unit="1", range=positive)
tau = model.parameter("tau", 3e8, doc="relaxation time", unit="s", range=positive)

creep = model.internal("creep", shape="symmetric")


def spring(strain):
    return beta * (model["G"] * inner(dev(strain), dev(strain)) + model["K"] / 2 * tr(strain) ** 2)


model.energy(relaxing=spring(sym(grad(model["u"])) - creep))
model.dissipation(dashpot=tau * spring(Dt(creep)))
