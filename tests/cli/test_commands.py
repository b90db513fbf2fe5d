"""The commands that need no Firedrake."""

import subprocess
import sys

import pytest
from model_files import command

from modelgen.cli import main


@pytest.mark.parametrize("name", main.list_commands(None))
def test_every_command_has_help_with_an_example(name):
    assert f"modelgen {name}" in command(name, "--help").stdout.partition("Example")[2]


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from modelgen.cli import main; main.list_commands(None); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numpy", "sympy", "firedrake", "jinja2", "matplotlib"} & set(loaded.split())


@pytest.mark.parametrize("source", [[], ["--from", "thermal"]])
def test_new_writes_a_model_that_builds_and_overwrites_nothing(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    assert command("new", "soil", *source).exit_code == 0
    assert command("build", "soil.py").exit_code == 0
    assert (tmp_path / "generated" / "soil.py").exists()
    assert (tmp_path / "soil.toml").read_text().startswith("# For soil:")
    assert command("new", "soil").exit_code == 2
    assert command("new", "my soil").exit_code == 2


def test_an_unknown_model_lists_the_shipped_ones():
    result = command("derive", "nothing")
    assert result.exit_code == 2
    assert "powerlaw" in result.stderr
    assert "terzaghi" in command("models").stdout


def test_a_generated_module_is_not_taken_for_its_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("build", "solid", "-o", ".").exit_code == 0
    assert command("derive", "solid").exit_code == 0
    result = command("derive", "solid.py")
    assert result.exit_code == 2
    assert "is a generated module" in result.stderr
