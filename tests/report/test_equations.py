"""The report says what a textbook would, and says it early."""

import re
from functools import cache
from pathlib import Path

import pytest
from model_files import PREAMBLE, SOUND, command

from modelgen.api.catalogue import shipped_models

GOLDEN = Path(__file__).parents[1] / "golden"
# What a terminal shows at once.
SCREEN = 50


@cache
def report(model):
    result = command("derive", model)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def section(text, title):
    """A section's text on one line."""
    return " ".join(re.split(r"\n\S[^\n]*\n-{4,}\n", text.partition(f"\n{title}\n")[2])[0].split())


def trial(tmp_path, lines):
    (tmp_path / "trial.py").write_text(PREAMBLE + SOUND + lines)
    return report(tmp_path / "trial.py")


@pytest.mark.parametrize(
    ("model", "title", "equation"),
    [
        ("powerlaw", "Final system", "(1) α ∇p - ∇·(λ (∇·u) I + 2 μ ε(u)) = 0"),
        ("powerlaw", "Final system", "(2) ∂t ρ + ∇·(α ρ ∂t u - κ ∇p) = 0"),
        ("powerlaw", "Final system", "(3) p = M (γ - 1) ρ^γ"),
        ("powerlaw", "Constitutive laws", "Π = α (p - p_0)"),
        ("powerlaw", "Constitutive laws", "p_0 = M (γ - 1)"),
        ("powerlaw", "Linear limit", "α ∇·∂t u - κ ∇²p = 0"),
        ("powerlaw", "Discrete energy law", "M (ρ^γ - (ρⁿ)^γ) / (ρ - ρⁿ)"),
        ("ground", "Final system", "(1 / M) ∂t p + α ∂t ∇·u - ∇·((k / η) (g ρ_w e_up + ∇p)) = 0"),
        ("ground", "Constitutive laws", "σ_eff = α p I + σ"),
        ("cahn_hilliard", "Boundary terms", "ξ_c·n = 0"),
        ("thermal", "Boundary terms", "inflow = -q·n"),
    ],
)
def test_a_law_is_printed_plainly(model, title, equation):
    assert equation in section(report(model), title)


def test_the_first_screen_ends_with_the_final_equations():
    screen = "\n".join(report("powerlaw").splitlines()[:SCREEN])
    assert re.findall(r"\((\d)\)  ", screen.partition("Parameters and symbols")[0]) == list("123")


@pytest.mark.parametrize("name", shipped_models())
def test_equations_are_numbered_in_turn_and_hold_nothing_meant_for_the_computer(name):
    text = (GOLDEN / f"{name}.txt").read_text("utf-8")
    numbers = list(map(int, re.findall(r"^ +\((\d+)\)  ", text, re.MULTILINE)))
    assert numbers == list(range(1, len(numbers) + 1)) != []
    assert not re.search(r"(slope|positive|reciprocal|difference|uniform|mean_value)\(", text)


def test_a_supply_is_declared_and_is_the_right_side(tmp_path):
    text = trial(tmp_path, "model.supply(rho=3 - rho**2)")
    assert "S_ρ = 3 - ρ^2" in section(text, "Declared terms")
    assert ") = 3 - ρ^2" in section(text, "Final system")
    assert "∂t ρ + ∇·J_ρ = S_ρ" in section(text, "Balances")


def test_a_threshold_is_an_inequality(tmp_path):
    lines = (
        "e = model.internal('e')\nmodel.energy(slip=(div(u) - e) ** 2 / 2)\n"
        "model.dissipation(friction=3 * abs(Dt(e)))"
    )
    final = section(trial(tmp_path, lines), "Final system")
    assert "|X_e| ≤ 3" in final
    assert "X_e = ∇·u - e" in final


def test_latex_numbers_the_equations_as_the_text_does():
    latex = command("derive", "thermal", "--format", "latex").stdout
    numbers = re.findall(r"^ +\((\d+)\)  ", report("thermal"), re.MULTILINE)
    assert latex.count(r"\begin{equation}") == len(numbers)
    for row in latex.split("\\\\\n"):
        assert row.count(r"\left") == row.count(r"\right")
