"""Compile C by PyOP2, which keeps the libraries in Firedrake's cache."""

import ctypes
import itertools
import platform
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from hashlib import sha256
from pathlib import Path

import numpy as np
from mpi4py import MPI
from tqdm import tqdm

from modelgen.errors import ModelWarning, SolveError
from modelgen.runtime.adapter import Unsupported, accelerates

PROGRESS = "Compiling kernel {n}. Later runs of this model reuse it"
CPU_INFO = Path("/proc/cpuinfo")
SLOWER = (
    "modelgen's kernels cannot be compiled here, so the run goes on without them, more slowly. "
    "`modelgen doctor` checks the compiler"
)
_COUNT = itertools.count(1)


def library(source: str, comm: MPI.Comm, flags: Sequence[str] = ()) -> ctypes.CDLL:
    """The compiled source. Raises `Unsupported` on every rank, if any of them cannot have it."""
    if not accelerates():
        raise Unsupported("kernels of our own are not wanted")
    # PyOP2 compiles for the processor at hand, but knows a library by its source alone.
    source = f"/* for processor {processor()} */\n{source}"
    hidden, found = True if comm.rank else None, None
    with tqdm(initial=next(_COUNT), bar_format=PROGRESS, disable=hidden, leave=False):
        # The first rank goes first, so the others mostly find its library in the cache.
        for is_my_turn in (comm.rank == 0, comm.rank > 0):
            found = _loaded(source, flags) if is_my_turn else found
            if comm.allreduce(is_my_turn and found is None):
                warnings.warn(SLOWER, ModelWarning, stacklevel=2)
                raise Unsupported("there is no compiler")
    assert found is not None
    return found


@cache
def processor() -> str:
    """A digest of the instructions that this processor has."""
    if CPU_INFO.is_file():
        first = CPU_INFO.read_text().partition("\n\n")[0]
        traits = re.findall(r"^(?:model name|flags|Features|CPU part|cpu)\s*:.*", first, re.M)
    else:
        traits = [str(np.show_config(mode="dicts")["SIMD Extensions"])]
    return sha256(repr([platform.machine(), *traits]).encode()).hexdigest()[:16]


@contextmanager
def explaining_compiler_errors() -> Iterator[None]:
    """For what only Firedrake's own kernels can do."""
    try:
        yield
    except Exception as error:
        if not is_compiler_error(error):
            raise
        raise SolveError(
            "this run needs a kernel of Firedrake's, which could not be compiled. Install a C "
            f"compiler, and check it with `modelgen doctor`. It said: {str(error).strip()}"
        ) from error


def is_compiler_error(error: BaseException) -> bool:
    """Whether compiling failed, or the compiler could not be started."""
    frames, trace = [], error.__traceback__
    while trace:
        frames.append(trace.tb_frame.f_globals.get("__name__"))
        trace = trace.tb_next
    return "pyop2.compilation" in frames


def _loaded(source: str, flags: Sequence[str]) -> ctypes.CDLL | None:
    try:
        from pyop2.compilation import load
        from pyop2.mpi import COMM_SELF

        found: ctypes.CDLL = load(source, "c", tuple(flags), ("-lm",), comm=COMM_SELF)
    except Exception:  # no compiler, no room in the cache, or another PyOP2: all have one remedy
        return None
    return found
