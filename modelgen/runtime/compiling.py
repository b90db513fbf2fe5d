"""Make kernels compile sooner, and show that they do. The code that they run is not changed."""

import gc
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The form compiler's kernels. Those that a script writes itself keep every check and header.
GENERATED = re.compile(r"\bwrap_(form\d|expression_kernel)")
PROGRESS = "Compiling kernel {n}. Later runs of this model reuse it"
_COUNT = itertools.count(1)
_UNCHECKED = dict.fromkeys(
    ("enforce_variable_access_ordered", "enforce_array_accesses_within_bounds"), "no_check"
)


@contextmanager
def uncollected() -> Iterator[None]:
    """Pause the garbage collector, while many objects are made and few are let go."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def announced() -> Iterator[None]:
    """Show a line on the terminal while a kernel compiles."""
    from pyop2.mpi import COMM_WORLD
    from tqdm import tqdm

    hidden = True if COMM_WORLD.rank else None
    with tqdm(initial=next(_COUNT), bar_format=PROGRESS, disable=hidden, leave=False):
        yield


def hasten_compiling() -> None:
    """Step between PyOP2 and its two compilers, loopy and C."""
    import loopy
    from pyop2 import global_kernel

    # PyOP2 keeps the C code, so loopy's own caches of each stage are written and never read.
    loopy.set_caching_enabled(False)
    generate, load = loopy.generate_code_v2, getattr(global_kernel, "load", None)

    def generate_unchecked(t_unit: Any) -> Any:
        if not any(map(GENERATED.match, getattr(t_unit, "entrypoints", ()))):
            return generate(t_unit)
        with announced(), uncollected():
            return generate(loopy.set_options(t_unit, **_UNCHECKED))

    loopy.generate_code_v2 = generate_unchecked
    if load:
        global_kernel.load = lambda code, *more, **named: load(_lean(code), *more, **named)


def _lean(code: str) -> str:
    """The C compiler takes longer to read all of PETSc's headers than to compile most kernels."""
    if not GENERATED.search(code):
        return code
    needed = "petscmat.h" if re.search(r"Petsc|PETSC|\bMat", code) else "stdlib.h"
    return code.replace("#include <petsc.h>", f"#include <{needed}>")
