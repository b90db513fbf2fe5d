"""Two ways to write one random model give the same equations."""

from functools import cache

import pytest
from random_models import Wording, residuals

# Each kind of fluid once, and each kind of memory at least once.
SEEDS = range(7)
plain = cache(residuals)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "wording",
    [
        Wording(grouping="merged"),
        Wording(grouping="in thirds"),
        Wording(parameters=False),
        Wording(constant=7, per_density=-3),
        Wording(energy_unit=1000, time_unit=60),
    ],
    ids=["merged", "split and relabelled", "numbers", "other zeros of energy", "other units"],
)
def test_the_wording_changes_no_equation(seed, wording):
    assert min(map(abs, plain(seed).values())) > 1e-4
    assert residuals(seed, wording) == pytest.approx(plain(seed), rel=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_equations_for_layers_are_those_of_one_material(seed):
    assert residuals(seed, layered=True) == pytest.approx(plain(seed), rel=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_fields_along_one_axis_have_the_equations_of_a_line(seed):
    assert residuals(seed, dimension=2) == pytest.approx(plain(seed), rel=1e-10)
