"""Reductions over ranks, of arrays that may be empty on some."""

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int_]


def anywhere(comm: MPI.Comm, flags: ArrayLike) -> bool:
    """Whether any flag is set on any rank."""
    return bool(comm.allreduce(bool(np.any(flags)), op=MPI.LOR))


def largest(comm: MPI.Comm, parts: list[Array]) -> Array:
    """The largest magnitude in each part, over all ranks; infinite if any is not finite."""
    local = np.array([np.abs(part).max(initial=0.0) for part in parts])
    result = np.empty_like(local)
    comm.Allreduce(np.nan_to_num(local, nan=np.inf, posinf=np.inf), result, op=MPI.MAX)
    return result


def total(comm: MPI.Comm, values: ArrayLike) -> Array:
    """The sum of the ranks' values, entry by entry."""
    local = np.array(values, dtype=float)
    result = np.empty_like(local)
    comm.Allreduce(local, result)
    return result


def place_of_largest(comm: MPI.Comm, values: Array, points: Array) -> tuple[float, str]:
    """The largest value over all ranks (or one that is not a number), and its point as text."""
    ranked = np.nan_to_num(values, nan=np.inf, posinf=np.inf, neginf=-np.inf)
    best = (-np.inf, ()) if not len(ranked) else (ranked.max(), tuple(points[ranked.argmax()]))
    value, point = max(comm.allgather(best))
    return float(value), "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"
