"""The installer carries a real Firedrake into an environment that has nothing."""

import sys
import sysconfig
import venv
from pathlib import Path

from modelgen.install.installer import install_firedrake
from modelgen.install.link import Environment
from modelgen.install.probe import probe


def test_a_working_firedrake_is_linked_and_not_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("MODELGEN_CACHE_DIR", str(tmp_path / "cache"))
    root = tmp_path / "venv"
    venv.create(root, symlinks=True)
    site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(root)}))
    environment = Environment(root / "bin" / "python", site_packages, root / "bin")

    linked = install_firedrake(environment, source=sys.executable)

    assert probe(environment.python) == linked
    assert (root / "bin" / "firedrake-clean").exists()
    assert not (tmp_path / "cache").exists()
