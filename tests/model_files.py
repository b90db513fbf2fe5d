"""Small model files for tests."""

from click.testing import CliRunner

from modelgen.cli import main

PREAMBLE = """\
import sympy
from modelgen import *
model = Model("trial")
u = model.displacement("u")
rho = model.density("rho", reference=1)
v = model.velocity("v")
k = model.parameter("k", 2)
"""
SOUND = """\
model.energy(elastic=inner(grad(u), grad(u)), fluid=k * rho**2)
model.dissipation(darcy=rho * dot(v, v))
model.constraint(Dt(rho) + div(rho * (Dt(u) + v)))
"""


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def build(folder, text):
    """Build a model file with this text, into `folder / "out"`."""
    (folder / "trial.py").write_text(text, encoding="utf-8")
    return command("build", folder / "trial.py", "-o", folder / "out")
