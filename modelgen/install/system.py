"""System packages, on Debian, Ubuntu and their derivatives."""

import os
import platform
import shutil
import subprocess

from modelgen.errors import ModelgenError
from modelgen.install import INSTRUCTIONS_URL
from modelgen.install.recipe import Step


def require_debian() -> None:
    """Point to Firedrake's own instructions on a system that the recipe does not cover."""
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        release = {}
    family = f"{release.get('ID', '')} {release.get('ID_LIKE', '')}".split()
    if not {"debian", "ubuntu"}.intersection(family):
        raise ModelgenError(
            "modelgen builds Firedrake only on Debian and Ubuntu, and this is "
            f"{release.get('PRETTY_NAME', platform.system())}. Follow {INSTRUCTIONS_URL}, then "
            "run `modelgen install-firedrake --from PYTHON` with the Python of that installation."
        )


def missing_packages(packages: list[str]) -> list[str]:
    """Return those of `packages` that are not fully installed."""
    query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n", *packages]
    lines = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    return [package for package in packages if f"{package} installed" not in lines]


def package_step(packages: list[str]) -> Step:
    """Return the step that installs `packages`. sudo asks for its password here, up front."""
    prefix = [*_become_root(packages), "env", "DEBIAN_FRONTEND=noninteractive"]
    apt = [*prefix, "apt-get", "--yes", "--option", "DPkg::Lock::Timeout=300"]
    return Step(
        f"Installing {len(packages)} system packages",
        [
            [*prefix, "dpkg", "--configure", "--pending"],  # apt refuses after an interruption
            [*apt, "update"],
            [*apt, "install", "--no-install-recommends", *packages],
        ],
    )


def _become_root(packages: list[str]) -> list[str]:
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and subprocess.run(["sudo", "true"]).returncode == 0:
        return ["sudo"]
    raise ModelgenError(
        "system packages are missing, and installing them needs root or sudo. Ask an "
        f"administrator to run `apt-get install {' '.join(packages)}`, then try again."
    )
