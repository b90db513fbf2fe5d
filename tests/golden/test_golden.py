"""Each shipped model's derivation and module are what is committed. `make golden` renews them."""

import warnings
from pathlib import Path

import pytest

from modelgen import load_model
from modelgen.api.catalogue import cases_for, shipped_models
from modelgen.api.pipeline import checked_system
from modelgen.case import load_case
from modelgen.discretize.assembly import discretize
from modelgen.emit.module import emit_module
from modelgen.report import render

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", shipped_models())
def test_a_shipped_model(name, request):
    with warnings.catch_warnings(action="error"):
        system = checked_system(load_model(name))
    program, text, golden = discretize(system), render(system, "text"), HERE / f"{name}.txt"
    if request.config.getoption("--renew-golden"):
        golden.write_text(text, "utf-8")
    assert text == golden.read_text("utf-8")
    assert emit_module(program) == (HERE.parents[1] / "generated" / f"{name}.py").read_text("utf-8")
    assert load_case(cases_for(name)[0], program.spec).time.end > 0
