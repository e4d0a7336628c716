"""Errors of the catch at age that come from how it is sampled, in place of independent noise."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mse.errors import InputError
from mse.operating.streams import Streams, lognormal_error
from mse.sampling.delta import square_root
from mse.sampling.design.allocation import Allocation, ageing_factor, length_factor
from mse.sampling.raising import quotient, sum_by

# Keeps an observation positive.
MIN_MULTIPLIER = 0.05


class CatchObservation(Protocol):
    """How the catch at age is observed. It is sent to the workers, so it holds only plain arrays."""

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
        # Some covariances fit no lognormal distribution. The root then loses a part, so restore the CVs.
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
        # Every year uses these same resamples, so any error in their mean would act as a bias.
        floored = np.maximum(multipliers, MIN_MULTIPLIER)
        centred = floored / floored.mean(axis=1, keepdims=True)
        # Sorted, so that one random number gives a similar error at every number of sampled days.
        return cls(centred[:, np.argsort(centred.sum(axis=0), kind="stable")])

    def observe(self, catch: np.ndarray, weights: np.ndarray, streams: Streams, year: int) -> np.ndarray:
        return catch * self.multipliers[:, streams.pick("catch sample", year, self.multipliers.shape[1])]


@dataclass(frozen=True)
class DesignErrors:
    """The errors that a fixed sampling design gives with each replicate's own age composition.

    A cell is one age in one length class of one category. Sums are taken by `sum_by`, one term after another,
    so that their last bits do not depend on the width of the block.
    """

    age: np.ndarray
    length: np.ndarray
    key: np.ndarray
    """These three are by cell: its age's position, its class, and its share of that age's fish."""
    category: np.ndarray
    allocation: Allocation
    """These two are by class, the allocation as columns."""
    correlation: float

    @classmethod
    def of(cls, cells: np.ndarray, allocation: Allocation, correlation: float) -> "DesignErrors":
        """`cells` is a catch on (category, length class, age) that has fish of every age."""
        found = cells.any(axis=2)
        classes = cells[found]
        length, age = classes.nonzero()
        parts = (allocation.units, allocation.measured, allocation.rate)
        by_class = Allocation(*(np.broadcast_to(part, found.shape)[found][:, None] for part in parts))
        key = (classes / classes.sum(axis=0))[length, age]
        return cls(age, length, key, np.nonzero(found)[0], by_class, correlation)

    def observe(self, catch: np.ndarray, weights: np.ndarray, streams: Streams, year: int) -> np.ndarray:
        # Streams of their own, since the block's would keep every cell's draws for every year.
        draws = Streams(streams.seed, streams.first, streams.replicates).normal("design", year, len(self.age))
        error, variance = self._error(catch, draws)
        sd = np.sqrt(np.maximum(variance, 0))
        # Always lognormal: a rare age's CV is far above 1, where a truncated normal inflates the catch.
        multiplier = lognormal_error(quotient(sd, catch), quotient(error, sd))
        estimate = catch * np.maximum(multiplier, MIN_MULTIPLIER)
        together = np.zeros(len(catch), int)
        landed, implied = (sum_by(together, numbers * weights, 1) for numbers in (catch, estimate))
        return estimate * quotient(landed, implied)

    def _error(self, catch: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A normal error with the covariance of `Composition.covariance`, and its variance, by age.

        One draw for each cell is split into the part between classes and the part within them.
        """
        ages, classes, categories = len(catch), len(self.category), self.category[-1] + 1
        category, design = self.category[self.length], self.allocation
        cells = self.key[:, None] * catch[self.age]
        in_class = sum_by(self.length, cells, classes)
        in_category = sum_by(self.category, in_class, categories)[self.category]
        between = in_category * length_factor(design.units, design.measured, self.correlation)
        within = in_category * ageing_factor(quotient(in_class, in_category), design.measured, design.rate)
        of_class = quotient(cells, in_class[self.length])
        of_category = quotient(cells, in_category[self.length])

        noise = np.sqrt(cells) * draws
        class_noise = sum_by(self.length, noise, classes)
        shared = of_class * class_noise[self.length]
        common = of_category * sum_by(self.category, class_noise, categories)[category]
        error = np.sqrt(within)[self.length] * (noise - shared)
        error += np.sqrt(between)[self.length] * (shared - common)

        pair = category * ages + self.age
        departure = of_class - sum_by(pair, of_category, categories * ages)[pair]
        variance = cells * (within[self.length] * (1 - of_class) + between[self.length] * departure)
        return sum_by(self.age, error, ages), sum_by(self.age, variance, ages)
