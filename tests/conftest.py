"""Options and environment shared by all tests."""

import gc
import os

from modelgen.script import RARELY

# Set before NumPy or MPI loads: the test workers and MPI ranks already fill the cores.
os.environ["OMP_NUM_THREADS"] = "1"
# PETSc takes pytest's arguments for options of its own, and would list them as unused.
os.environ["FIREDRAKE_DISABLE_OPTIONS_LEFT"] = "1"
# PyOP2 keeps the C code, so loopy's own caches of each stage would be written and never read.
os.environ["LOOPY_NO_CACHE"] = "1"
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",  # Open MPI 4
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",  # Open MPI 5
    OMPI_MCA_hwloc_base_binding_policy="none",
    OMPI_MCA_mpi_yield_when_idle="1",
)
# SymPy and UFL make millions of small objects, and Firedrake keeps a million more.
gc.set_threshold(RARELY)


def pytest_addoption(parser):
    parser.addoption(
        "--renew-golden",
        action="store_true",
        help="rewrite the golden files instead of comparing with them",
    )
