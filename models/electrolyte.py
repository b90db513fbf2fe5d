"""Ions in water: the Poisson-Nernst-Planck equations for a 1:1 salt, in SI units.

The electric potential phi makes the energy stationary, which is Gauss's law. A wall takes a voltage
`phi`, or a charge per area `inflow.phi`.
"""

from modelgen import Dt, Model, div, dot, grad, log

model = Model("electrolyte")

positive = (0, None)
c0 = model.parameter("c0", 1, doc="concentration of the salt", unit="mol/m^3", range=positive)
D_cation = model.parameter("D_cation", 2e-9, doc="diffusivity", unit="m^2/s", range=positive)
D_anion = model.parameter("D_anion", 2e-9, doc="diffusivity", unit="m^2/s", range=positive)
eps = model.parameter("eps", 6.95e-10, doc="permittivity", unit="F/m", range=positive)
RT = model.parameter("RT", 2479, doc="thermal energy", unit="J/mol", range=positive)
faraday = model.parameter("faraday", 96485.33, doc="Faraday's constant", unit="C/mol")

cation = model.density("cation", reference=c0, unit="mol/m^3")
anion = model.density("anion", reference=c0, unit="mol/m^3")
phi = model.field("phi", unit="V")
v_cation, v_anion = model.velocity("v_cation"), model.velocity("v_anion")

for ion, v, D in ((cation, v_cation, D_cation), (anion, v_anion, D_anion)):
    model.energy(**{f"mixing_{ion}": RT * ion * (log(ion / c0) - 1)})
    model.dissipation(**{f"drag_{ion}": RT * ion * dot(v, v) / (2 * D)})
    model.constraint(Dt(ion) + div(ion * v))

charge = faraday * (cation - anion)
model.energy(electric=charge * phi - eps / 2 * dot(grad(phi), grad(phi)))
