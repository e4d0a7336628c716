"""The delta method, and what makes a matrix a covariance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse.errors import InputError

# On the scale of correlations. It lets a singular matrix through when written with six digits.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Estimate:
    """A vector and its covariance."""

    value: np.ndarray
    covariance: np.ndarray

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(np.maximum(np.diagonal(self.covariance), 0))

    @property
    def cv(self) -> np.ndarray:
        """NaN where the value is 0."""
        return self.sd / np.where(self.value == 0, np.nan, np.abs(self.value))

    def through(self, jacobian: np.ndarray, value: np.ndarray | None = None) -> "Estimate":
        """A function of this estimate, with derivatives on (output, input). Linear without a `value`."""
        value = jacobian @ self.value if value is None else value
        return Estimate(value, propagate(jacobian, self.covariance))


def propagate(jacobian: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """J V J', for derivatives on (..., output, input)."""
    return jacobian @ covariance @ np.swapaxes(jacobian, -1, -2)


def check_covariance(matrix: ArrayLike, source: str = "the covariance") -> np.ndarray:
    """The matrix as exactly symmetric floats, or an InputError that begins with `source`."""
    try:
        given = np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or not given.size:
        raise InputError(f"{source} is not a square table of numbers. Give as many rows as columns.")
    if not np.isfinite(given).all():
        row, column = np.argwhere(~np.isfinite(given))[0] + 1
        raise InputError(f"{source} has no number in row {row}, column {column}. Fill in every cell.")
    variances = np.diagonal(given)
    if (variances < 0).any():
        raise InputError(
            f"{source} is not positive semi-definite: the variance in row {variances.argmin() + 1} is "
            "negative. Correct it."
        )
    bound = np.sqrt(np.outer(variances, variances))
    slack = _TOLERANCE * bound + np.finfo(float).eps * variances.max()
    if (uneven := np.abs(given - given.T) > slack).any():
        i, j = np.argwhere(uneven)[0]
        raise InputError(
            f"{source} is not symmetric: row {i + 1}, column {j + 1} holds {given[i, j]:g}, but row {j + 1}, "
            f"column {i + 1} holds {given[j, i]:g}. Make them equal."
        )
    given = (given + given.T) / 2
    if (excessive := np.abs(given) > bound + slack).any():
        i, j = np.argwhere(excessive)[0]
        raise InputError(
            f"{source} is not positive semi-definite: {given[i, j]:g} in row {i + 1}, column {j + 1} implies "
            f"a correlation beyond 1. Keep it within {bound[i, j]:g} of 0."
        )
    if (least := np.linalg.eigvalsh(_standardised(given)[1])[0]) < -_TOLERANCE:
        raise InputError(
            f"{source} is not positive semi-definite: its correlations contradict one another (eigenvalue "
            f"{least:.2g}). Give it with more digits, or weaken the correlations."
        )
    return given


def square_root(covariance: np.ndarray) -> np.ndarray:
    """L with L L' = covariance, singular or not. Negative eigenvalues count as 0.

    It is the SDs times the correlations' symmetric root, which is unique and is diagonal if they are.
    """
    sd, correlation = _standardised(covariance)
    values, vectors = np.linalg.eigh(correlation)
    return sd[:, None] * ((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)


def _standardised(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """SDs and correlations, so that a rare age is not lost in the rounding of a common one."""
    sd = np.sqrt(np.maximum(np.diagonal(covariance), 0))
    scale = np.where(sd > 0, sd, np.inf)
    return sd, covariance / np.outer(scale, scale)
