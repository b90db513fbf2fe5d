"""A run finishes without our own kernels and factors, and never leaves its status at "running"."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from shipped import solve

import modelgen
from modelgen.errors import SolveError
from modelgen.results import read_history
from modelgen.runtime import adapter
from modelgen.runtime.adapter import compiler, reference_cells
from modelgen.runtime.linear import factors
from modelgen.runtime.stepping.march import March

SMALL = {"time.end": 5e4, "time.step": 1e4, "mesh.cells": [6], "time.lumping": False}
# Large enough for kernels and for symmetric factors. A probe of the stress lies on a facet.
STRIP = """
mesh = { size = [10, 10], cells = [34, 34] }
time = { end = 1e4, step = 1e4 }
parameters = { g = 0, k = 1e-8 }
probes.top = [5, 10]
output = { probe = ["stress"], fields = 1 }
boundary = { bottom.u = "fixed", top = { p = 0, load = 1e4 }, rest.u = "roller" }
"""
BLOCK = {
    "mesh": {"size": [1, 1], "cells": [2, 2]},
    "time": {"end": 1, "step": 1},
    "boundary": {"bottom": {"u": "roller"}, "left": {"u": "roller"}, "top": {"load": 0.01}},
    "probes": {"a": [0, 1]},
}
INTERNALS = {"op2", "cell_node_list", "cell_node_map", "cell_set", "node_set", "dof_dset", "M"}
INTERNALS |= {"finat_element", "measure_set", "facet_cell", "local_facet_dat", "_get_callable"}


def settlement(folder, preset, **variables):
    (folder / "case.toml").write_text(STRIP + f'solver.preset = "{preset}"')
    command = [
        Path(sys.executable).with_name("modelgen"),
        "run",
        "ground",
        "case.toml",
        "-o",
        "out",
    ]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    assert -read_history(folder / "out")["top.u_y"][-1] == approx(1e5 * 1.3 * 0.4 / 14e6, rel=1e-5)
    return json.loads((folder / "out" / "summary.json").read_text())["warnings"]


@pytest.mark.parametrize("preset", ["direct", "fieldsplit"])
def test_a_run_finishes_with_no_compiler(preset, tmp_path):
    missing = dict.fromkeys(("OMPI_CC", "MPICH_CC"), str(tmp_path / "none"))
    warned = settlement(tmp_path, preset, PYOP2_CACHE_DIR=str(tmp_path / "cache"), **missing)
    assert compiler.SLOWER in warned


def test_a_run_compiles_elsewhere_if_its_cache_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    warned = settlement(tmp_path, "direct", PYOP2_CACHE_DIR=str(tmp_path / "file" / "cache"))
    assert compiler.SLOWER not in warned


def test_firedrakes_kernels_go_with_petscs_factors(monkeypatch):
    monkeypatch.setattr(factors, "SYMMETRIC_FROM", 0)
    monkeypatch.setattr(compiler, "_loaded", lambda *_: pytest.fail("a kernel was compiled"))
    monkeypatch.setenv(adapter.BY_FIREDRAKE, "1")
    assert solve("solid", BLOCK).history["a.u_y"][-1] == approx(-0.01 * (1 - 0.2**2))


def test_another_processor_gets_another_library(monkeypatch):
    from mpi4py import MPI

    source, found = "int answer(void) { return 42; }", set()
    for name in ("one", "another", "one"):
        monkeypatch.setattr(compiler, "processor", lambda name=name: name)
        library = compiler.library(source, MPI.COMM_SELF)
        assert library.answer() == 42
        found.add(library._name)
    assert len(found) == 2


def test_a_part_that_only_speeds_up_a_run_may_move(monkeypatch):
    monkeypatch.setitem(sys.modules, "gem.interpreter", None)
    reference_cells._form_rule.cache_clear()
    reference_cells._facet_rules.cache_clear()
    assert solve("solid", BLOCK).history["a.u_y"][-1] == approx(-0.01 * (1 - 0.2**2))


def test_a_part_that_a_run_needs_is_named_with_the_remedy(monkeypatch):
    monkeypatch.delattr("FIAT.create_quadrature")
    with pytest.raises(SolveError, match=r"create_quadrature.*install-firedrake"):
        solve("biot", "terzaghi", SMALL)


def test_only_the_adapter_uses_firedrakes_internals():
    files = [f for f in Path(modelgen.__file__).parent.rglob("*.py") if "adapter" not in f.parts]
    trees = {str(file): ast.walk(ast.parse(file.read_text())) for file in files}
    used = {(n, node.attr) for n in trees for node in trees[n] if isinstance(node, ast.Attribute)}
    assert [pair for pair in used if pair[1] in INTERNALS] == []


def test_the_compilers_are_as_their_authors_left_them():
    import loopy
    from pyop2 import global_kernel

    assert loopy.generate_code_v2.__module__.startswith("loopy")
    assert global_kernel.load.__module__.startswith("pyop2")


@pytest.mark.parametrize(
    ("error", "status"),
    [(MemoryError, "failed"), (ZeroDivisionError, "failed"), (KeyboardInterrupt, "interrupted")],
)
def test_no_exception_leaves_a_run_running(error, status, tmp_path, monkeypatch):
    advance = March.advance

    def failing(march):
        if march.state.step == 2:
            raise error("unforeseen")
        advance(march)

    with monkeypatch.context() as patch, pytest.raises(error):
        patch.setattr(March, "advance", failing)
        solve("biot", "terzaghi", SMALL, output=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["steps"]) == (status, 2)
    assert "unforeseen" in summary["message"]
    assert solve("biot", "terzaghi", SMALL, output=tmp_path, resume=True).summary["steps"] == 5
