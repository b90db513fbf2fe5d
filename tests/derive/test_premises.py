"""Each step of the derivation checks its premise, and takes the general path or refuses."""

import pytest
from model_files import PREAMBLE, SOUND, build

from modelgen import load_model
from modelgen.derive.requirements import requirements
from modelgen.derive.variation import derive_system
from modelgen.discretize.assembly import discretize

COUPLED = "model.energy(swelling=rho * div(u) / 10); "
CREEPING = (
    'e = model.internal("e"); model.energy(e=(e - div(u))**2); model.dissipation(e=Dt(e)**2); '
)
CONTENT = """\
from modelgen import *
model = Model("trial")
u, w = model.displacement("u"), model.velocity("w")
m = model.density("m", reference=0{})
model.energy(elastic=inner(grad(u), grad(u)), fluid=(m - div(u))**2)
model.dissipation(darcy=dot(w, w))
model.constraint(Dt(m) + div(w))
"""
MASS = """\
from modelgen import *
model = Model("trial")
rho, w = model.density("rho", unit="kg/m^3", potential="p"), model.velocity("w")
model.energy(fluid=model.parameter("M", 1) * rho**2)
model.dissipation(darcy=model.parameter("drag", 1) * dot(w, w))
model.constraint(Dt(rho) + div(rho * w))
"""
SOLUTE = """\
c, j = model.density("c"), model.velocity("j")
model.energy(mixing=c * log(c))
model.dissipation(drag=c * dot(j, j))
model.constraint(Dt(c) + div(c * j))
"""


def derived(folder, line):
    (folder / "trial.py").write_text(PREAMBLE + SOUND + line + "\n")
    return derive_system(load_model(folder / "trial.py").declaration())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.supply(rho=div(grad(rho)))", "grad(grad(rho)) is a second derivative"),
        ("model.supply(u=grad(div(u)))", "is a second derivative"),
        ("model.replace_constraint(Dt(rho) + div(div(grad(rho)) * v))", "is a second derivative"),
        (COUPLED + "model.supply(rho=dot(model.up, grad(rho)))", "rho may jump"),
        (COUPLED + "model.dissipation(bad=dot(grad(rho), v)**2)", "'bad': rho may jump"),
        (CREEPING + "model.supply(rho=dot(model.up, grad(e)))", "e may jump"),
        ("model.energy(bad=dot(u, grad(sympy.sign(x - 1) * rho)))", "delta function"),
        ("model.replace_constraint(Dt(rho) + div(v + sympy.sign(x - 1) * Dt(u)))", "false source"),
    ],
)
def test_a_gradient_that_would_be_taken_cell_by_cell_is_refused(tmp_path, line, message):
    result = build(tmp_path, PREAMBLE + SOUND + line + "\n")
    assert result.exit_code == 2
    assert "trial.py:11: " in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize(
    ("factor", "jumps"),
    [
        ("sympy.Heaviside(x - 1)", True),
        ("sympy.tanh(1e4 * (x - 1))", True),
        ("1 / (1 + exp(-1e4 * y))", True),
        ("div(u)", True),
        ("model.height", False),
        ("sympy.cos(x)", False),
    ],
)
def test_the_potential_is_the_unknown_where_a_density_cannot_follow_it(tmp_path, factor, jumps):
    system = derived(tmp_path, f"model.energy(added=rho * {factor})")
    assert bool(system.laws.formulation.driven) == jumps


@pytest.mark.parametrize(
    ("line", "uniform"),
    [
        ("", False),
        ("model.supply(rho=dot(model.up, grad(rho)))", True),
        ('model.constraint(div(Dt(u)) + k * div(v), multiplier="q")', True),
        ('model.constraint(k * div(Dt(u)) + div(v), multiplier="q")', False),
    ],
)
def test_a_parameter_that_is_moved_through_a_gradient_cannot_vary(tmp_path, line, uniform):
    (k,) = discretize(derived(tmp_path, line)).spec.parameters
    assert k.uniform == uniform


@pytest.mark.parametrize(
    ("carried", "is_gradient"),
    [("rho", True), ("k", True), ("rho**2", False), ("(1 + x)", False), ("sympy.sign(rho)", False)],
)
def test_there_is_a_total_stress_only_where_the_force_is_a_gradient(tmp_path, carried, is_gradient):
    system = derived(tmp_path, f"model.replace_constraint(Dt(rho) + div(v + {carried} * Dt(u)))")
    assert (system.wall_pressure is not None) == is_gradient


def test_a_negative_energy_of_gradients_is_warned_of_and_cannot_be_run(tmp_path):
    line = "model.energy(interface=-k * dot(grad(rho), grad(rho)))"
    assert "not convex in grad(rho)" in build(tmp_path, PREAMBLE + SOUND + line).stderr
    system = derived(tmp_path, line)
    (found,) = (r for r in requirements(system) if "a negative energy" in r.fault)
    assert found.value.xreplace(system.model.defaults) < 0


def test_two_fluids_must_be_convex_together(tmp_path):
    system = derived(tmp_path, SOLUTE + 'model.energy(cross=model.parameter("chi", 0) * rho * c)')
    (found,) = (r for r in requirements(system) if "rho and c together" in r.fault)
    assert found.fault.startswith("'cross'")
    # The curvatures are 2 k = 4, and 1 / c = 1.
    for chi, holds in ((2, True), (2.001, False), (-2.001, False)):
        values = {"k": 2, "c": 1, "chi": chi}
        assert (
            found.value.subs({s: values[s.name] for s in found.value.free_symbols}) >= 0
        ) == holds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CONTENT.format(""), "p has no slope in m"),
        (CONTENT.format("") + SOLUTE, "p has no slope in m"),
        (MASS, "and so no pressure"),
        (CONTENT.format(', potential="p"'), ""),
        (CONTENT.format("") + "model.pressure(2 * (m - div(u)))", ""),
    ],
)
def test_a_build_warns_where_p_is_no_pore_pressure(tmp_path, text, message):
    result = build(tmp_path, text)
    assert result.exit_code == 0
    assert message in result.stderr
    assert bool(result.stderr) == bool(message)
