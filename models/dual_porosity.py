"""Fissured rock in SI units: two networks of pores that exchange water (Barenblatt and Biot).

Water moves fast in the fissures, at the pressure p_f, and is stored in the blocks between them, at
p_b. Each is prescribed by its name, and p is the mean pressure that the skeleton feels.
"""

from modelgen import Dt, Model, dev, div, dot, grad, inner, sym

model = Model("dual_porosity")

positive, share = (0, None), (0, 1)
G = model.parameter("G", 3e9, doc="shear modulus", unit="Pa", range=positive)
K = model.parameter("K", 4e9, doc="drained bulk modulus", unit="Pa", range=positive)
M_f = model.parameter("M_f", 200e9, doc="Biot modulus, fissures", unit="Pa", range=positive)
M_b = model.parameter("M_b", 10e9, doc="Biot modulus, blocks", unit="Pa", range=positive)
alpha_f = model.parameter("alpha_f", 0.3, doc="Biot coefficient, fissures", unit="1", range=share)
alpha_b = model.parameter("alpha_b", 0.6, doc="Biot coefficient, blocks", unit="1", range=share)
k_f = model.parameter("k_f", 1e-14, doc="permeability, fissures", unit="m^2", range=positive)
k_b = model.parameter("k_b", 1e-17, doc="permeability, blocks", unit="m^2", range=positive)
shape = model.parameter("shape", 1, doc="about 12 / (block size)^2", unit="1/m^2", range=positive)
eta = model.parameter("eta", 1e-3, doc="viscosity of the water", unit="Pa s", range=positive)

u = model.displacement("u")
# The volumes of water taken up, per volume.
m_f = model.density("m_f", reference=0, unit="1", potential="p_f")
m_b = model.density("m_b", reference=0, unit="1", potential="p_b")
w_f, w_b = model.velocity("w_f"), model.velocity("w_b")
leak = model.reaction_rate("leak")  # from the blocks into the fissures

distortion = dev(sym(grad(u)))
in_fissures, in_blocks = m_f - alpha_f * div(u), m_b - alpha_b * div(u)

model.energy(shear=G * inner(distortion, distortion), bulk=K / 2 * div(u) ** 2)
model.energy(fissures=M_f / 2 * in_fissures**2, blocks=M_b / 2 * in_blocks**2)
model.dissipation(fissures=eta / k_f * dot(w_f, w_f) / 2, blocks=eta / k_b * dot(w_b, w_b) / 2)
model.dissipation(exchange=eta / (shape * k_b) * leak**2 / 2)
model.constraint(Dt(m_f) + div(w_f), equals=leak)
model.constraint(Dt(m_b) + div(w_b), equals=-leak)
model.pressure((alpha_f * M_f * in_fissures + alpha_b * M_b * in_blocks) / (alpha_f + alpha_b))
model.require(alpha_f + alpha_b <= 1, "the two Biot coefficients must add up to at most 1")
