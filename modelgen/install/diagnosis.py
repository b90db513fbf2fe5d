"""The checks behind `modelgen doctor`."""

import platform
import re
import shutil
import sys
from dataclasses import dataclass
from importlib import metadata
from importlib.util import find_spec
from typing import Literal

from modelgen import __version__, shipped
from modelgen.install.build import Build
from modelgen.install.installer import is_supported, release
from modelgen.install.probe import Installation, UnusableFiredrake, probe
from modelgen.install.recipe import FIREDRAKE_VERSION

_INSTALL = "run `modelgen install-firedrake`"
_REBUILD = "run `modelgen install-firedrake --build`"
_REINSTALL = "install modelgen again with pip"


@dataclass(frozen=True)
class Finding:
    """The outcome of one check. A problem stops `modelgen run`; a note does not."""

    status: Literal["ok", "note", "problem"]
    subject: str
    detail: str
    remedy: str = ""


def diagnose() -> list[Finding]:
    """Check this environment, from Python to a small solve."""
    return [
        Finding("ok", "Python", f"{platform.python_version()}, {sys.executable}"),
        check_shipped_files(),
        *check_libraries(),
        *check_firedrake(),
        check_mpi(),
    ]


def check_shipped_files() -> Finding:
    """Check that the templates and models came with the package."""
    folders = [shipped.templates_directory(), shipped.models_directory()]
    for folder in folders:
        if not folder.is_dir():
            return Finding("problem", "modelgen", f"{folder} is missing", _REINSTALL)
    return Finding("ok", "modelgen", f"{__version__}, {folders[0].parent}")


def check_libraries() -> list[Finding]:
    """Check for each library that modelgen declares."""
    try:
        requirements = metadata.requires("modelgen") or []
    except metadata.PackageNotFoundError:
        return [Finding("note", "libraries", "unchecked: modelgen is not installed", _REINSTALL)]
    return [check_library(line) for line in requirements if "extra ==" not in line]


def check_library(requirement: str) -> Finding:
    """Check for the library that a requirement such as `sympy>=1.13` names."""
    name = re.split(r"[^\w.-]", requirement)[0]
    try:
        return Finding("ok", name, metadata.version(name))
    except metadata.PackageNotFoundError:
        return Finding("problem", name, "not installed", f"run `pip install '{requirement}'`")


def check_firedrake() -> list[Finding]:
    """Check that Firedrake compiles and solves, and has the parts that modelgen uses."""
    if find_spec("firedrake") is None:
        remedy = _INSTALL + _state_of(Build())
        detail = "not installed; `build`, `derive` and `check` work without it"
        return [Finding("problem", "Firedrake", detail, remedy)]
    try:
        return assess(probe(sys.executable))
    except UnusableFiredrake as error:
        return [Finding("problem", "Firedrake", f"installed, but fails: {error}", _INSTALL)]


def assess(found: Installation) -> list[Finding]:
    """Judge a Firedrake that has solved the trial problem."""
    petsc = found.petsc_version
    return [
        _judge_version(found),
        Finding("ok", "PETSc", f"{petsc}, with MUMPS")
        if found.has_mumps
        else Finding("problem", "PETSc", f"{petsc} lacks the direct solver MUMPS", _REBUILD),
    ]


def _judge_version(found: Installation) -> Finding:
    detail = f"{found.version}, {found.location}; it solved a test problem"
    if not is_supported(found):
        return Finding("note", "Firedrake", f"{detail}, but predates {FIREDRAKE_VERSION}", _REBUILD)
    if release(found.version) > release(FIREDRAKE_VERSION):
        detail += f", but is newer than {FIREDRAKE_VERSION}, which modelgen is tested with"
        return Finding("note", "Firedrake", detail, f"if a run stops for that, {_REBUILD}")
    return Finding("ok", "Firedrake", detail)


def check_mpi() -> Finding:
    """Check for the launcher of parallel runs."""
    if launcher := shutil.which("mpiexec"):
        return Finding("ok", "mpiexec", launcher)
    remedy = "put the MPI that Firedrake uses on PATH (the package openmpi-bin on Debian)"
    return Finding("note", "mpiexec", "not found; only parallel runs need it", remedy)


def _state_of(build: Build) -> str:
    if build.is_finished():
        return f", which links the build in {build.folder}"
    if build.log.exists():
        return f", which resumes the unfinished build (see {build.log})"
    return ""
