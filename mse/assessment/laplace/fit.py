"""One fit from a cold start, with its uncertainty.

Its lanes serve several starts and the Hessian's differences.
"""

from dataclasses import dataclass, replace

import numpy as np

from mse.assessment.laplace.problem import EXACT, PATIENT, ROUGH, Point, Precision, Problem, Solution

# SAM's test of convergence.
MAX_GRADIENT = 1e-4
_DIFFERENCE = 5e-4
_NEWTON_ROUNDS = 3
_NEWTON_STEPS, _STEP_SHARES = 12, (1.0, 0.3, 0.1)
# All lanes wait for the slowest, so the starts go in short stages, and those far behind are dropped.
_SETTLING_PASSES = (12, 40, 200)
_APPROACH = Precision(1.0, 0.3, 8, 8)
_DESCENT = Precision(ROUGH.tolerance, 0.1, 7, 8)
_MAX_DESCENTS, _FAR_BEHIND = 10, 10.0
# Near a correlation of 1 or an SD of 0, H is almost singular, and rounding in the likelihood hides the gain
# of the last steps. The optimiser accepts a rise of up to `mode_tolerance`, so the gradient can lead it on.
POLISH = EXACT._replace(mode_tolerance=1e-6)
_SHORT_POLISH, _SETTLED = POLISH._replace(steps=60, passes=20), EXACT._replace(passes=20)
# Bounds far from the starts are reached in strides of this length, or in this many longer ones.
_STRIDE, _MAX_STRIDES = 0.5, 30
# The states at nearby parameters are one or two Newton steps away.
_NEARBY = EXACT._replace(mode_tolerance=1e-9, passes=20)
# A start that has not converged must lie this much lower to be preferred to one that has.
_HANDICAP = 0.5
# Where H turns singular, the Laplace likelihood falls without end. A start this steep is falling there.
_PRECIPICE = 1e4
# A direction with less curvature than this, which is a standard error of 100, is flat. Rounding can take its
# curvature as far as `_ROUNDING` below 0, and its slopes that far from 0.
_FLAT, _ROUNDING = 1e-4, 1e-3


