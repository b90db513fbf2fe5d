"""Slips in a constraint or a supply are told at their line, with the way to write them."""

import pytest
from model_files import PREAMBLE, SOUND, build


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("model.constraint(div(u) == 0)", 2, "constraint(lhs, equals=rhs)"),
        ("model.constraint(rho >= 1)", 2, "no other inequality"),
        ("model.constraint(u)", 2, "must be a scalar"),
        ("model.constraint(div(u)); model.constraint(div(v))", 2, "another multiplier="),
        ("model.replace_constraint(div(u))", 2, "no such constraint"),
        ("model.constraint(div(u) ** 2)", 0, "has no slope at the reference state"),
        ("model.field('phi')", 2, "'phi' is in no energy term"),
        ("model.supply(v=model.up)", 2, "[sources]"),
        ("model.supply(rho=div(Dt(u)))", 2, "a scalar with no rate"),
    ],
)
def test_a_slip_is_named(tmp_path, line, status, message):
    result = build(tmp_path, PREAMBLE + SOUND + line + "\n")
    assert result.exit_code == status
    assert message in result.stderr
    assert "trial.py:11" in result.stderr
