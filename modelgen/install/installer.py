"""Give an environment a working Firedrake by the cheapest way there is."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import click

from modelgen.errors import InputError, ModelgenError
from modelgen.install.build import Build
from modelgen.install.link import Environment
from modelgen.install.probe import Installation, UnusableFiredrake, probe
from modelgen.install.recipe import FIREDRAKE_VERSION


def install_firedrake(
    environment: Environment, source: str | None = None, build: bool = False
) -> Installation:
    """Return the Firedrake that works in `environment`, linking or building one if need be.

    `source` names a Python whose Firedrake must be used. `build` asks for the pinned build,
    whatever other Firedrake there is.
    """
    if source:
        try:
            return _link(environment, source)
        except UnusableFiredrake as error:
            raise InputError(f"cannot use the Firedrake of {source}: {error}") from error
    return (None if build else _find(environment)) or _build_and_link(environment)


def release(version: str) -> tuple[int, ...]:
    """Return the year and month of a version of Firedrake."""
    return tuple(int(part) for part in version.split(".")[:2] if part.isdigit())


def is_supported(installation: Installation) -> bool:
    """Tell whether a Firedrake is as recent as the one that modelgen is tested with."""
    return release(installation.version) >= release(FIREDRAKE_VERSION)


def _find(environment: Environment) -> Installation | None:
    with suppress(UnusableFiredrake):
        return probe(environment.python)
    cached = Build()
    candidates = [cached.python] if cached.is_finished() else []
    for python in [*candidates, *_pythons_on_path()]:
        try:
            return _link(environment, python)
        except UnusableFiredrake as error:
            if "No module named 'firedrake'" not in str(error):
                click.echo(f"Passing over {python}: {error}")
    return None


def _pythons_on_path() -> list[Path]:
    pythons = (Path(folder, "python3") for folder in dict.fromkeys(os.get_exec_path()))
    return [python for python in pythons if python.is_absolute() and os.access(python, os.X_OK)]


def _link(environment: Environment, python: str | Path) -> Installation:
    donor = probe(python)
    if donor.python_tag != sys.implementation.cache_tag:
        raise UnusableFiredrake(
            f"it is built for {donor.python_tag}, and modelgen runs on "
            f"{sys.implementation.cache_tag}. Install modelgen with that Python instead."
        )
    environment.require_writable()
    # Link only what lies outside: the donor may be this very environment.
    folders = [folder for folder in donor.folders if Path(folder) != environment.site_packages]
    with environment.linking(folders):
        linked = probe(environment.python)
        if linked.location != donor.location:
            raise UnusableFiredrake(f"{linked.location} comes first on the path. Remove it.")
    environment.add_firedrake_commands(folders)
    return linked


def _build_and_link(environment: Environment) -> Installation:
    environment.require_writable()
    build = Build()
    build.complete()
    try:
        return _link(environment, build.python)
    except UnusableFiredrake as error:
        raise ModelgenError(
            f"Firedrake is built, but does not work in this environment: {error}\n"
            "Unset PETSC_DIR and PETSC_ARCH if they are set. An old package here, such as NumPy, "
            "hides Firedrake's own: upgrade it, or use a new virtual environment.\n"
            f"To build again, as after a system upgrade, delete {build.folder}"
        ) from error
