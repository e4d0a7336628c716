"""Errors of the catch at age that come from how it is sampled, in place of independent noise."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mse.errors import InputError
from mse.sampling.delta import square_root
from mse.simulation.streams import Streams

# Keeps an observation positive.
MIN_MULTIPLIER = 0.05


class CatchObservation(Protocol):
    """It travels to the workers, so it holds plain arrays only."""

    def observe(self, catch: np.ndarray, weights: np.ndarray, streams: Streams, year: int) -> np.ndarray:
        """The estimate of the true `catch`, on (age, replicate). All replicates may share the `weights`."""


@dataclass(frozen=True)
class CorrelatedErrors:
    root: np.ndarray
    """Of the covariance of the relative errors or, if lognormal, of their logs."""
    lognormal: bool

    @classmethod
    def of(cls, covariance: np.ndarray, lognormal: bool) -> "CorrelatedErrors":
        if not lognormal:
            return cls(square_root(covariance), False)
        if (covariance <= -1).any():
            raise InputError(
                'lognormal errors cannot have a covariance of -1 or less. Set distribution = "normal".'
            )
        # Not every covariance is a lognormal's. The root then drops a part, and the CVs are restored.
        logs = np.log1p(covariance)
        root = square_root(logs)
        kept = np.square(root).sum(axis=1)
        return cls(root * np.sqrt(np.diagonal(logs) / np.where(kept > 0, kept, 1))[:, None], True)

    def observe(self, catch: np.ndarray, weights: np.ndarray, streams: Streams, year: int) -> np.ndarray:
        errors = np.zeros(catch.shape)
        # Not a matrix product, whose last bits may depend on the width of the block.
        for column, draws in zip(self.root.T, streams.normal("catch error", year, len(catch)), strict=True):
            errors += column[:, None] * draws
        if self.lognormal:
            return catch * np.exp(errors - np.square(self.root).sum(axis=1, keepdims=True) / 2)
        return catch * np.maximum(1 + errors, MIN_MULTIPLIER)


@dataclass(frozen=True)
class ResampledErrors:
    multipliers: np.ndarray
    """On (age, resample)."""

    @classmethod
    def of(cls, multipliers: np.ndarray) -> "ResampledErrors":
        # Every year draws on these same resamples, so the luck of their mean would act as a bias.
        floored = np.maximum(multipliers, MIN_MULTIPLIER)
        centred = floored / floored.mean(axis=1, keepdims=True)
        # In order, so that a draw is as lucky at one number of sampled days as at another.
        return cls(centred[:, np.argsort(centred.sum(axis=0), kind="stable")])

    def observe(self, catch: np.ndarray, weights: np.ndarray, streams: Streams, year: int) -> np.ndarray:
        return catch * self.multipliers[:, streams.pick("catch sample", year, self.multipliers.shape[1])]
