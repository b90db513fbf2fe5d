"""Bounds on the memory and the time that a small file can ask for."""

import os
import pickle
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
# Any file may unpack to this many bytes, and to this many times its own size more.
LEAST, EXPANSION = 256e6, 100
# A library's process has this much memory besides, and this many seconds, with more for each byte.
OVERHEAD, SECONDS, SECONDS_PER_BYTE = 1e9, 10, 1e-5


def check_size(declared: float, stored: int) -> None:
    """Raise ValueError if a file of `stored` bytes says that it holds too many."""
    if not declared <= LEAST + EXPANSION * stored:
        raise ValueError(f"it declares {declared / 1e9:.3g} GB of values in {stored:,} bytes")


@contextmanager
def library_errors(format_name: str) -> Iterator[None]:
    """Libraries raise errors of many kinds on a damaged file; all become a ValueError."""
    try:
        yield
    except ImportError as error:
        raise ValueError(f"{format_name} needs {error.name}; run modelgen doctor") from None
    except Exception as error:
        cause = str(getattr(error, "strerror", None) or error)[:200]
        raise ValueError(
            f"it cannot be read as {format_name}{f' ({cause})' * bool(cause)}"
        ) from None


def isolated(function: Callable[..., T], *arguments: Any, size: int) -> T:
    """Call a library's reader in a process of its own, for a file of `size` bytes.

    Compiled readers believe the sizes that a damaged file declares, and may crash. Whatever goes
    wrong there is a ValueError here.
    """
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    done = subprocess.run(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve({size})"],
        input=pickle.dumps((function, arguments)),
        capture_output=True,
        env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise ValueError(
            f"it is damaged, or asks for too much memory or time{f' ({last})' * bool(last)}"
        )
    result: T | ValueError = pickle.loads(done.stdout)
    if isinstance(result, ValueError):
        raise result
    return result


def _serve(size: int) -> None:
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    for kind, most in (
        (resource.RLIMIT_DATA, OVERHEAD + LEAST + EXPANSION * size),
        (resource.RLIMIT_CPU, SECONDS + SECONDS_PER_BYTE * size),
        (resource.RLIMIT_CORE, 0),
    ):
        limits = [limit for limit in resource.getrlimit(kind) if limit != resource.RLIM_INFINITY]
        resource.setrlimit(kind, (min([int(most), *limits]),) * 2)
    function, arguments = pickle.load(sys.stdin.buffer)
    try:
        result = function(*arguments)
    except ValueError as error:
        result = ValueError(str(error))
    with answer:
        pickle.dump(result, answer)
