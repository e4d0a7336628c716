"""How the uncertainty of the states and of the parameters reaches a forecast.

Matrices have the replicate first here, so that each replicate's product is worked out alone.
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.laplace.problem import Point, Problem
from mse.assessment.spict.forecast import SIZE, ProductionForecast
from mse.assessment.spict.production import is_stochastic


def replicate_first(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(values, -1, 0))


def replicate_last(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))


class Moment(NamedTuple):
    """One step of a fit."""

    logs: np.ndarray
    """As in a forecast."""
    given_parameters: np.ndarray
    """The covariance of ln B and ln F if the parameters were known, on (2, 2, replicate)."""
    following: np.ndarray
    """The derivatives of `logs` in the parameters, on (replicate, log, parameter)."""
    steps: int

    @classmethod
    def of(cls, problem: Problem, at: Point, chosen: np.ndarray) -> "Moment":
        """`chosen` weighs the steps, on (last years, step, replicate). For one step, it is 1 there."""
        years, steps, _ = chosen.shape
        units = np.zeros((2, years, 2 * steps, chosen.shape[-1]))
        units[0, :, ::-2] = units[1, :, -2::-2] = chosen
        solved, slopes = problem.responses(at, units)
        # For one step, each sum has only one term that is not 0.
        states = (units * at.states[-years:]).sum(axis=(1, 2))
        given = (units[:, None] * solved).sum(axis=(2, 3))
        parameters = np.broadcast_to(at.parameters[: SIZE - 2], (SIZE - 2, states.shape[-1]))
        own = np.eye(SIZE - 2, len(at.parameters))[..., None] + np.zeros(states.shape[-1])
        return cls(np.vstack([states, parameters]), given, replicate_first(np.vstack([slopes, own])), steps)

    def in_parameters(self, slopes: np.ndarray) -> np.ndarray:
        """From a quantity's slopes in `logs` to its derivatives on (replicate, parameter, 1)."""
        return self.following.swapaxes(1, 2) @ replicate_first(slopes)[..., None]

    def forecast(self, covariance: np.ndarray, msy_points: str) -> ProductionForecast:
        """`covariance` is that of the parameters."""
        joint = replicate_last(self.following @ covariance @ self.following.swapaxes(1, 2))
        joint[:2, :2] += self.given_parameters
        return ProductionForecast(self.logs, joint, is_stochastic(self.logs[2:], msy_points), self.steps)
