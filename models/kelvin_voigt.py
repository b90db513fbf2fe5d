"""A skeleton that creeps: powerlaw, with a viscosity in parallel with its stiffness."""

from modelgen import Dt, Model, grad, inner, sym

model = Model("kelvin_voigt", extends="powerlaw")

eta = model.parameter("eta", 100, doc="viscosity of the skeleton", range=(0, None))

strain_rate = sym(grad(Dt(model["u"])))

model.dissipation(viscous=eta * inner(strain_rate, strain_rate))
