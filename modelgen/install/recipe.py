"""The steps that build Firedrake from PyPI's sources against Debian's libraries."""

import hashlib
import json
import os
import platform
import sys
import sysconfig
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

VERSIONS: dict[str, dict[str, str]] = tomllib.loads(
    Path(__file__).with_name("versions.toml").read_text(encoding="utf-8")
)
FIREDRAKE_VERSION = VERSIONS["compiled"]["firedrake"]

_DEBIAN_PACKAGES = (
    "build-essential cmake gfortran libhdf5-openmpi-dev libmumps-dev libopenblas-dev "
    "libopenmpi-dev libptscotch-dev libscalapack-openmpi-dev libsuitesparse-dev openmpi-bin "
    "patchelf pkg-config zlib1g-dev"
)
# PETSc's name for a package: the folder of its headers, and its libraries in link order.
# hypre is absent because PETSc 3.26 does not compile against the one in Debian 12.
_PETSC_PACKAGES = {
    "hdf5": ("hdf5/openmpi", "hdf5/openmpi/libhdf5_hl hdf5/openmpi/libhdf5"),
    "mumps": ("", "libdmumps libsmumps libcmumps libzmumps libmumps_common libpord"),
    "ptscotch": ("scotch", "libptesmumps libptscotch libptscotcherr libscotch"),
    "suitesparse": (
        "suitesparse",
        "libspqr libumfpack libklu libcholmod libbtf libccolamd libcolamd libcamd libamd "
        "libsuitesparseconfig",
    ),
}


@dataclass(frozen=True)
class Step:
    """Commands that succeed or are repeated together, with their extra environment.

    A step that is `alongside` does not need the one before it, and runs at the same time.
    """

    title: str
    commands: list[list[str]]
    environment: dict[str, str] = field(default_factory=dict)
    alongside: bool = False


def build_name() -> str:
    """Name the build so that another Python, processor or set of versions gets its own."""
    digest = hashlib.sha256(json.dumps(VERSIONS, sort_keys=True).encode()).hexdigest()[:8]
    python = sys.implementation.cache_tag
    return f"firedrake-{FIREDRAKE_VERSION}-{python}-{platform.machine()}-{digest}"


def debian_packages() -> list[str]:
    """List the system packages that the build needs."""
    packages = _DEBIAN_PACKAGES.split()
    if sys.base_prefix == "/usr":  # Debian splits these from its own Python
        python = f"python{sysconfig.get_python_version()}"
        packages += [f"{python}-dev", f"{python}-venv"]
    return packages


def build_steps(venv: Path) -> list[Step]:
    """List the steps that fill the virtual environment `venv`, in order."""
    pip = [str(venv / "bin" / "python"), "-m", "pip", "install", "--no-deps"]
    # Isolation would build PETSc again for each package that needs it, and a cached wheel may be
    # linked to another PETSc. Ignoring what is installed overwrites what an interruption left.
    install = [*pip, "--no-build-isolation", "--ignore-installed"]

    def compile_package(name: str, title: str, **environment: str) -> Step:
        pin = f"{name}=={VERSIONS['compiled'][name]}"
        command = [*install, "--verbose", "--no-cache-dir", "--no-binary", name, pin]
        return Step(f"Compiling {title}", [command], environment)

    create = [sys.executable, "-m", "venv", "--clear", str(venv)]
    petsc = str(Path(sysconfig.get_path("platlib", "venv", {"platbase": str(venv)})) / "petsc")
    wrappers = "-O1 -g0"  # large generated wrappers, which gain nothing from optimization
    h5py = compile_package("h5py", "h5py", CFLAGS=wrappers, CC="mpicc", HDF5_MPI="ON")
    return [
        Step("Installing the build tools", [create, [*pip, *_pins("tools")]]),
        Step("Installing the Python libraries", [[*install, *_pins("libraries")]]),
        compile_package("libsupermesh", "libsupermesh"),
        compile_package("petsc", "PETSc", PETSC_CONFIGURE_OPTIONS=" ".join(_petsc_options())),
        compile_package("petsc4py", "petsc4py", CFLAGS=wrappers, PETSC_DIR=petsc),
        # Each of these two keeps one core busy.
        replace(h5py, alongside=True),
        compile_package("firedrake", "Firedrake", CFLAGS="-O2 -g0", CC="mpicc", CXX="mpicxx"),
    ]


def _pins(group: str) -> list[str]:
    return [f"{name}=={version}" for name, version in VERSIONS[group].items()]


def _petsc_options() -> list[str]:
    libraries = Path("/usr/lib", sysconfig.get_config_var("MULTIARCH") or "")
    options = [
        "--with-fortran-bindings=0",
        "--with-x=0",
        "--with-zlib",
        "--with-scalapack-lib=-lscalapack-openmpi",
        f"--with-make-np={os.cpu_count() or 1}",
        # By default make runs one job at a time as soon as anything else uses the machine.
        "--with-make-load=1000",
        *(f"--{language}OPTFLAGS=-O2" for language in ("C", "CXX", "F")),
    ]
    for package, (headers, names) in _PETSC_PACKAGES.items():
        files = ",".join(f"{libraries / name}.so" for name in names.split())
        options.append(f"--with-{package}-include={Path('/usr/include', headers)}")
        options.append(f"--with-{package}-lib=[{files}]")
    return options
