"""`modelgen verify` passes sound modules, and fails corrupted ones."""

import pytest
from model_files import command

from modelgen.api.pipeline import generate
from modelgen.declare.loader import load_model

# The sealed box runs under this scheme too, so they share their kernels.
QUICK = ("--dimension", 1, "--scheme", "exact")
# A parameter of a module is replaced by another value. No layout of the module matters to that.
CORRUPTION = """
import dataclasses

def corrupted(scheme):
    def forms(step, test, P):
        return scheme(step, test, dataclasses.replace(P, {name}=1.05 * P.{name}))
    return forms

{scheme} = corrupted({scheme})
"""


def failed_checks(output):
    return {line.split("   ")[0] for line in output.splitlines() if line.endswith("FAILED")}


@pytest.mark.parametrize(
    ("model", "checks"),
    [
        ("cahn_hilliard", ["mu_c", "energy law", "mass kept"]),
        ("thermal_biot", ["energy ledger", "energy kept", "entropy"]),
        ("von_mises", ["plastic", "energy law"]),
    ],
)
def test_a_sound_model_passes(model, checks, tmp_path):
    result = command("verify", model, *QUICK, "--plot", tmp_path / "orders.png")
    assert result.exit_code == 0, result.output
    for check in ("order in space", "order in time", "order at an interface", *checks):
        assert check in result.stdout
    assert (tmp_path / "orders.png").stat().st_size > 1e4


@pytest.mark.parametrize(
    ("model", "scheme", "name", "check"),
    [
        ("cahn_hilliard", "exact", "mobility", "order in space, exact"),
        ("von_mises", "implicit", "strength", "order at an interface"),
    ],
)
def test_a_law_that_is_five_percent_off_fails(tmp_path, model, scheme, name, check):
    source = generate(load_model(model)) + CORRUPTION.format(scheme=scheme, name=name)
    (tmp_path / "corrupted.py").write_text(source)
    result = command("verify", model, *QUICK, "--module", tmp_path / "corrupted.py")
    assert result.exit_code == 1
    assert check in failed_checks(result.stdout), result.output
