"""A link adds packages to a real, empty environment without displacing its own."""

import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

from modelgen.errors import InputError
from modelgen.install.installer import install_firedrake
from modelgen.install.link import Environment
from modelgen.install.probe import UnusableFiredrake, probe


@pytest.fixture
def environment(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    root = tmp_path / "my venv"
    venv.create(root, symlinks=True)
    site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(root)}))
    return Environment(root / "bin" / "python", site_packages, root / "bin")


def write(folder, **modules):
    folder.mkdir(exist_ok=True)
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(source)
    return str(folder)


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def test_the_environments_own_packages_win(environment, tmp_path):
    write(environment.site_packages, installed="origin = 'own'")
    checkout = write(tmp_path / "checkout", editable="origin = 'own'")
    (environment.site_packages / "modelgen.pth").write_text(checkout)
    theirs = "origin = 'linked'"
    donor = write(tmp_path / "donor", installed=theirs, editable=theirs, extra=theirs)
    code = "import installed, editable, extra; print(installed.origin,editable.origin,extra.origin)"
    with environment.linking([donor]):
        pass
    assert output(environment.python, "-c", code) == "own own linked"


@pytest.mark.parametrize("linked_before", [False, True])
def test_a_link_that_fails_is_undone(environment, tmp_path, linked_before):
    if linked_before:
        with environment.linking([write(tmp_path / "former")]):
            pass
    show_path = (environment.python, "-c", "import sys; print(sys.path)")
    before = output(*show_path)
    broken = write(tmp_path / "broken", firedrake="raise ImportError('libmpi.so is missing')")
    with (
        pytest.raises(UnusableFiredrake, match=r"^ImportError: libmpi\.so is missing$"),
        environment.linking([broken]),
    ):
        probe(environment.python)
    assert output(*show_path) == before


def test_linked_commands_run_in_the_receiving_environment(environment, tmp_path):
    donor = write(tmp_path / "donor", tool="import sys\ndef main(): print(sys.prefix, sys.argv[1])")
    record = tmp_path / "donor" / "firedrake-1.dist-info"
    record.mkdir()
    (record / "entry_points.txt").write_text("[console_scripts]\nfiredrake-tool = tool:main\n")
    with environment.linking([donor]):
        environment.add_firedrake_commands([donor])
    assert output(environment.scripts / "firedrake-tool", "a b") == f"{tmp_path / 'my venv'} a b"


def test_a_named_python_must_have_firedrake(environment, tmp_path):
    with pytest.raises(InputError, match="No module named 'firedrake'"):
        install_firedrake(environment, source=str(environment.python))
    with pytest.raises(InputError, match="No such file"):
        install_firedrake(environment, source=str(tmp_path / "absent"))
