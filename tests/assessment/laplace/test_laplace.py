"""The model-free layer, on a linear Gaussian model, for which the Laplace approximation is exact."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from mse.assessment.laplace.expressions import exp, log
from mse.assessment.laplace.fit import fit_cold, refit
from mse.assessment.laplace.problem import Problem
from mse.assessment.laplace.sweeps import HALF_LOG_TAU, Terms, write_tape

YEARS, TRUE = 30, np.array([0.5, 0.8, -0.5, -0.3])
FREE = np.array([[-np.inf] * 4, [np.inf] * 4])[..., None]
STARTS = np.array([[0.0, 0, 0, 0], [1, 0.5, -1, -1]]).T, np.zeros((YEARS, 2, 1))


def equations(year):
    """x = level + slope x(y - 1) + e, and w = x / 2 + 0.3 w(y - 2) + e. Each is observed with an error."""
    level, slope, process, observation, *more_levels = year.parameters
    x, w = year.state(0), year.state(1)
    errors = [
        (x - year.total([level, *more_levels]) - slope * year.state(0, 1), process),
        (w - 0.5 * x - 0.3 * year.state(1, 2), process),
        (year.data(0) - x, observation),
        (year.data(1) - w, observation),
    ]
    joint = year.total(0.5 * e * e * exp(-2.0 * log_sd) + log_sd + HALF_LOG_TAU for e, log_sd in errors)
    return Terms(joint, year.graph.number(0.0), {"sum": x + 2.0 * w})


def moments(parameters):
    """The mean and covariance of the states, and the covariance of the observations."""
    level, slope, process, observation = parameters
    links = ([[0, 0], [0.5, 0]], [[slope, 0], [0, 0]], [[0, 0], [0, 0.3]])
    unit = np.eye(2 * YEARS)
    spread = np.linalg.inv(unit - sum(np.kron(np.eye(YEARS, k=-lag), link) for lag, link in enumerate(links)))
    covariance = np.exp(2 * process) * spread @ spread.T
    return spread @ np.tile([level, 0], YEARS), covariance, covariance + np.exp(2 * observation) * unit


OBSERVED = np.random.default_rng(1).multivariate_normal(*moments(TRUE)[::2], method="cholesky")


def exact_nll(parameters):
    mean, _, covariance = moments(parameters)
    root = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
    return -stats.multivariate_normal.logpdf(OBSERVED, mean, root)


def smoothed(parameters):
    """The mean and covariance of the states, given the observations."""
    mean, covariance, of_observed = moments(parameters)
    gain = covariance @ np.linalg.inv(of_observed)
    return mean + gain @ (OBSERVED - mean), covariance - gain @ covariance


def slopes(function, at, h=1e-4):
    return np.stack([(function(at + d) - function(at - d)) / (2 * h) for d in h * np.eye(len(at))], axis=-1)


@pytest.fixture(scope="module")
def problem():
    return Problem(write_tape(equations, 2, 4), OBSERVED.reshape(YEARS, 2, 1), FREE)


@pytest.fixture(scope="module")
def fit(problem):
    return fit_cold(problem, *STARTS)


def test_the_likelihood_the_mode_and_the_report_are_exact(problem):
    found, (mean, covariance) = problem.evaluate(TRUE[:, None], STARTS[1]), smoothed(TRUE)
    assert found.nll[0] == pytest.approx(exact_nll(TRUE), abs=1e-10)
    assert_allclose(found.gradient[:, 0], slopes(exact_nll, TRUE), rtol=1e-6)
    assert_allclose(found.states.ravel(), mean, atol=1e-12)
    report = problem.report(found)
    blocks = np.einsum("yiyj->yij", covariance.reshape(YEARS, 2, YEARS, 2))
    assert_allclose(report.covariance[..., 0], blocks, atol=1e-12)
    assert_allclose(report.values["sum"][:, 0], mean.reshape(-1, 2) @ [1, 2], atol=1e-12)
    assert_allclose(report.slopes["sum"][..., 0], [[1, 2]] * YEARS)


def test_responses(problem):
    at = problem.evaluate(TRUE[:, None], STARTS[1])
    given = np.random.default_rng(2).normal(size=(2, 3, 2, 1))
    solved, derivatives = problem.responses(at, given)
    given = given.reshape(2, 6)
    assert_allclose(solved.reshape(2, 6), given @ smoothed(TRUE)[1][-6:, -6:], atol=1e-12)
    assert_allclose(derivatives[..., 0], slopes(lambda at: given @ smoothed(at)[0][-6:], TRUE), atol=1e-7)


def test_the_joint_covariance_and_the_draws(fit):
    assert fit.converged
    covariance = np.linalg.inv(slopes(lambda at: slopes(exact_nll, at), fit.parameters))
    following = np.vstack([np.eye(4), slopes(lambda at: smoothed(at)[0], fit.parameters)])
    joint = following @ covariance @ following.T
    joint[4:, 4:] += smoothed(fit.parameters)[1]
    assert_allclose(fit.joint_covariance(), joint, rtol=1e-4, atol=1e-6)  # both are from differences

    normals = np.random.default_rng(3).normal(size=(len(joint), 20))
    parameters, states = fit.draws(normals[:4], normals[4:].reshape(YEARS, 2, -1))
    away = np.vstack([parameters - fit.best.parameters, (states - fit.best.states).reshape(-1, 20)])
    assert_allclose(away.T @ np.linalg.solve(joint, away), normals.T @ normals, atol=1e-3)
    alone = fit.draws(normals[:4, 17:18], normals[4:, 17].reshape(YEARS, 2, 1))
    assert (alone[0][:, 0] == parameters[:, 17]).all()
    assert (alone[1][..., 0] == states[..., 17]).all()


@pytest.mark.parametrize(
    ("place", "limits", "free", "on_bound"),
    [
        (0, (-9, 9), True, False),
        (1, (0.7, 0.7), False, False),
        (2, (-3, -1.5), False, True),
        (3, (0, 1), False, True),
    ],
)
def test_fixed_and_bounded_parameters(problem, fit, place, limits, free, on_bound):
    bounds = FREE.copy()
    bounds[:, place, 0] = limits
    bounded = replace(problem, bounds=bounds)
    found = fit_cold(bounded, *STARTS)
    # With one-sided differences, this search stops up to 1e-5 from the optimum.
    best = optimize.minimize(exact_nll, TRUE, jac="3-point", bounds=bounds[..., 0].T, tol=1e-13)
    assert found.converged
    assert_allclose(found.parameters, best.x, atol=1e-5)
    assert (found.free[place], found.on_bound[place], found.covariance[place].any()) == (free, on_bound, free)
    assert_allclose(refit(bounded, fit.warm_start).parameters[:, 0], best.x, atol=1e-5)


def test_parameters_that_the_data_cannot_tell_apart_are_named():
    """Only the sum of the first and the last parameter counts."""
    problem = Problem(write_tape(equations, 2, 5), OBSERVED.reshape(YEARS, 2, 1), FREE[:, [0] * 5])
    found = fit_cold(problem, np.zeros((5, 1)), STARTS[1])
    assert found.stationary
    assert not found.converged
    assert found.weakest in (0, 4)


def pooled_equations(year, named):
    """Two linked walks in four steps a year, the latest first. Only a sum over the year is observed."""
    drift, process, observation = year.parameters
    x, w = ([year.state(2 * (step % 4) + kind, step // 4) for step in range(5)] for kind in (0, 1))
    total = year.total(exp(x[step] + w[step]) for step in range(4))
    errors = [(x[step] - x[step + 1] - drift + 0.1 * exp(w[step + 1]), process) for step in range(4)]
    errors += [(w[step] - 0.9 * w[step + 1], process) for step in range(4)]
    joint = year.total(0.5 * e * e * exp(-2.0 * log_sd) + log_sd for e, log_sd in errors)
    error = (year.data(0) - log(total)) * exp(-observation)
    joint += year.data(1) * (0.5 * error * error + observation)
    return Terms(joint, year.graph.number(0.0), pool=total if named else None)


def test_naming_a_pool_changes_no_result():
    rng = np.random.default_rng(4)
    data = np.stack([rng.normal(1.5, 0.5, 12), np.arange(12) % 5 > 0], axis=1)[..., None]
    parameters, sides = np.array([[0.1], [-1.0], [-1.5]]), rng.normal(size=(2, 3, 8, 1))
    results = []
    for named in (False, True):
        problem = Problem(write_tape(partial(pooled_equations, named=named), 8, 3), data, FREE[:, :3])
        at = problem.evaluate(parameters, np.zeros((12, 8, 1)))
        assert at.converged.all()
        draws = problem.deviations(at, np.ones((12, 8, 1)))
        results.append([at.nll, at.gradient, at.states, draws, *problem.responses(at, sides)])
    for dense, pooled in zip(*results, strict=True):
        assert_allclose(pooled, dense, rtol=1e-8, atol=1e-9)
