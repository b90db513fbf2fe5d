"""What Firedrake must find in the environment when it is first imported."""

import atexit
import gc
import os
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

CACHES = {
    "PYOP2_CACHE_DIR": "pyop2",
    "FIREDRAKE_TSFC_KERNEL_CACHE_DIR": "tsfc",
    "XDG_CACHE_HOME": "",
}


def import_firedrake() -> None:
    """Unless a script has done so already, with settings of its own."""
    if "firedrake" in sys.modules:
        return
    # Threads would fight the MPI ranks for cores, and PETSc would take our command line for
    # options of its own that went unused.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("FIREDRAKE_DISABLE_OPTIONS_LEFT", "1")
    _replace_unwritable_caches()
    # It makes many objects, and lets go of few.
    collects = gc.isenabled()
    gc.disable()
    try:
        import_module("firedrake")
    finally:
        if collects:
            gc.enable()


def _replace_unwritable_caches() -> None:
    """Firedrake can use no kernel that it cannot store. These folders last for one process."""
    home = Path(sys.prefix) if os.access(sys.prefix, os.W_OK) else Path.home()
    root = Path(os.environ.get("FIREDRAKE_CACHE_DIR", home / ".cache"))
    for variable, name in CACHES.items():
        if not _is_writable(Path(os.environ.get(variable, root / name))):
            os.environ[variable] = tempfile.mkdtemp(prefix="modelgen-")
            atexit.register(shutil.rmtree, os.environ[variable], ignore_errors=True)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
