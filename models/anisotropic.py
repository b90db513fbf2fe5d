"""Bedded ground: powerlaw, made stiffer and more permeable along one direction."""

from modelgen import Model, as_tensor, cos, dot, grad, sin, sym

model = Model("anisotropic", extends="powerlaw")
u, rho, v, kappa = model.symbols("u rho v kappa")

angle = model.parameter("angle", 0.5, doc="from the x axis towards the y axis, in radians")
E_along = model.parameter("E_along", 2000, doc="added stiffness", range=(0, None))
ratio = model.parameter("ratio", 10, doc="permeability along over across", range=(0, None))

along = as_tensor([cos(angle), sin(angle)])
stretch = dot(along, dot(sym(grad(u)), along))

model.energy(bedding=E_along / 2 * stretch**2)
model.replace_dissipation(
    darcy=rho / kappa * (dot(v, v) - (1 - 1 / ratio) * dot(along, v) ** 2) / 2
)
