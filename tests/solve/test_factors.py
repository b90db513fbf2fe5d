"""Symmetric factors give PETSc's answer, and give way where a matrix does not allow them."""

import numpy as np
import pytest
import scipy.sparse
from pytest import approx
from shipped import solve

from modelgen.runtime.linear import factors, presets
from modelgen.runtime.linear.krylov_tolerance import KrylovTolerance
from modelgen.runtime.linear.multifrontal import Fronts

FOOTING = {
    "parameters": {"G": 1e7, "K": 2e7, "M": 5e9, "alpha": 1, "k": 1e-14},
    "mesh": {"size": [10, 10], "cells": [10, 14]},
    "time": {"end": 4e4, "step": 1e4, "scheme": "bdf2", "lumping": False},
    "boundary": {
        "bottom": {"u": "fixed"},
        "top": {"p": 0, "load": "t * (1 + cos(x * pi / 5))"},
        "rest": {"u": "roller"},
    },
    "probes": {"a": [2, 8], "b": [5, 3]},
}
LAYERED = {
    "mesh.regions.rock": "y > 5 and y < 7.15",
    "regions.rock": {"G": 1e13, "K": 2e13, "M": 1e10, "k": 1e-20},
}
LENS = {
    "mesh.regions.rock": "x > 2 and x < 8 and y > 5 and y < 7.15",
    "regions.rock": {"G": 1e13, "K": 2e13},
}
PERIODIC = {
    "mesh.periodic": ["x"],
    "boundary": {side: FOOTING["boundary"][side] for side in ("bottom", "top")},
}
CUBE = {
    "mesh": {"size": [10] * 3, "cells": [3] * 3},
    "probes": {"a": [2, 2, 8], "b": [5, 5, 3]},
}


def saddle_point(size=150):
    rng = np.random.default_rng(1)
    negative = np.arange(size) % 3 == 0
    upper = scipy.sparse.random_array((size, size), density=0.03, rng=rng)
    diagonal = scipy.sparse.diags_array(np.where(negative, -9.0, 9.0))
    return scipy.sparse.csr_array(upper + upper.T + diagonal), negative, rng


@pytest.mark.parametrize("count", [1, 7, 400])
def test_any_groups_solve(count):
    matrix, negative, rng = saddle_point()
    fronts = Fronts(matrix, rng.integers(count, size=len(negative)), negative)
    known = rng.normal(size=len(negative))
    assert fronts.factor(matrix)
    assert fronts.solve(matrix @ known) == approx(known, abs=1e-5)


def test_a_pivot_of_the_other_sign_is_reported():
    matrix, negative, _ = saddle_point()
    negative[40] = ~negative[40]
    assert not Fronts(matrix, np.arange(len(negative)) // 10, negative).factor(matrix)


def test_rows_are_weighted_to_symmetry_only_if_they_can_be():
    matrix, _, _ = saddle_point()
    fields, scales = [slice(0, 50), slice(50, 90), slice(90, 150)], [1, -1e6, 3e-4]
    scales = np.repeat(scales, [50, 40, 60])
    scaled = scipy.sparse.csr_array(scipy.sparse.diags_array(scales) @ matrix)
    assert factors.symmetrizing_weights(scaled, fields) == approx(1 / scales)
    scaled.data[scaled.indices < 20] *= 1.1
    assert factors.symmetrizing_weights(scaled, fields) is None


@pytest.fixture
def outcomes(monkeypatch):
    """Whether each matrix got symmetric factors."""
    found, factor = [], factors.Factors._factor
    monkeypatch.setattr(
        factors.Factors, "_factor", lambda *given: found.append(factor(*given)) or found[-1]
    )
    return found


def same_with_symmetric_factors(monkeypatch, model, case, changes):
    expected = solve(model, case, changes | {"solver.preset": "direct"}).history
    monkeypatch.setattr(factors, "SYMMETRIC_FROM", 0)
    result = solve(model, case, changes)
    for column in (name for name in expected if name.endswith((".p", ".u_y", "energy"))):
        change = np.ptp(expected[column])
        assert result.history[column] == approx(expected[column], abs=1e-8 * change, rel=0)
    return result.summary["preset"]


@pytest.mark.parametrize(
    "changes", [{}, LAYERED, LENS, PERIODIC, CUBE, {"solver.preset": "factored"}]
)
def test_a_footing_is_that_of_petscs_factors(changes, outcomes, monkeypatch):
    same_with_symmetric_factors(monkeypatch, "biot", FOOTING, changes)
    assert outcomes and all(outcomes)


def test_a_matrix_that_is_not_symmetric_goes_to_petsc(outcomes, monkeypatch):
    changes = {"mesh.cells": [8, 8], "time.end": 1, "time.step": 0.25, "output.times": []}
    same_with_symmetric_factors(monkeypatch, "powerlaw", "footing_roller", changes)
    assert not outcomes[-1]


@pytest.mark.parametrize(
    ("unknowns_a_step", "changes", "preset", "factorizations"),
    [
        (5000, {}, "direct", 2),
        (100, {}, "fieldsplit", 0),
        (500, {"output.times": [1.3e4, 2.9e4]}, "fieldsplit", 2),
        (5000, {"parameters.M": 1e5, "parameters.G": 1e5, "parameters.K": 1e5}, "fieldsplit", 1),
    ],
    ids=["many steps", "few steps", "uneven steps", "far from linear"],
)
def test_a_large_run_is_factored_while_that_pays(
    unknowns_a_step, changes, preset, factorizations, outcomes, monkeypatch
):
    monkeypatch.setitem(presets.DIRECT_UP_TO, 3, 100)
    monkeypatch.setattr(presets, "UNKNOWNS_A_STEP", unknowns_a_step)
    assert same_with_symmetric_factors(monkeypatch, "biot", FOOTING, CUBE | changes) == preset
    assert sum(outcomes) == factorizations


def test_multigrid_solves_no_further_than_newton_can_use(monkeypatch):
    changes = LAYERED | {"solver.preset": "fieldsplit"}
    loose = solve("biot", FOOTING, changes).history
    monkeypatch.setattr(KrylovTolerance, "learn", lambda *_: None)
    tight = solve("biot", FOOTING, changes).history
    assert loose["linear_iterations"].sum() < 0.9 * tight["linear_iterations"].sum()
    assert loose["a.p"] == approx(tight["a.p"], rel=1e-8)
