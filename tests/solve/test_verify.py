"""`modelgen verify` passes sound modules, and fails corrupted ones."""

from pathlib import Path

import pytest
from model_files import command

GENERATED = Path(__file__).parents[2] / "generated"
QUICK = ("--dimension", 1, "--scheme", "midpoint")


@pytest.mark.parametrize("model", ["biot", "brinkman", "cahn_hilliard"])
def test_a_sound_model_passes(model, tmp_path):
    result = command("verify", model, *QUICK, "--plot", tmp_path / "orders.png")
    assert result.exit_code == 0, result.output
    for check in ("order in space", "order in time", "energy law", "mass kept"):
        assert check in result.stdout
    assert (tmp_path / "orders.png").stat().st_size > 1e4


@pytest.mark.parametrize(
    ("right", "wrong", "check"),
    [
        ("return P.K - 2 * P.G / 3", "return P.K + 2 * P.G / 3", "order in space"),
        ("return -P.k * P.rho0", "return -1.05 * P.k * P.rho0", "order in space"),
    ],
)
def test_a_corrupted_module_fails(tmp_path, right, wrong, check):
    source = (GENERATED / "biot.py").read_text()
    assert right in source
    (tmp_path / "biot.py").write_text(source.replace(right, wrong))
    result = command("verify", "biot", *QUICK, "--module", tmp_path / "biot.py")
    assert result.exit_code == 1
    assert any(line.startswith(check) and "FAILED" in line for line in result.stdout.splitlines())
