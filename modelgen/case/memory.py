"""Refuse a mesh that cannot fit in memory, before anything is built."""

import os
from pathlib import Path

from modelgen.errors import CaseError
from modelgen.spec import ModelSpec

# The least that any preset needs, by dimension: the matrices, and Firedrake's own data.
BYTES_PER_UNKNOWN = {1: 600, 2: 1800, 3: 3800}
CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")
# Set by Open MPI and MPICH: the ranks in all, and those on this machine.
RANK_COUNTS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("PMI_SIZE", "MPI_LOCALNRANKS"),
)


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
    """In bytes, over all machines of the run, taking them to be alike."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if CGROUP_LIMIT.is_file() and (limit := CGROUP_LIMIT.read_text().strip()).isdigit():
        memory = min(memory, int(limit))
    machines = [
        int(os.environ[everywhere]) / int(os.environ[here])
        for everywhere, here in RANK_COUNTS
        if everywhere in os.environ and here in os.environ
    ]
    return memory * max([*machines, int(os.environ.get("SLURM_JOB_NUM_NODES", 1))])
