"""What all commands share: help, light start-up, and plain errors and warnings."""

import subprocess
import sys
import warnings

import click
import pytest
from click.testing import CliRunner

from modelgen.cli import CommandLine, main
from modelgen.errors import CaseError, ModelWarning, SolveError


def invoke(callback):
    return CliRunner().invoke(CommandLine(commands=[click.Command("x", callback=callback)]), ["x"])


@pytest.mark.parametrize(("error", "status"), [(CaseError, 2), (SolveError, 1)])
def test_an_error_is_one_line_and_an_exit_status(error, status):
    def fail():
        raise error("the cause")

    result = invoke(fail)
    assert (result.exit_code, result.stdout, result.stderr) == (status, "", "error: the cause\n")


def test_a_model_warning_is_one_line():
    result = invoke(lambda: warnings.warn("not convex", ModelWarning, stacklevel=1))
    assert (result.exit_code, result.stderr) == (0, "warning: not convex\n")


@pytest.mark.parametrize("name", main.list_commands(click.Context(main)))
def test_every_command_has_an_example(name):
    help_text = CliRunner().invoke(main, [name, "--help"]).stdout
    assert f"modelgen {name}" in help_text


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "modelgen", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"firedrake", "jinja2", "matplotlib", "numpy", "pint", "sympy"}
