"""The laws of the inputs' errors, as functions of independent standard normal draws."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from mse.simulation.observation import MIN_MULTIPLIER

Distribution = Literal["normal", "lognormal"]


@dataclass(frozen=True)
class ErrorLaw:
    """Multipliers with a mean of 1, on `shape` and a replicate axis."""

    shape: tuple[int, ...]
    distribution: Distribution
    root: np.ndarray
    """The SD of what is normal or, on (year, age, age), the symmetric square root of its covariance."""

    @classmethod
    def of(cls, shape: tuple[int, ...], distribution: Distribution, covariance: np.ndarray) -> "ErrorLaw":
        """From the relative errors' variance, or their covariance on (year, age, age)."""
        if distribution == "lognormal":
            covariance = np.log1p(np.maximum(covariance, -0.99))
        if not covariance.ndim:
            return cls(shape, distribution, np.sqrt(covariance))
        # The symmetric root keeps each draw closest to its own age, so that variance can be traced to ages.
        values, vectors = np.linalg.eigh(covariance)
        return cls(
            shape, distribution, vectors * np.sqrt(values.clip(min=0))[:, None] @ vectors.swapaxes(1, 2)
        )

    def multipliers(self, draws: np.ndarray) -> np.ndarray:
        normal = self.root @ draws if self.root.ndim else self.root * draws
        if self.distribution == "normal":
            return np.maximum(1 + normal, MIN_MULTIPLIER)
        return np.exp(normal - self._variance / 2)

    @property
    def floored_share(self) -> float:
        """The share of multipliers expected to be raised to the floor."""
        below = ndtr((MIN_MULTIPLIER - 1) / np.maximum(np.sqrt(self._variance), 1e-300))
        return float(below.mean()) if self.distribution == "normal" else 0.0

    @property
    def _variance(self) -> np.ndarray:
        return np.square(self.root).sum(axis=-1, keepdims=True) if self.root.ndim else self.root**2