@dataclass(frozen=True)
class Fit:
    """Its arrays have no replicate axis, except those of `problem` and `best`."""

    problem: Problem
    best: Solution
    free: np.ndarray
    """Where a parameter is estimated, and is not on a bound."""
    hessian: np.ndarray
    """Of the likelihood. Rows and columns of parameters that are not free are 0."""
    state_slopes: np.ndarray
    """How the mode follows the parameters, on (year, state, parameter)."""
    start_nlls: np.ndarray
    """Where the search from each start ended, roughly. It is infinite for one that was dropped."""

    @property
    def parameters(self) -> np.ndarray:
        return self.best.parameters[:, 0]

    @property
    def states(self) -> np.ndarray:
        return self.best.states[..., 0]

    @property
    def gradient(self) -> np.ndarray:
        return np.where(self.free, self.best.gradient[:, 0], 0.0)

    @property
    def on_bound(self) -> np.ndarray:
        low, high = self.problem.bounds[..., 0]
        return ~self.free & (low < high)

    @property
    def weakest(self) -> int | None:
        """If the Hessian is not positive, the parameter that is most to blame."""
        hessian = np.nan_to_num(self.hessian[np.ix_(self.free, self.free)])
        scale = np.sqrt(np.abs(np.diagonal(hessian))).clip(min=1e-4)
        values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
        if not values.size or values[0] > 1e-8:
            return None
        return int(np.flatnonzero(self.free)[np.abs(vectors[:, 0]).argmax()])

    @property
    def stationary(self) -> bool:
        return bool(np.abs(self.gradient).max() <= MAX_GRADIENT)

    @property
    def converged(self) -> bool:
        return self.stationary and self.weakest is None

    @property
    def covariance(self) -> np.ndarray:
        """Of the parameters. It is 0 for those that are not free, and NaN if the Hessian is not positive."""
        covariance, free = np.zeros_like(self.hessian), np.ix_(self.free, self.free)
        covariance[free] = np.linalg.inv(self.hessian[free]) if self.weakest is None else np.nan
        return covariance

    def vague(self, most_se: np.ndarray | float) -> np.ndarray:
        """Parameters to hold, so that no other has a standard error above `most_se`.

        They are taken one at a time, since holding one of a pair can determine the other.
        """
        rest = self
        while (excess := np.sqrt(np.diagonal(rest.covariance)) / most_se).max() > 1:
            rest = replace(rest, free=rest.free & (excess < excess.max()))
        return self.free & ~rest.free

    def with_flat_directions(self) -> "Fit":
        """With a small positive curvature in each flat direction along which the states do not move.

        The parameters on such a ridge are undetermined, but it adds nothing to the states' errors. Its own
        curvature and slopes are only rounding, so their ratio must not be used.
        """
        free = np.ix_(self.free, self.free)
        hessian, slopes = self.hessian.copy(), self.state_slopes.copy()
        if not np.isfinite(hessian).all():
            return self
        values, vectors = np.linalg.eigh(hessian[free])
        moves = slopes[..., self.free] @ vectors
        flat = (values > -_ROUNDING) & (values < _FLAT) & (np.abs(moves).max(axis=(0, 1)) < _ROUNDING)
        hessian[free] += (vectors[:, flat] * (_FLAT - values[flat])) @ vectors[:, flat].T
        slopes[..., self.free] -= moves[..., flat] @ vectors[:, flat].T
        return replace(self, hessian=hessian, state_slopes=slopes)

    @property
    def warm_start(self) -> Point:
        return Point(self.best.parameters, self.best.states, positive(self.hessian, 1e-2)[..., None])

    def state_covariance(self, given_parameters: np.ndarray) -> np.ndarray:
        """Each year's covariance of its states: that of the `Report`, plus the parameters' uncertainty."""
        return given_parameters + self.state_slopes @ self.covariance @ self.state_slopes.swapaxes(1, 2)

    def draws(self, of_parameters: np.ndarray, of_states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Joint normal draws of the parameters and the states, from standard normals of their shapes."""
        root, free = np.zeros_like(self.hessian), np.ix_(self.free, self.free)
        root[free] = np.linalg.cholesky(self.covariance[free])
        parameters = self.best.parameters + np.zeros_like(of_parameters)
        states, slopes = (
            self.best.states + self.problem.deviations(self.best, of_states),
            self.state_slopes @ root,
        )
        # Not a matrix product, whose last bits may depend on the number of replicates.
        for column in np.flatnonzero(self.free):
            parameters += root[:, column, None] * of_parameters[column]
            states += slopes[..., column, None] * of_parameters[column]
        return parameters, states

    def joint_covariance(self) -> np.ndarray:
        """Of the parameters, then the states year by year. Its size grows with the square of the years."""
        count = len(self.parameters)
        unit = np.eye(count + self.states.size)
        parameters, states = self.draws(unit[:count], unit[count:].reshape(*self.states.shape, -1))
        root = np.vstack(
            [parameters - self.best.parameters, (states - self.best.states).reshape(-1, len(unit))]
        )
        return root @ root.T


def positive(hessian: np.ndarray, least: float) -> np.ndarray:
    """The matrix with each eigenvalue replaced by its size, or by `least` if that is more."""
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian, posinf=0, neginf=0))
    return (vectors * np.maximum(np.abs(values), least)[..., None, :]) @ vectors.swapaxes(-1, -2)


def differences(
    problem: Problem, at: Solution, free: np.ndarray, central: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The Hessian, and the derivatives of the mode, from exact gradients at nearby parameters."""
    count = len(free)
    hessian, slopes = np.zeros((count, count)), np.zeros((*at.states.shape[:2], count))
    if not free.any():
        return hessian, slopes
    steps = _DIFFERENCE * np.eye(count)[:, free]
    steps = np.hstack([steps, -steps]) if central else steps
    near = problem.evaluate(at.parameters + steps, at.states, _NEARBY)

    def slope(values: np.ndarray, middle: np.ndarray) -> np.ndarray:
        above, below = np.split(values, 2, axis=-1) if central else (values, middle)
        return (above - below) / ((1 + central) * _DIFFERENCE)

    hessian[np.ix_(free, free)] = slope(near.gradient, at.gradient)[free]
    slopes[..., free] = slope(near.states, at.states)
    return (hessian + hessian.T) / 2, slopes


def without_unused(problem: Problem, at: Solution) -> Problem:
    """Parameters on which no observation bears have a gradient of exactly 0. They are held where they are."""
    return replace(problem, bounds=np.where(at.gradient == 0, at.parameters, problem.bounds))


def fit_cold(problem: Problem, parameters: np.ndarray, states: np.ndarray) -> Fit | None:
    """The best fit from these starts, which lie along the last axis.

    None if the model fits at none of them.
    """
    within = np.clip(parameters, *problem.bounds)
    fit, shift = _fit_directly(problem, within, states), (parameters - within)[:, :1]
    if (fit and fit.stationary) or np.abs(shift).max() <= _STRIDE:
        return fit
    led = _fit_by_continuation(problem, shift, parameters, states)
    return led if led and (led.stationary or not fit) else fit


def _fit_by_continuation(
    problem: Problem, shift: np.ndarray, parameters: np.ndarray, states: np.ndarray
) -> Fit | None:
    """Fit with the bounds shifted to the starts, then follow the optimum while they move back."""
    shifted = replace(problem, bounds=problem.bounds + shift)
    if not (mild := _fit_directly(shifted, np.clip(parameters, *shifted.bounds), states)):
        return None
    point, strides = mild.warm_start, min(int(np.ceil(np.abs(shift).max() / _STRIDE)), _MAX_STRIDES)
    for share in np.linspace(1, 0, strides + 1)[1:]:
        point = found = replace(problem, bounds=problem.bounds + share * shift).minimise(point, ROUGH)
    return _polished(without_unused(problem, found), found, mild.start_nlls)


def _fit_directly(problem: Problem, parameters: np.ndarray, states: np.ndarray) -> Fit | None:
    for passes in _SETTLING_PASSES:
        lanes = problem.evaluate(parameters, states, _APPROACH._replace(passes=passes))
        if lanes.converged.mean() >= 0.25:
            break
    if not lanes.converged.any():
        return None
    unused = ~np.nan_to_num(lanes.gradient).any(axis=1, keepdims=True)
    problem = replace(problem, bounds=np.where(unused, parameters[:, :1], problem.bounds))
    lanes = _race(problem, lanes)
    leader = int((_standing(lanes) + _HANDICAP * ~lanes.converged).argmin())
    return _polished(problem, lanes.lane(leader), lanes.nll)


def _polished(problem: Problem, start: Point, start_nlls: np.ndarray) -> Fit | None:
    fit = None
    for _ in range(_NEWTON_ROUNDS):
        best = problem.minimise(start, _SHORT_POLISH)
        best = problem.evaluate(best.parameters, best.states, _SETTLED)
        if not best.converged[0]:
            break
        fit = fit_at(problem, best, start_nlls)
        if fit.converged:
            break
        start = fit.warm_start
    return fit and after_newton_steps(fit)


def fit_at(problem: Problem, best: Solution, start_nlls: np.ndarray) -> Fit:
    low, high = problem.bounds[..., 0]
    free = (low < best.parameters[:, 0]) & (best.parameters[:, 0] < high)
    return Fit(problem, best, free, *differences(problem, best, free, central=True), start_nlls)


def after_newton_steps(fit: Fit) -> Fit:
    """With an SD near 0, rounding can spoil the optimiser's curvature. The measured Hessian still serves."""
    problem, stepped = fit.problem, fit
    for _ in range(_NEWTON_STEPS):
        if stepped.stationary or not np.isfinite(stepped.hessian).all():
            break
        best, step = stepped.best, np.linalg.solve(positive(stepped.hessian, _ROUNDING), stepped.gradient)
        steps = np.outer(step * stepped.free / max(1.0, np.abs(step).max()), _STEP_SHARES)
        tried = problem.evaluate(np.clip(best.parameters - steps, *problem.bounds), best.states, _NEARBY)
        if not (lower := tried.nll <= best.nll[0] + POLISH.mode_tolerance).any():
            break
        stepped = fit_at(problem, tried.lane(int(lower.argmax())), fit.start_nlls)
    return stepped if stepped.stationary else fit


def _race(problem: Problem, lanes: Solution) -> Solution:
    """Take the starts near their optima. The curvature changes on the way, so it is measured twice."""
    states = np.where(lanes.converged, lanes.states, lanes.states[..., lanes.nll.argmin(), None])
    lanes = problem.minimise(Point(lanes.parameters, states, _curvature(problem, lanes, 1.0)), _APPROACH)
    lanes = replace(lanes, curvature=_curvature(problem, lanes, 0.1))
    running = _standing(lanes) < np.inf
    for _ in range(_MAX_DESCENTS):
        # A lane with NaN for its parameters stops at once.
        parameters = np.where(running, lanes.parameters, np.nan)
        lanes = problem.minimise(replace(lanes, parameters=parameters), _DESCENT)
        running = _standing(lanes) < _standing(lanes).min() + _FAR_BEHIND
        if lanes.converged[running].all():
            break
    return lanes


def _standing(lanes: Solution) -> np.ndarray:
    """The lanes' likelihoods, without those at a precipice unless all are."""
    sound = np.abs(lanes.gradient).max(axis=0) < _PRECIPICE
    return np.where(sound | ~sound.any(), lanes.nll, np.inf)


def _curvature(problem: Problem, lanes: Solution, least: float) -> np.ndarray:
    """The Hessian in the best lane, made positive."""
    leader, (low, high) = lanes.lane(int(_standing(lanes).argmin())), problem.bounds[..., 0]
    at = problem.evaluate(leader.parameters, leader.states, _NEARBY)
    return positive(differences(problem, at, low < high, central=False)[0], least)[..., None]


def refit(problem: Problem, start: Point) -> Solution:
    """Exact fits of other data, one in each lane, from the fit of the whole data."""
    first = problem.evaluate(start.parameters, start.states, PATIENT)
    problem = without_unused(problem, first)
    rough = problem.minimise(Point(first.parameters, first.states, start.curvature), ROUGH)
    exact = problem.minimise(rough, POLISH)
    return replace(problem.evaluate(exact.parameters, exact.states), converged=exact.converged)
