"""The searches for SPiCT's optimum that a block of replicates can make together.

A gradient costs in proportion to the steps in a year. So most of the search runs on a coarse model, whose
gradient is tilted by what it last lacked of the real one. The real model judges the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mse.assessment.laplace.fit import positive
from mse.assessment.laplace.problem import Point, Precision, Problem, Solution
from mse.assessment.spict.model import Model, shifts, standing
from mse.assessment.spict.uncertainty import replicate_first, replicate_last

_COARSE_STEPS = 2
_COARSE = Precision(0.003, 0.01, 40, 12, 3, 4)
_COLD = Precision(0.01, 0.1, 80, 20, 0, 15)
_ONE_STEP = Precision(np.inf, 0.01, 1, 12)
_REAL = Precision(3e-4, 1e-3, 60, 20, 0, 3)
_LAST_STEP = _ONE_STEP._replace(mode_tolerance=1e-6)
_GRADIENT = Precision(0.0, 1e-10, 0, 20)
# A step is the last if it is shorter than the root of this in standard errors, and moves no parameter far.
_NEAR, _VERY_NEAR, _FAR = 0.02, 0.002, 0.3
# With an SD near 0, a longer difference spoils the curvature in the weak directions.
_DIFFERENCE, _LEAST_CURVATURE = 1e-5, 0.01
# The searches on the coarse model tell two optima apart if they differ by this.
_SAME_OPTIMUM = 0.05
# The most times that the real model's curvature is measured.
_ROUNDS = 3


@dataclass(frozen=True)
class Search(Point):
    """Where each replicate's search stands. Its curvature has been measured."""

    coarse_states: np.ndarray
    tilt: np.ndarray
    nll: np.ndarray
    converged: np.ndarray

    @property
    def standing(self) -> np.ndarray:
        return standing(self.parameters, self.nll, self.converged)

    def lanes(self, lanes: np.ndarray) -> "Search":
        return Search(**{name: values.take(lanes, -1) for name, values in vars(self).items()})

    def put(self, lanes: np.ndarray, other: "Search") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[..., lanes] = values

    def again(self, where: np.ndarray, model: Model, search: Callable[[Model, "Search"], "Search"]) -> None:
        """Changes some replicates, which are packed together for that search."""
        if (lanes := np.flatnonzero(where)).size:
            self.put(lanes, search(model.lanes(lanes), self.lanes(lanes)))


def by_coarse_model(model: Model, start: Search) -> Search:
    """The coarse model's optimum and curvature. It has converged if one step on the real model is enough."""
    problem = model.coarse(_COARSE_STEPS, start.tilt).problem
    found = problem.minimise(Point(start.parameters, start.coarse_states, start.curvature), _COARSE)
    coarse = _with_hessian(problem, found)
    states = start.states + _refined(coarse.states - start.coarse_states, model.config.steps)
    real = model.problem.minimise(Point(coarse.parameters, states, coarse.curvature), _ONE_STEP)
    step = real.parameters - coarse.parameters
    near = coarse.converged & _is_near(coarse, real, _NEAR)
    tilt = start.tilt + np.where(step != 0, np.nan_to_num(real.gradient - coarse.gradient), 0.0)
    parameters, states = (
        np.where(near, real.parameters, coarse.parameters),
        np.where(near, real.states, states),
    )
    return Search(parameters, states, real.curvature, coarse.states, tilt, real.nll, near)


def by_real_model(model: Model, start: Search, rounds: int = _ROUNDS) -> Search:
    """The real model's own optimum and curvature. It has converged if Newton's step from there is short."""
    stopped = model.problem.minimise(start, _REAL)
    measured = _with_hessian(model.problem, stopped)
    real = model.problem.minimise(measured, _LAST_STEP)
    problem = model.coarse(_COARSE_STEPS, 0 * start.tilt).problem
    coarse = problem.evaluate(real.parameters, start.coarse_states, _GRADIENT)
    tilt, near = -np.nan_to_num(coarse.gradient), measured.converged & _is_near(measured, real, _VERY_NEAR)
    found = Search(real.parameters, real.states, measured.curvature, coarse.states, tilt, real.nll, near)
    if rounds > 1:  # a search that never stopped by itself is falling without end
        found.again(stopped.converged & ~near, model, partial(by_real_model, rounds=rounds - 1))
    return found


