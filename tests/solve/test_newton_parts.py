"""The parts of the nonlinear solve that keep a state of their own."""

from types import SimpleNamespace

import pytest
from pytest import approx

from modelgen.runtime.nonlinear.error_estimate import ErrorEstimate
from modelgen.runtime.nonlinear.line_search import ALLOWED, near_root
from modelgen.runtime.nonlinear.renewal import Renewal


def point(equations, weight=1.0):
    equations.problem.step.weight = weight
    return SimpleNamespace(equations=equations, is_start=False)


@pytest.fixture
def equations():
    return SimpleNamespace(outdated=False, problem=SimpleNamespace(step=SimpleNamespace()))


def test_a_jacobian_is_kept_for_steps_of_its_own_size(equations):
    renewal = Renewal(lag=-2)
    assert renewal.is_due_at_guess(point(equations), cost=30)
    renewal.taken(point(equations))
    assert not renewal.is_due_at_guess(point(equations, 1.01), cost=30)
    assert renewal.is_due_at_guess(point(equations, 1.1), cost=30)
    renewal.discard()
    assert renewal.is_due_at_guess(point(equations), cost=30)


def test_a_jacobian_is_renewed_when_it_has_wasted_what_a_new_one_costs(equations):
    renewal, solves = Renewal(lag=-2), 0
    renewal.taken(point(equations))
    renewal.count([1e4, 1e-2], 1e-6, linear_iterations=2)
    while not renewal.is_due_at_guess(point(equations), cost=9):
        renewal.count([1e4, 1e2, 1], 1e-2, linear_iterations=3)
        solves += 1
    assert solves == 5


def test_a_lag_is_kept_to(equations):
    renewal = Renewal(lag=3)
    assert [renewal.is_due(point(equations), n) for n in range(1, 5)] == [False, False, True, False]


def test_a_first_update_borrows_a_contraction_only_from_an_aged_jacobian():
    estimate, found = ErrorEstimate(1e-8), []
    for fresh in (True, False, False):
        estimate.start()
        found.append(estimate.is_small(1e4, 0, fresh, inaccuracy=0))
        assert found[-1] or estimate.is_small(1e-3, 0, False, inaccuracy=0)
    assert found == [False, False, True]
    estimate.start()
    assert not estimate.is_small(1e4, 0, False, inaccuracy=1e-3)


def test_an_update_is_cut_only_if_the_force_has_turned_against_it():
    assert near_root(lambda share: 1 - 1.2 * share) == 1
    share = near_root(lambda share: max(1 - 1e3 * share, -2 - share))
    assert 1 - 1e3 * share == approx(0, abs=ALLOWED)
