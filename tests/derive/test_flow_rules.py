"""Which dissipations are accepted, and what is derived from them."""

import pytest
from model_files import build, command

from modelgen import load_model
from modelgen.derive.internal import prestress_energy
from modelgen.tensor.algebra import Tr, inner
from modelgen.tensor.symbols import prestress

SOLID = """\
import sympy
from modelgen import *
model = Model("trial")
k = model.parameter("k", 2)
u, e = model.displacement("u"), model.internal("e", shape="symmetric")
a = model.internal("a")
elastic = sym(grad(u)) - e - a * Identity / 3
model.energy(all=inner(elastic, elastic) + k * tr(elastic)**2 + k * inner(e, e))
model.dissipation(drag=Dt(a)**2)
"""


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("sqrt(norm(Dt(e)))", "convex only above 1"),
        ("log(1 + inner(Dt(e), Dt(e)))", "is not convex"),
        ("norm(dev(Dt(e))) + tr(Dt(e))**2", "norm(force) <= strength"),
        ("norm(dev(Dt(e)))**1.2 + tr(Dt(e))**2", "infinitely viscous at rest"),
        ("norm(Dt(e))**1.2 + norm(Dt(e))**1.5", "infinitely viscous at rest"),
        ("dual(Dt(e), lambda f: sqrt(norm(f)))", "not convex in the force"),
        ("dual(Dt(e), lambda f: norm(f))", "corner at zero force"),
        ("dual(Dt(e), lambda f: norm(f) >= k)", "criterion that is not convex"),
        ("dual(Dt(e), lambda f: (norm(f) <= k) & (tr(f) <= 1))", "one inequality"),
        (
            "dual(Dt(e), lambda f: sympy.Piecewise((0, norm(f) < k), (sympy.oo, True)))",
            "inequality",
        ),
        ("dual(Dt(e), lambda f: f)", "scalar function of the force"),
        ("dual([Dt(e), Dt(a)], lambda f, g: norm(f) <= k)", "force on Dt(a)"),
        ("dual(Dt(e), lambda f: norm(f)**3) + norm(Dt(e))", "one dual for both"),
        ("norm(Dt(e)) + dual(Dt(e), lambda f: norm(f) <= k)", "one dual for both"),
        ("dual(Dt(e), lambda f: norm(f)**3)**2", "only as a summand"),
        ("dual(e, lambda f: norm(f)**3) + inner(Dt(e), Dt(e))", "Is a Dt missing"),
    ],
)
def test_a_dissipation_that_cannot_be_solved_is_refused_with_the_way_out(tmp_path, term, message):
    result = build(tmp_path, f"{SOLID}model.dissipation(bad={term})\n")
    assert result.exit_code == 2
    assert "trial.py:10: " in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize(
    "term",
    [
        "(1 + k) * norm(Dt(e))**1.2",
        "(1 + k) * dual(Dt(e), lambda f: norm(f)**3)",
        "norm(Dt(e)) + norm(Dt(e))**(1 + k) + inner(Dt(e), Dt(e))",
        "sympy.cosh(tr(Dt(e))) + norm(dev(Dt(e)))**3",
    ],
)
def test_what_is_accepted(tmp_path, term):
    result = build(tmp_path, f"{SOLID}model.dissipation(good={term})\n")
    assert (result.exit_code, result.stderr) == (0, "")


def test_an_initial_stress_drives_what_is_in_series_with_the_skeleton(tmp_path):
    (tmp_path / "trial.py").write_text(f"{SOLID}model.dissipation(slip=norm(Dt(e)))\n")
    model = load_model(tmp_path / "trial.py")
    expected = -inner(prestress, model["e"]) - model["a"] * Tr(prestress) / 3
    assert prestress_energy(model.declaration()) == expected
    assert prestress_energy(load_model("viscoelastic").declaration()) == 0


def test_the_report_does_not_say_that_a_yielding_force_is_zero():
    final = command("derive", "von_mises").stdout.partition("Final system")[2]
    assert "strength" in final.partition("Boundary terms")[0]