def _is_near(start: Point, stepped: Solution, limit: float) -> np.ndarray:
    step = stepped.parameters - start.parameters
    # Not a sum, whose last bits may depend on the number of replicates.
    length = -(stepped.gradient * step).cumsum(axis=0)[-1]
    return stepped.converged & (length < limit) & (np.abs(step).max(axis=0) < _FAR)


def from_starts(model: Model, starts: int, known: Search | None = None) -> tuple[Search, np.ndarray]:
    """The coarse model's best optimum from the first of the starts of `mse assess`.

    Also returns where it is better than the `known` one.
    """
    count, level = model.open.shape[-1], np.zeros((len(model.config.names), 1))
    tried = model.lanes(np.arange(count).repeat(starts)).coarse(_COARSE_STEPS, level)
    found = tried.problem.minimise(tried.start(np.tile(shifts(starts), count)), _COLD)
    ranks, to_beat = (
        standing(found.parameters, found.nll, found.converged).reshape(count, -1),
        np.full(count, np.inf),
    )
    if known:
        problem = model.coarse(_COARSE_STEPS, level).problem
        same = problem.minimise(Point(known.parameters, known.coarse_states, known.curvature), _COLD)
        to_beat = np.where(known.converged, standing(same.parameters, same.nll, same.converged), np.inf)
    best = ranks.argmin(axis=1) + np.arange(count) * starts
    parameters, states, curvature = (
        one.take(best, -1) for one in (found.parameters, found.states, found.curvature)
    )
    refined, tilt = _refined(states, model.config.steps), np.zeros_like(parameters)
    search = Search(parameters, refined, curvature, states, tilt, found.nll[best], np.zeros(count, bool))
    return search, ranks.min(axis=1) < to_beat - _SAME_OPTIMUM


def free_curvature(problem: Problem, at: Point) -> tuple[np.ndarray, np.ndarray]:
    """With the replicate first: the curvature in the parameters that are free, and 1 for each of those."""
    low, high = problem.bounds
    free = (low < at.parameters) & (at.parameters < high) & np.isfinite(at.curvature).all(axis=(0, 1))
    unit = np.eye(len(free))[..., None]
    curvature = np.where(free[:, None] & free, at.curvature + 1e-9 * unit, unit)
    return replicate_first(curvature), replicate_first(free)[..., None].astype(float)


def _with_hessian(problem: Problem, point: Point) -> Solution:
    """With a curvature by differences, made positive. It has converged where that was not negative."""
    parameters = point.parameters
    at = problem.evaluate(parameters, point.states, _GRADIENT)
    count, lanes = len(parameters), np.arange(parameters.shape[1]).repeat(len(parameters))
    wide = replace(problem, data=problem.data.take(lanes, -1), bounds=problem.bounds.take(lanes, -1))
    moved = parameters[:, lanes] + np.tile(_DIFFERENCE * np.eye(count), parameters.shape[1])
    near = wide.evaluate(moved, at.states.take(lanes, -1), _GRADIENT).gradient.reshape(count, -1, count)
    rows = (np.moveaxis(near, -1, 0) - at.gradient) / _DIFFERENCE
    hessian = free_curvature(problem, replace(at, curvature=rows))[0]
    hessian = (hessian + hessian.swapaxes(1, 2)) / 2
    is_minimum = np.isfinite(rows).all(axis=(0, 1)) & (np.linalg.eigvalsh(hessian)[:, 0] > -_LEAST_CURVATURE)
    return replace(at, curvature=replicate_last(positive(hessian, _LEAST_CURVATURE)), converged=is_minimum)


def _refined(coarse: np.ndarray, steps: int) -> np.ndarray:
    """The states of the real model, on straight lines between those of the coarse one."""
    years, size, replicates = coarse.shape
    flat = coarse[::-1].reshape(-1, 2, replicates)
    position = ((np.arange(years * steps) + 0.5) * size / (2 * steps) - 0.5).clip(0, len(flat) - 1)
    position = position.reshape(years, steps)[::-1].ravel()
    before = position.astype(int)
    found = np.diff(flat, axis=0, append=flat[-1:])[before]
    found *= (position - before)[:, None, None]
    found += flat[before]
    return found.reshape(years, -1, replicates)


def extended(last: Search, years: int) -> Search:
    """The last fit, with its last step held through the new years."""

    def longer(old: np.ndarray) -> np.ndarray:
        return np.concatenate([old, np.tile(old[-1:, :2], (years - len(old), old.shape[1] // 2, 1))])

    return Search(
        **{name: (longer if "states" in name else np.copy)(one) for name, one in vars(last).items()}
    )
