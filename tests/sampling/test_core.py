from itertools import combinations, product

import numpy as np
import pytest

from mse import InputError
from mse.sampling.delta import Estimate, check_covariance, square_root
from mse.sampling.raising import Stage, raise_sample, unit_weights


def test_every_possible_two_stage_sample_averages_to_the_total_and_the_true_covariance():
    population = np.random.default_rng(0).gamma(2, size=(4, 3, 2))
    stages = [
        Stage.expansion(np.array([0, 0]), np.array([4])),
        Stage.expansion(np.array([0, 0, 1, 1]), np.array([3, 3])),
    ]
    pairs = list(map(list, combinations(range(3), 2)))
    estimates = [
        raise_sample(stages, np.vstack([population[i, first], population[j, second]])).estimate
        for (i, j), first, second in product(combinations(range(4), 2), pairs, pairs)
    ]
    totals = np.array([estimate.value for estimate in estimates])
    np.testing.assert_allclose(totals.mean(axis=0), population.sum(axis=(0, 1)))
    np.testing.assert_allclose(np.mean([e.covariance for e in estimates], axis=0), np.cov(totals.T, ddof=0))


def test_a_ratio_has_the_textbook_variance_and_none_in_what_it_is_raised_to():
    size, y = np.array([1.0, 2, 3]), np.array([2.0, 3, 7])
    stages = [Stage.ratio(np.zeros(3, int), size, np.array([30.0]), total=np.array([12]))]
    estimate = raise_sample(stages, np.column_stack([y, size])).estimate
    np.testing.assert_allclose(estimate.value, [60, 30])
    # Residuals of 0, -1 and 1, raised by 30 / 6.
    np.testing.assert_allclose(estimate.covariance, [[25 * (1 - 3 / 12) * 3 / 2 * 2, 0], [0, 0]], atol=1e-12)
    np.testing.assert_allclose(size @ unit_weights(stages, [np.array([[3.0, 0], [0, 1], [0, 2]])]), 30)


def test_a_single_unit_is_reported_unless_it_is_the_only_one_there_is():
    raised = raise_sample([Stage.expansion(np.array([0, 1, 2, 2]), np.array([5, 1, 5]))], np.eye(4))
    assert raised.single.tolist() == [[1, 0, 0]]


def test_the_delta_method():
    estimate = Estimate(np.array([2.0, 5]), np.array([[0.04, 0.01], [0.01, 0.25]]))
    product = estimate.through(np.array([[5.0, 2]]), np.array([10.0]))
    np.testing.assert_allclose(product.cv**2, 0.01 + 0.01 + 2 * 0.001)
    np.testing.assert_allclose(estimate.through(np.ones((1, 2))).value, 7)


def test_the_root_of_a_singular_covariance_whose_scales_differ():
    factors = np.array([[1e8, 2e8], [3, -1], [0, 0], [1e-4, 1e-4]])
    root = square_root(check_covariance(factors @ factors.T))
    np.testing.assert_allclose(root @ root.T, factors @ factors.T, rtol=1e-9)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0], [0]], "not a square"),
        ([[1, np.nan], [0, 1]], "row 1, column 2"),
        ([[1, 0.5], [0.2, 1]], "not symmetric"),
        ([[1, 0], [0, -1]], "row 2 is negative"),
        ([[1, 2], [2, 1]], "correlation beyond 1"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "not positive semi-definite"),
    ],
)
def test_what_is_not_a_covariance(matrix, message):
    with pytest.raises(InputError, match=f"^mine .*{message}"):
        check_covariance(matrix, "mine")
