"""What a user is told when something is missing."""

import sys
from dataclasses import replace

import pytest
from click.testing import CliRunner

from modelgen.cli import main
from modelgen.errors import InputError
from modelgen.install import require_firedrake
from modelgen.install.diagnosis import assess, check_library
from modelgen.install.probe import Installation
from modelgen.install.recipe import FIREDRAKE_VERSION

COMPLETE = Installation(FIREDRAKE_VERSION, "here", "cpython-311", [], "3.26.0", True)


@pytest.fixture
def no_firedrake(monkeypatch):
    monkeypatch.setitem(sys.modules, "firedrake", None)


def test_a_missing_firedrake_is_explained(no_firedrake):
    with pytest.raises(InputError, match="modelgen install-firedrake"):
        require_firedrake()


def test_doctor_fails_without_firedrake_and_gives_the_remedy(no_firedrake):
    result = CliRunner().invoke(main, ["doctor"])
    assert result.exit_code == 1
    assert "To mend it, run `modelgen install-firedrake`" in result.stdout
    assert "sympy" in result.stdout
    assert "Firedrake" in result.stderr


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {}),
        ({"version": "2099.4.0.dev0"}, {"Firedrake": "note"}),
        ({"version": "2026.4.1"}, {"Firedrake": "note"}),
        ({"has_mumps": False}, {"PETSc": "problem"}),
    ],
)
def test_an_incomplete_firedrake_is_noticed(change, expected):
    findings = assess(replace(COMPLETE, **change))
    assert {f.subject: f.status for f in findings if f.status != "ok"} == expected


def test_a_missing_library_comes_with_its_pip_command():
    finding = check_library("absent-library>=2")
    assert finding.status == "problem"
    assert "pip install 'absent-library>=2'" in finding.remedy
