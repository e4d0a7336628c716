"""A model with its data, and what the kernels can work out for it. Arrays end in the replicate axis."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mse.assessment.laplace.sweeps import Tape
from mse_kernels.laplace import optimiser, tape
from mse_kernels.laplace.mode import solve


class Precision(NamedTuple):
    """When the optimiser stops.

    Each tolerance is on twice the fall in the likelihood that a step promises.
    """

    tolerance: float
    mode_tolerance: float
    steps: int
    """The most steps in the parameters."""
    passes: int
    """The most factorisations in one search for the states."""
    recent: int = 0
    """This many last years' states are first found alone."""
    pause: int = 0
    """After this many steps, the replicates that need more are packed together. Their neighbours then need
    not wait for them."""


EXACT = Precision(1e-12, 1e-14, 300, 200)
# With few observations, or an SD near 0, the search for the states can take hundreds of passes.
PATIENT = EXACT._replace(passes=2000)
ROUGH = Precision(1e-3, 1e-2, 80, 60)
# For a yearly refit. Last-year SSB and F then lie within a fraction of a percent of the exact fit's.
WARM = Precision(0.1, 1.0, 60, 40, 12, 2)


@dataclass(frozen=True)
class Point:
    parameters: np.ndarray
    """(parameter, replicate)"""
    states: np.ndarray
    """(year, state, replicate)"""
    curvature: np.ndarray
    """An approximation of the likelihood's Hessian, on (parameter, parameter, replicate)."""

    def lane(self, lane: int) -> Self:
        return type(self)(**{name: values[..., lane : lane + 1] for name, values in vars(self).items()})


@dataclass(frozen=True)
class Solution(Point):
    gradient: np.ndarray
    nll: np.ndarray
    """Minus the log of the Laplace likelihood. It is infinite where the states could not be found."""
    converged: np.ndarray
    gradients: np.ndarray
    factorisations: np.ndarray
    """These two count the work done."""


class Report(NamedTuple):
    """By year. Variances and derivatives hold the parameters fixed."""

    covariance: np.ndarray
    """Of the year's states, on (year, state, state, replicate)."""
    values: dict[Hashable, np.ndarray]
    slopes: dict[Hashable, np.ndarray]
    """Of each reported quantity, on (year, state, replicate)."""


@dataclass(frozen=True)
class Problem:
    tape: Tape
    data: np.ndarray
    """(year, column, replicate)"""
    bounds: np.ndarray
    """Lowest and highest values, on (2, parameter, replicate). They are equal for a fixed parameter."""

    def minimise(self, start: Point, precision: Precision) -> Solution:
        found = self._search(replace(start, parameters=np.clip(start.parameters, *self.bounds)), precision)
        if precision.pause:
            rest = precision._replace(steps=precision.steps - precision.pause, recent=0, pause=0)
            self.minimise_again(found, rest, found)
        return found

    def minimise_again(self, start: Point, precision: Precision, found: Solution) -> None:
        """Search from `start` for the replicates of `found` that have not converged, and put them there."""
        if not (lanes := np.flatnonzero(~found.converged)).size:
            return

        def own(values: np.ndarray) -> np.ndarray:
            return values.take(lanes, axis=-1) if values.shape[-1] > 1 else values

        start = Point(own(start.parameters), own(start.states), own(start.curvature))
        again = Problem(self.tape, own(self.data), own(self.bounds)).minimise(start, precision)
        again.gradients[:] += found.gradients[lanes]
        again.factorisations[:] += found.factorisations[lanes]
        for name, values in vars(found).items():
            values[..., lanes] = getattr(again, name)

    def evaluate(self, parameters: np.ndarray, states: np.ndarray, precision: Precision = EXACT) -> Solution:
        """The likelihood and its gradient at these parameters.

        The search for the states starts at `states`.
        """
        return self._search(
            Point(parameters, states, np.eye(len(parameters))[..., None]), precision._replace(steps=0)
        )

    def _search(self, start: Point, precision: Precision) -> Solution:
        *found, report = optimiser.minimise(
            self.data,
            start.parameters,
            start.states,
            start.curvature,
            self.bounds,
            *_workspace(self.tape),
            self.tape.words,
            *precision,
        )
        found += [report[optimiser.NLL], report[optimiser.OUTCOME] == optimiser.CONVERGED]
        return Solution(*found, *report[[optimiser.GRADIENTS, optimiser.FACTORISATIONS]])

    def report(self, at: Point) -> Report:
        size, names = self.tape.size, self.tape.reported
        assert names is not None, "a model with a pool has no report; use `responses`"
        length = size * size + len(names) * (1 + size)
        found = self._solve(
            at, np.zeros((1, 0, size, 1)), [tape.REPORT], len(self.data), self.tape.width, length
        )[0][0]
        years, _, replicates = found.shape
        quantities = found[:, size * size :].reshape(years, len(names), 1 + size, replicates)
        return Report(
            found[:, : size * size].reshape(years, size, size, replicates),
            {name: quantities[:, place, 0] for place, name in enumerate(names)},
            {name: quantities[:, place, 1:] for place, name in enumerate(names)},
        )

    def deviations(self, at: Point, normals: np.ndarray) -> np.ndarray:
        """Draws of the states about their mode, with covariance H^-1, from standard normals."""
        size = self.tape.size
        return self._solve(
            at, normals[None], [tape.SCALE, tape.NEWTON], len(self.data), tape.STEP * size, size
        )[0][0]

    def responses(self, at: Point, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For quantities that have the derivatives b in the last years' states.

        Each b is on (year, state, replicate). Returns H^-1 b over those years, and the quantity's
        derivatives in the parameters as the mode follows them.
        """
        size = self.tape.size
        return self._solve(
            at, slopes, [tape.SOLVE, tape.ADJOINT], slopes.shape[1], tape.SOLUTION * size, size
        )

    def _solve(
        self, at: Point, right_sides: np.ndarray, sweeps: list[int], years: int, start: int, length: int
    ) -> tuple[np.ndarray, np.ndarray]:
        wide, wanted = self.tape.widened(max(self.tape.width, start + length)), np.zeros((years, length, 1))
        inputs = (self.data, at.parameters, at.states, right_sides, *_workspace(wide), wanted)
        return solve(*inputs, wide.words, np.array(sweeps), start)


def _workspace(model: Tape) -> tuple[np.ndarray, np.ndarray]:
    """The registers' first values, and the records of the time before the first year."""
    return model.registers[:, None], np.zeros((model.years_back, model.width, 1))
