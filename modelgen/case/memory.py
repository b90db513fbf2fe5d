"""Refuse a mesh that cannot fit in memory, before anything is built."""

import math
import os
import resource
from pathlib import Path

from modelgen.errors import CaseError
from modelgen.spec import ModelSpec

# The least that any preset needs, by dimension: the matrices, and Firedrake's own data.
BYTES_PER_UNKNOWN = {1: 600, 2: 1800, 3: 3800}
CGROUPS, OWN_CGROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
OWN_SIZES = Path("/proc/self/statm")
# Set by Open MPI, MPICH and srun for what they launch: its ranks, and those on this machine.
RANK_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
LOCAL_COUNTS = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS")


def check_memory(spec: ModelSpec, dimension: int, vertices: float, key: str) -> None:
    """Raise `CaseError` with the estimate, if it exceeds the memory of the run's machines."""
    nodes = [f.degree**dimension if f.continuous else 2**dimension for f in spec.fields]
    unknowns = vertices * sum(
        n * dimension**f.rank for n, f in zip(nodes, spec.fields, strict=True)
    )
    needed, available = unknowns * BYTES_PER_UNKNOWN[dimension], available_memory()
    if needed > available:
        raise CaseError(
            f"{key}: the mesh has about {unknowns:.3g} unknowns, which need at least "
            f"{needed / 1e9:.3g} GB of memory; there are {available / 1e9:.3g} GB"
        )


def available_memory() -> float:
    """In bytes, for all ranks of this run together, taking their machines to be alike."""
    ranks = _count(*RANK_COUNTS) or 1
    # A batch job's nodes are not all this run's: a single process has one of them.
    nodes = min(_count("SLURM_STEP_NUM_NODES", "SLURM_JOB_NUM_NODES") or 1, ranks)
    machines = ranks / here if (here := _count(*LOCAL_COUNTS)) else nodes
    return min(machines * _of_machine(), ranks * _of_process())


def _count(*variables: str) -> int | None:
    return next((int(v) for v in map(os.environ.get, variables) if v and v.isdigit()), None)


def _of_machine() -> float:
    """Or of the container or the batch job, if that has less."""
    own = OWN_CGROUP.read_text().rpartition("::/")[2].strip() if OWN_CGROUP.is_file() else ""
    files = (CGROUPS / group / "memory.max" for group in (Path(own), *Path(own).parents))
    limits = [file.read_text().strip() for file in files if os.access(file, os.R_OK)]
    whole = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([whole, *(int(limit) for limit in limits if limit.isdigit())])


def _of_process() -> float:
    """What `ulimit -v` leaves beside what is mapped already."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    pages = int(OWN_SIZES.read_text().split()[0]) if OWN_SIZES.is_file() else 0
    is_limited = limit != resource.RLIM_INFINITY
    return max(limit - pages * os.sysconf("SC_PAGE_SIZE"), 0) if is_limited else math.inf
