"""Generated code is deterministic, clean, and says what its expressions say."""

import ast
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from expressions import a, b, random_expression, random_values, u, value_of
from model_files import PREAMBLE, SOUND, build, command
from pytest import approx

from modelgen import grad
from modelgen.emit.layout import WIDTH, statement
from modelgen.emit.printer import Printer
from modelgen.tensor.calculus import partial

HOSTILE = '""" \' \\ {{ 7 * 7 }} {% raw %}\nimport os # é α' + " long" * 40


@pytest.mark.parametrize("seed", range(20))
def test_printed_code_has_the_value_of_its_expression(seed):
    random = np.random.default_rng(seed)
    expr, values = partial(random_expression(random, 0, 4) / 3, a), random_values(random, 3)
    gradients = {id(values[f]): values[grad(f)] for f in (u, a)}
    space = SimpleNamespace(
        identity=np.eye(3), up=np.eye(3)[2], tensor=lambda e: np.array([*e, 0, 0][:3])
    )
    names = {
        **{str(f): values[f] for f in (u, a, b)},
        "P": SimpleNamespace(space=space),
        "grad": lambda f: gradients[id(f)],
        "div": lambda f: np.trace(gradients[id(f)]),
        "sym": lambda m: (m + m.T) / 2,
        "tr": np.trace,
        "dot": np.dot,
        "outer": np.outer,
        "transpose": np.transpose,
        "inner": lambda m, n: np.sum(m * n),
        "det": np.linalg.det,
        "inv": np.linalg.inv,
        "ln": np.log,
        "tanh": np.tanh,
        "sqrt": np.sqrt,
        "cofactor": lambda m: np.linalg.det(m) * np.linalg.inv(m).T,
    }
    code = statement("result = ", Printer({}, ()).data(expr))
    exec(code, names)
    assert names["result"] == approx(value_of(expr, values, 3), rel=1e-10)
    assert max(map(len, code.splitlines())) <= WIDTH


def lint(folder):
    arguments = ["check", "--isolated", "--select", "E,F,W", "--line-length", "100", str(folder)]
    result = subprocess.run(
        [sys.executable, "-m", "ruff", *arguments], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    "names",
    [
        ("grad", "dx", "step", "P"),
        ("stress_of", "mu_rho", "I", "l"),
        ("test", "test_old", "Forms", "dataclass"),
        ("midpoint", "ln", "state", "float"),
    ],
)
def test_names_that_generated_code_uses_itself_are_free_to_take(tmp_path, names):
    text = PREAMBLE + SOUND.replace("rho**2", "rho * log(rho)")
    for old, new in zip(("u", "rho", "v", "k"), names, strict=True):
        text = text.replace(f'("{old}"', f'("{new}"')
    assert build(tmp_path, text).exit_code == 0
    lint(tmp_path / "out")


def test_text_from_a_model_stays_text(tmp_path):
    text = f"{HOSTILE!r}\n{PREAMBLE}{SOUND}w = model.parameter('w', 1, doc={HOSTILE!r})\n"
    assert build(tmp_path, text + f"model.energy(**{{{HOSTILE!r}: w * rho**3}})").exit_code == 0
    lint(tmp_path / "out")
    tree = ast.parse((tmp_path / "out" / "trial.py").read_text())
    assert ast.get_docstring(tree).split()[:9] == HOSTILE.split()[:9]
    assert HOSTILE in [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    assert not any(
        isinstance(node, ast.Import) and node.names[0].name == "os" for node in ast.walk(tree)
    )


def test_output_does_not_depend_on_the_hash_seed(tmp_path):
    models = ["thermal", "thermal_reactive", "van_der_waals"]
    for seed in "12":
        arguments = [sys.executable, "-m", "modelgen", "build", *models, "-o", tmp_path / seed]
        subprocess.run(arguments, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
    for name in models:
        assert (tmp_path / "1" / f"{name}.py").read_text() == (
            tmp_path / "2" / f"{name}.py"
        ).read_text()


def test_check_writes_nothing_and_fails_if_stale(tmp_path):
    assert command("build", "solid", "-o", tmp_path, "--check").exit_code == 1
    assert not list(tmp_path.iterdir())
    command("build", "solid", "-o", tmp_path)
    assert command("build", "solid", "-o", tmp_path, "--check").exit_code == 0
    (tmp_path / "solid.py").write_text(
        (tmp_path / "solid.py").read_text().replace("2 * P.mu", "P.mu")
    )
    assert command("build", "solid", "-o", tmp_path, "--check").exit_code == 1


def test_a_build_never_replaces_a_model(tmp_path):
    (tmp_path / "trial.py").write_text(PREAMBLE + SOUND)
    assert command("build", tmp_path / "trial.py", "-o", tmp_path).exit_code == 2
    assert (tmp_path / "trial.py").read_text() == PREAMBLE + SOUND


@pytest.mark.parametrize(
    "lines",
    [
        "model.energy(hard=inner(grad(u), grad(u)) ** 1.5)",
        "model.energy(rubber=k * det(Identity + grad(u)) - k * log(det(Identity + grad(u))))",
        "model.energy(cubic=-rho * log((5 + (1 + sqrt(2)) * rho) / (5 + (1 - sqrt(2)) * rho)))",
        "model.replace_dissipation(darcy=dot(v, dot(inv(as_tensor([[k, 1], [1, 3]])), v)))",
    ],
)
def test_awkward_terms_build(tmp_path, lines):
    assert build(tmp_path, PREAMBLE + SOUND + lines).exit_code == 0
    assert "nan" not in (tmp_path / "out" / "trial.py").read_text().split()
    lint(tmp_path / "out")


def test_the_power_law_reads_in_order():
    lines = (Path(__file__).parents[2] / "generated" / "powerlaw.py").read_text().splitlines()
    names = [line[4:].partition("(")[0] for line in lines if line.startswith("def ")]
    assert names.index("p_of") < names.index("weak_form") < names.index("wall_terms")
    assert names.index("wall_terms") < names.index("requirements")
