"""What a build warns of, and what it refuses."""

import pytest
from model_files import PREAMBLE, SOUND, build

REACTION = """
a, b, r = model.density("a"), model.density("b"), model.reaction_rate("r")
RT = model.parameter("RT", 1)
model.energy(mixing={weight} * (a * log(a) + b * log(b)))
model.dissipation(kinetics={factor} * mass_action(r, backward=b))
model.constraint(Dt(a), equals=-2 * r)
model.constraint(Dt(b), equals=r)
"""
HEAT = 'T = model.temperature("T", reference=300)\n'
WITH_UNITS = """
from modelgen import *
model = Model("trial", extends="biot")
u, rho, v, G, eta, rho0 = model.symbols("u rho v G eta rho0")
"""


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("model.energy(soft=-5 * div(u)**2)", "not convex in the strain"),
        ("model.energy(soft=-3 * rho**2)", "not convex in rho"),
        ("model.energy(soft=9 * rho * div(u))", "not convex in the strain and rho"),
        (HEAT + "model.energy(soft=T * log(T))", "not concave in T"),
        ("model.dissipation(soft=-2 * dot(v, model.up)**2)", "can be negative"),
        ("model.dissipation(soft=-inner(grad(Dt(u)), grad(Dt(u))))", "can be negative"),
    ],
)
def test_thermodynamic_slips_are_warned_of_by_term(tmp_path, lines, message):
    result = build(tmp_path, PREAMBLE + SOUND + lines)
    assert result.exit_code == 0
    assert message in result.stderr
    assert "'soft'" in result.stderr


@pytest.mark.parametrize(
    ("weight", "factor", "warns"),
    [("RT", 1, True), (2, 1, True), (1, "RT", True), ("RT", "RT", False), (1, 1, False)],
)
def test_mass_action_needs_the_factor_of_the_potentials(tmp_path, weight, factor, warns):
    result = build(tmp_path, PREAMBLE + SOUND + REACTION.format(weight=weight, factor=factor))
    assert result.exit_code == 0
    assert ("'kinetics' does not give the law of mass action" in result.stderr) == warns


@pytest.mark.parametrize(
    ("energy", "status"),
    [
        ("sympy.Max(rho - 1, 0)**2", 0),
        ("sympy.Max(div(u), 0)**1.5", 0),
        ("sympy.Abs(rho - 1)**3", 0),
        ("sympy.Abs(rho - 1.1)", 2),
        ("sympy.Max(rho, 1.2)", 2),
        ("sympy.Piecewise((1, div(u) > 0.1), (0, True))", 2),
    ],
)
def test_branches_must_join_smoothly(tmp_path, energy, status):
    result = build(tmp_path, PREAMBLE + SOUND + f"model.energy(branch={energy})")
    assert result.exit_code == status
    assert ("jumps" in result.stderr) == bool(status)


def test_an_energy_must_be_finite_at_the_reference(tmp_path):
    assert (
        "not finite" in build(tmp_path, PREAMBLE + SOUND + "model.energy(bad=log(rho - 2))").stderr
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.energy(bad=eta * div(u)**2)", "is in kg m^-1 s^-1, where kg m^-1 s^-2 is needed"),
        ("model.energy(bad=G * exp(rho))", "'bad' disagree"),
        ("model.dissipation(bad=G * dot(v, v))", "'bad' disagree"),
        ("model.parameter('H', 1, unit='GPa')", "coherent SI"),
        ("model.parameter('H', 1, unit='blorps')", "not a unit"),
        ("model.energy(fine=model.parameter('H', 1) * rho**2 + G * rho / rho0 * log(rho))", None),
    ],
)
def test_dimensions(tmp_path, line, message):
    result = build(tmp_path, WITH_UNITS + line)
    assert result.exit_code == (2 if message else 0)
    assert (message or "") in result.stderr
