"""A kept module is used only while it is what a build would give."""

import shutil
from pathlib import Path

import pytest
from model_files import PREAMBLE, SOUND

from modelgen.api import module_cache, pipeline
from modelgen.api.module_cache import built
from modelgen.errors import ModelWarning

DRY = """
from modelgen import Model, grad, inner
model = Model("dry")
u = model.displacement("u")
model.energy(elastic=model.parameter("stiffness", {}) * inner(grad(u), grad(u)))
"""


@pytest.fixture(autouse=True)
def builds(tmp_path, monkeypatch):
    """Work in an empty folder with an empty cache, and list the models that are derived."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MODELGEN_CACHE_DIR", str(tmp_path / "cache"))
    names, generate = [], pipeline.generate
    monkeypatch.setattr(pipeline, "generate", lambda m: names.append(m.name) or generate(m))
    return names


def test_a_model_is_derived_once_and_warns_each_time(builds):
    Path("a.py").write_text(PREAMBLE + SOUND + "model.energy(soft=-3 * rho**2)")
    results = []
    for _ in range(2):
        with pytest.warns(ModelWarning, match="not convex in rho"):
            results.append(built("a.py"))
    assert results[0] == results[1]
    assert builds == ["trial"]


@pytest.mark.parametrize("base", ['extends="solid"', '"solid"', 'extends="sol" + "id"'])
def test_a_base_may_appear_and_change(base):
    Path("a.py").write_text(f'from modelgen import Model\nmodel = Model("a", {base})')
    assert "stiffness: float" not in built("a").source
    for value in (17.5, 19.5):
        Path("solid.py").write_text(DRY.format(value))
        assert f"stiffness: float = parameter({value}" in built("a").source


@pytest.mark.parametrize(
    "reading",
    [
        "from neighbour import value",
        "value = float(open('number').read())",
        "import numpy\nvalue = float(numpy.loadtxt('number'))",
        "import os\nvalue = float(os.environ['NUMBER'])",
    ],
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_what_a_model_reads_may_change(reading, monkeypatch):
    Path("a.py").write_text(reading + DRY.format("value"))
    for value in (17.5, 119.5):
        Path("neighbour.py").write_text(f"value = {value}")
        Path("number").write_text(str(value))
        monkeypatch.setenv("NUMBER", str(value))
        assert f"stiffness: float = parameter({value}" in built("a").source


def test_another_modelgen_or_a_damaged_entry_derives_again(builds, tmp_path, monkeypatch):
    templates = shutil.copytree(module_cache.templates_directory(), tmp_path / "templates")
    monkeypatch.setattr(module_cache, "templates_directory", lambda: templates)
    first = built("solid")
    (entry,) = Path("cache/modules").iterdir()
    entry.write_text('{"name": ')
    assert built("solid") == first
    (templates / "solver.py.jinja").write_text("changed")
    assert built("solid") == built("solid")
    assert len(builds) == 3


def test_a_cache_that_cannot_be_written_is_done_without():
    Path("cache").touch()
    assert built("solid").name == "solid"
