"""`run` against a module's plain `Solver`, on a few of the random cases of benchmarks/oracle.py."""

import pytest
from oracle import compare

# Each kind costs a Solver's kernels, so these are few, and leave out the scheme "exact".
KINDS = ("layers", "leaky", "seepage", "contact", "heated_rock", "plastic")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", KINDS)
def test_a_random_case(kind, seed):
    assert compare(kind, seed, schemes=("midpoint", "midpoint", "bdf2")).faults == []


@pytest.mark.parametrize("seed", [1, 43], ids=["a tiny update opens it", "kept Jacobians cycle"])
def test_a_stiff_seepage_face(seed):
    assert compare("seepage_2d", seed).faults == []
