"""Modules of the first release keep running, and scripts written for them run on today's.

The files in released/ are as that release generated them, and are never regenerated.
"""

import inspect
import re
import sys
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path

import firedrake as fd
import numpy as np
import pytest
from pyadjoint import pause_annotation, set_working_tape
from pytest import approx
from shipped import CASES, module, solve

import modelgen
from modelgen.runtime import Space, Step

HERE = Path(__file__).parent
POINT = (0.3, 0.6)


@pytest.fixture
def released(monkeypatch):
    def load(name):
        loader = SourceFileLoader(f"released_{name}", str(HERE / "released" / f"{name}.py.txt"))
        found = module_from_spec(spec_from_loader(loader.name, loader))
        monkeypatch.setitem(sys.modules, loader.name, found)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        loader.exec_module(found)
        return found

    return load


@pytest.fixture(scope="module")
def mesh():
    return fd.UnitSquareMesh(1, 1)


def sloping(mesh, rank, seed):
    """A field near 1 that is linear in space, so that UFL can evaluate a form without a kernel."""
    random, (x, y) = np.random.default_rng(seed), fd.SpatialCoordinate(mesh)
    parts = [1 + a + b * x + c * y for a, b, c in random.uniform(-0.2, 0.2, (2, 3)).tolist()]
    return fd.as_vector(parts) if rank else parts[0]


def at_point(value):
    if isinstance(value, fd.Form):
        return sum(at_point(integral.integrand()) for integral in value.integrals())
    value = fd.as_ufl(value)
    return np.array([value[index](POINT) if index else value(POINT) for index in indices(value)])


def indices(value):
    return np.ndindex(value.ufl_shape)


def test_a_released_module_gives_the_answer_of_a_fresh_one(released):
    old = modelgen.run(released("biot"), CASES / "terzaghi.toml").history
    new = solve("biot", "terzaghi").history
    for column in ("base.p", "energy", "dissipated", "work"):
        assert old[column] == approx(new[column], rel=1e-7), column


@pytest.mark.parametrize("name", ["biot", "powerlaw", "thermal"])
@pytest.mark.parametrize("scheme", ["midpoint", "implicit", "exact"])
def test_a_scheme_takes_the_same_arguments_and_gives_the_same_form(released, mesh, name, scheme):
    def residual(generated):
        fields = list(enumerate((*generated.SPEC.fields, *generated.SPEC.projections)))
        new, old, test = (
            {field.name: sloping(mesh, field.rank, [level, seed]) for seed, field in fields}
            for level in range(3)
        )
        step = Step(new=new, old=old, weight=3.0)
        forms = getattr(generated, scheme)(step, test, generated.Parameters(Space(mesh)))
        return {field: at_point(form) for field, form in forms.residual.items()}, forms.total

    (expected, whole), (found, total) = residual(released(name)), residual(module(name))
    assert found == {field: approx(value, rel=1e-9) for field, value in expected.items()}
    assert at_point(total) == approx(at_point(whole), rel=1e-9)


@pytest.mark.parametrize("name", ["biot", "powerlaw", "thermal"])
def test_a_law_keeps_its_name_its_arguments_and_its_value(released, mesh, name):
    old, new = released(name), module(name)
    laws = [law for law in vars(old) if law.endswith("_of")]
    assert "p_of" in laws
    for law in laws:
        *names, _ = inspect.signature(getattr(old, law)).parameters
        assert inspect.signature(getattr(new, law)) == inspect.signature(getattr(old, law))
        ranks = (bool(re.fullmatch(r"u|q|(u|force|flow)_\w+", name)) for name in names)
        values = [sloping(mesh, rank, seed) for seed, rank in enumerate(ranks)]
        before, after = (getattr(m, law)(*values, m.Parameters(Space(mesh))) for m in (old, new))
        assert at_point(after) == approx(at_point(before), rel=1e-9), law
    assert new.FINGERPRINT == old.FINGERPRINT
    assert new.PRESETS.keys() >= old.PRESETS.keys()


def test_the_page_on_generated_modules():
    page = (HERE.parents[1] / "docs" / "generated.md").read_text("utf-8")
    source = (HERE.parents[1] / "generated" / "powerlaw.py").read_text("utf-8")
    scripts = {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        if code.startswith(("def ", "    ")):
            assert code in source
        else:
            with set_working_tape():
                exec(code, scripts)
    assert {"slope", "stepper"} <= scripts.keys()


def test_a_script_that_an_earlier_release_taught():
    """It solves the forms alone: a gas evens out in a column, which is then pressed and drained."""
    gas, mesh = module("ideal_gas"), fd.UnitIntervalMesh(20)
    space = fd.VectorFunctionSpace(mesh, "CG", 2) * fd.FunctionSpace(mesh, "CG", 1)
    new, old = fd.Function(space), fd.Function(space)
    new.sub(1).interpolate(1 + 0.1 * fd.cos(fd.pi * fd.SpatialCoordinate(mesh)[0]))
    levels = (fd.split(new), fd.split(old), fd.TestFunctions(space))
    after, before, test = (dict(zip(("u", "rho"), parts, strict=True)) for parts in levels)
    parameters = gas.Parameters(Space(mesh), kappa=fd.Constant(2))
    forms = gas.implicit(Step(new=after, old=before, weight=fd.Constant(10)), test, parameters)
    loaded = forms.total + 0.01 * test["u"][0] * fd.ds(2)
    conditions = [fd.DirichletBC(space.sub(0), 0, 1), fd.DirichletBC(space.sub(1), 1, 2)]
    for _ in range(80):
        old.assign(new)
        fd.solve(loaded == 0, new, conditions)
    settlement = -new.sub(0).dat.data_ro.min()
    assert settlement == approx(0.01 / (parameters.lam + 2 * parameters.mu), rel=1e-3)


def test_the_readme(tmp_path, monkeypatch):
    page = (HERE.parents[1] / "README.md").read_text("utf-8")
    model, script = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "model.py").write_text(model)
    monkeypatch.setitem(sys.modules, "gas", modelgen.build(tmp_path / "model.py"))
    with set_working_tape():
        try:
            exec(script, found := {})
        finally:
            pause_annotation()
    assert found["settlement"] > 0 > found["slope"].dat.data_ro[0]


@pytest.mark.parametrize("flows", [True, False])
def test_a_script_gets_what_the_model_supplies(mesh, flows):
    """Nothing else moves a uniform density, so its residual is its rate less its supply."""
    model = modelgen.Model("fed")
    c, j = model.density("c", reference=1), model.velocity("j") if flows else None
    model.energy(stored=c**2 / 2)
    if flows:
        model.dissipation(drag=modelgen.dot(j, j) / 2)
    model.constraint(modelgen.Dt(c) + (modelgen.div(j) if flows else 0))
    model.supply(c=5 * c)
    fed, one = modelgen.build(model), fd.Constant(1.0)
    step = Step(new={"c": 3 * one}, old={"c": one}, weight=1.0)
    forms = fed.implicit(step, {"c": one}, fed.Parameters(Space(mesh)))
    assert at_point(forms.total) == approx(2 - 15)
    assert at_point(forms.unsupplied) == approx(2)
