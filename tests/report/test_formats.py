"""The derivation in each format."""

import json
import re
from xml.etree import ElementTree

import pytest
import sympy
from model_files import PREAMBLE, SOUND, command

import modelgen

HOSTILE = r"<script>alert(1)</script> \input{secret} 100% $x_1$ & {{ 7 * 7 }} | é"


@pytest.fixture
def hostile(tmp_path):
    text = f"{HOSTILE!r}\n{PREAMBLE}{SOUND}w = model.parameter('w', 1, doc={HOSTILE!r})\n"
    (tmp_path / "trial.py").write_text(
        text + f"model.energy(**{{{HOSTILE!r}: w * rho**3}})", "utf-8"
    )
    return lambda form: command("derive", tmp_path / "trial.py", "--format", form).stdout


def test_json_is_in_sympys_syntax_and_the_models_names():
    data = json.loads(command("derive", "powerlaw", "--format", "json").stdout)
    M, gamma, rho = symbols = sympy.symbols("M gamma rho", positive=True)
    names = {symbol.name: symbol for symbol in symbols}
    assert (sympy.sympify(data["pressure"], names) - M * (gamma - 1) * rho**gamma).simplify() == 0
    assert (
        sympy.sympify(data["potentials"]["rho"], names) - M * gamma * rho ** (gamma - 1)
    ).simplify() == 0


def test_json_writes_out_a_potential_with_gradients():
    data = json.loads(command("derive", "cahn_hilliard", "--format", "json").stdout)
    assert "div(kappa*grad(c))" in data["potentials"]["c"]
    assert "mu_c" not in data["pressure"]


def test_html_is_one_offline_file_with_declaration_and_code_beside_each_law():
    page = command("derive", "thermal", "--format", "html").stdout
    assert not re.search(r"\b(src|href)=\"[^#]", page)
    (law,) = (part for part in page.split("<article>") if "<h3>Chemical potential of rho" in part)
    assert "model.replace_energy(fluid=" in law
    assert "def mu_rho_of(" in law
    formulas = re.findall(r"<math.*?</math>", page, re.DOTALL)
    assert len(formulas) > 40
    assert not any(
        "\\" in "".join(ElementTree.fromstring(formula).itertext()) for formula in formulas
    )


def test_text_from_a_model_stays_text(hostile):
    assert "<script>" not in hostile("html")
    assert "&lt;script&gt;" in hostile("html")
    assert r"\input" not in hostile("latex")
    assert r"100\% \$x\_1\$ \&" in hostile("latex")
    assert r"\<script\>" in hostile("markdown")
    assert HOSTILE in hostile("text")


def test_a_notebook_gets_typeset_equations():
    latex = modelgen.equations("ideal_gas")._repr_latex_()
    assert r"\partial_t \rho + \nabla\cdot \boldsymbol{J}_{\rho} = 0" in latex
