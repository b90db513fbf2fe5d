"""A wrong model is refused at its file and line, with the term at fault."""

import pytest
from model_files import PREAMBLE, SOUND, build

from modelgen import Model, load_model, log
from modelgen.errors import ModelError

ENERGY, DRAG, CONSTRAINT = SOUND.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.energy(bad=grad(u))", "'bad': it must be a scalar"),
        ("model.energy(bad=rho + u)", "adds a scalar to a vector"),
        ("model.energy(bad=u * u)", "multiplies tensors"),
        ("model.energy(bad=tr(u))", "tr needs a matrix"),
        ("model.energy(bad=dot(v, v))", "'bad' holds the rate v"),
        ("model.energy(bad=rho * t)", "cannot depend on t"),
        ("model.energy(bad=rho * sympy.Symbol('w'))", "cannot depend on w"),
        ("model.energy(bad=div(grad(rho))**2)", "second derivative"),
        ("model.energy(bad=sympy.gamma(rho))", "cannot be written"),
        ("model.energy(bad=sympy.Piecewise((rho, rho > 1)))", "end it with True"),
        ("model.energy(bad='rho')", "not a number or an expression"),
        ("model.energy(rho**2)", "needs a label"),
        ("model.energy(fluid=rho)", "used twice"),
        ("model.replace_energy(fluud=rho)", "no energy term 'fluud'"),
        ("model.dissipation(bad=rho)", "holds no rate"),
        ("model.dissipation(bad=Dt(rho)**2)", "cannot hold Dt(rho)"),
        ("model.density('c')", "'c' has no constraint"),
        ("model.velocity('w')", "'w' has no dissipation"),
        ("model.temperature('T')", "no heat capacity"),
        ("model.displacement('w')", "second displacement"),
        ("model.replace_constraint(Dt(rho) + div(dot(v, v) * v))", "not linear in the rates"),
        ("model.replace_constraint(Dt(rho) + div(v), equals=rho)", "not linear in the rates"),
        ("model.replace_constraint(Dt(rho) + rho * div(v))", "conservation form"),
        ("model.constraint(div(v), equals=1)", "not linear in the rates"),
        ("model.constraint(Dt(rho) + div(v))", "two constraints"),
        ("model.parameter('rho', 1)", "used twice"),
        ("model.parameter('lambda', 1)", "cannot be used in generated code"),
        ("model.density('my rho')", "cannot be used in generated code"),
        ("model.density('p')", "reserved"),
        ("model.parameter('a', 'one')", "must be a number"),
        ("model.parameter('a', 3, range=(0, 1))", "outside its range"),
        ("model.manufactured('m', rho=1 + x)", "no value for u"),
        ("model.energy(bad=nothing)", "NameError"),
        ("model.energy(bad=", "never closed"),
    ],
)
def test_a_wrong_line_is_named(tmp_path, line, message):
    result = build(tmp_path, PREAMBLE + SOUND + line + "\n")
    assert result.exit_code == 2
    assert "trial.py:11: " in result.stderr
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("lines", "place"), [(ENERGY + DRAG, 5), (ENERGY + CONSTRAINT, 6)])
def test_what_is_missing_is_blamed_on_the_declaration_that_needs_it(tmp_path, lines, place):
    assert f"trial.py:{place}: " in build(tmp_path, PREAMBLE + lines).stderr


def test_a_file_needs_one_model(tmp_path):
    assert "has 0" in build(tmp_path, "a = 1").stderr
    assert "has 2" in build(tmp_path, PREAMBLE + "other = Model('other')").stderr


def test_extending_leaves_the_base_as_it_was():
    base = load_model("powerlaw")
    before = base.declaration()
    model = Model("changed", extends=base)
    model.replace_energy(fluid=base["rho"] * log(base["rho"]))
    model.defaults(E=7)
    assert base.declaration() == before
    assert model.declaration().free_energy.has(log)
    assert model.declaration().defaults[base["E"]] == 7.0


def test_a_model_cannot_extend_itself(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from modelgen import Model\nm = Model('loop', extends='loop')\n"
    )
    with pytest.raises(ModelError, match="extends itself"):
        load_model(tmp_path / "loop.py")
