"""How much memory a run may count on."""

import resource

import pytest
from pytest import approx

from modelgen.case import memory


@pytest.fixture
def alone(monkeypatch):
    for variable in (*memory.RANK_COUNTS, *memory.LOCAL_COUNTS):
        monkeypatch.delenv(variable, raising=False)
    return memory.available_memory()


@pytest.mark.parametrize(
    ("variables", "machines"),
    [
        ({"SLURM_JOB_NUM_NODES": 16, "SLURM_NTASKS": 512}, 1),
        ({"SLURM_JOB_NUM_NODES": 16, "SLURM_STEP_NUM_TASKS": 8, "SLURM_STEP_NUM_NODES": 2}, 2),
        ({"SLURM_JOB_NUM_NODES": 9, "PMI_SIZE": 4, "MPI_LOCALNRANKS": 4}, 1),
        ({"OMPI_COMM_WORLD_SIZE": 12, "OMPI_COMM_WORLD_LOCAL_SIZE": 4}, 3),
    ],
)
def test_only_the_machines_that_have_a_rank_count(variables, machines, alone, monkeypatch):
    for variable, count in variables.items():
        monkeypatch.setenv(variable, str(count))
    assert memory.available_memory() == approx(machines * alone)


def test_a_limit_on_the_address_space_counts_less_what_is_mapped(alone, monkeypatch, tmp_path):
    (tmp_path / "statm").write_text(f"{2**28 // resource.getpagesize()} 1 1")
    monkeypatch.setattr(memory, "OWN_SIZES", tmp_path / "statm")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (2**30, resource.RLIM_INFINITY))
    assert memory.available_memory() == 2**30 - 2**28


def test_a_batch_jobs_limit_counts(alone, monkeypatch, tmp_path):
    (tmp_path / "job" / "step").mkdir(parents=True)
    (tmp_path / "job" / "memory.max").write_text("1000000\n")
    (tmp_path / "job" / "step" / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text("0::/job/step\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUP", tmp_path / "own")
    assert memory.available_memory() == 1e6
