"""Totals from a stratified sample in nested stages, with their covariance (Cochran 1977, chapter 11).

A design is a list of stages, outermost first. The parents of the first stage's units are the strata, and
those of any other stage's are the units of the stage before.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.sampling.delta import Estimate


@dataclass(frozen=True)
class Stage:
    """Units drawn at random, without replacement, within each parent. A parent with none counts as 0.

    With n of N units sampled, f = n / N, and y a unit's estimate (Cochran 1977, chapter 11)::

        total      = R sum(y),  R = N / n
        covariance = R^2 (1 - f) n / (n - 1) sum(e e') + R^2 f sum(covariance of y),  e = y - mean(y)
    """

    parent: np.ndarray
    """By unit: its parent's number."""
    repeats: np.ndarray
    """By unit: how many identical units it stands for, as a count of fish does. Above 1 only if last."""
    factor: np.ndarray
    """By parent: what raises the sum of its sampled units to its total."""
    fraction: np.ndarray
    """By parent: the share of its units that were sampled. 0 drops the finite-population correction."""
    size: np.ndarray | None = None
    """By unit: what the factor is a ratio of, such as its weight. None for an expansion."""

    @classmethod
    def expansion(cls, parent: np.ndarray, total: np.ndarray, repeats: np.ndarray | None = None) -> "Stage":
        """Raised by the `total` number of units in each parent over the number sampled."""
        repeats = np.ones(len(parent)) if repeats is None else repeats
        sampled = np.bincount(parent, repeats, len(total))
        return cls(parent, repeats, quotient(total, sampled), quotient(sampled, total))

    @classmethod
    def ratio(
        cls, parent: np.ndarray, size: np.ndarray, total_size: np.ndarray, total: np.ndarray | None = None
    ) -> "Stage":
        """Raised by each parent's known size over that of its sampled units.

        The sampled fraction is of the `total` number of units if that is given, and else of the size.
        """
        repeats = np.ones(len(parent))
        sampled_size = np.bincount(parent, size, len(total_size))
        if total is None:
            fraction = quotient(sampled_size, total_size)
        else:
            fraction = quotient(np.bincount(parent, repeats, len(total)), total)
        return cls(parent, repeats, quotient(total_size, sampled_size), np.minimum(fraction, 1), size)

    @property
    def sampled(self) -> np.ndarray:
        """By parent: the number of its sampled units."""
        return np.bincount(self.parent, self.repeats, len(self.factor))

    @property
    def single(self) -> np.ndarray:
        """By parent: whether one unit stands for several, which gives no estimate of their variance."""
        return (self.sampled == 1) & (self.fraction < 1)

    @property
    def unseen(self) -> np.ndarray:
        """By parent: the share of the later stages' variance that the variance between its units omits."""
        return np.where(self.single, 1, self.fraction)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """From (unit, variable) to (parent, variable)."""
        return sum_by(self.parent, self.repeats[:, None] * values, len(self.factor))


@dataclass(frozen=True)
class Raised:
    totals: np.ndarray
    """On (stratum, variable)."""
    terms: np.ndarray
    """The covariance, on (stage, stratum, variable, variable).

    The spread between a stage's units holds most of the later stages' variance too. Their terms add the rest.
    """
    single: np.ndarray
    """On (stage, stratum): the number of parents with a single unit. Their variance is missing."""

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.totals.sum(axis=0), self.terms.sum(axis=(0, 1)))


def raise_sample(stages: Sequence[Stage], values: np.ndarray) -> Raised:
    """`values` is on (unit of the last stage, variable). A ratio's covariance is to first order."""
    count = len(stages[0].factor)
    terms = np.zeros((len(stages), count, values.shape[1], values.shape[1]))
    single = np.zeros((len(stages), count), int)
    strata, carried = strata_of(stages), variance_weights(stages)
    for level, stage in reversed(list(enumerate(stages))):
        sums, n = stage.sum(values), stage.sampled
        size = np.ones((len(values), 1)) if stage.size is None else stage.size[:, None]
        residuals = values - size * quotient(sums, stage.sum(size))[stage.parent]
        weight = carried[level] * stage.factor**2 * (1 - stage.fraction) * quotient(n, n - 1)
        terms[level] = outer_sums(strata[level + 1], weight[stage.parent] * stage.repeats, residuals, count)
        single[level] = np.bincount(strata[level], stage.single, count)
        values = stage.factor[:, None] * sums
    return Raised(values, terms, single)


def strata_of(stages: Sequence[Stage]) -> list[np.ndarray]:
    """The stratum of each stratum, then of each unit of each stage."""
    strata = [np.arange(len(stages[0].factor))]
    for stage in stages:
        strata.append(strata[-1][stage.parent])
    return strata


def variance_weights(stages: Sequence[Stage]) -> list[np.ndarray]:
    """What multiplies the variance within each stratum, then within each unit of each stage."""
    weights = [np.ones(len(stages[0].factor))]
    for stage in stages:
        weights.append((weights[-1] * stage.factor**2 * stage.unseen)[stage.parent])
    return weights


def unit_weights(stages: Sequence[Stage], multipliers: Sequence[np.ndarray] | None = None) -> np.ndarray:
    """How many units of the population each unit of the last stage stands for, on (unit, resample).

    Each stage's `multipliers`, on (unit, resample), say how much a resample counts its units.
    """
    weights = np.ones((len(stages[0].factor), 1))
    for level, stage in enumerate(stages):
        counted = multipliers[level] if multipliers else np.ones((len(stage.parent), 1))
        weights = weights * stage.factor[:, None]
        if stage.size is not None:
            size = stage.size[:, None]
            weights = weights * quotient(stage.sum(size), stage.sum(size * counted))
        weights = weights[stage.parent] * stage.repeats[:, None] * counted
    return weights


def sum_by(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows of each of `count` groups."""
    width = values.shape[1]
    cells = group[:, None] * width + np.arange(width)
    return np.bincount(cells.ravel(), values.ravel(), count * width).reshape(count, width)


def outer_sums(group: np.ndarray, weights: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """Each group's weighted sum of its rows' outer products."""
    scaled = np.sqrt(weights)[:, None] * rows
    return np.array([part.T @ part for part in (scaled[group == member] for member in range(count))])


def quotient(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """`above / below`, or 0 where `below` is not positive."""
    return above / np.where(below > 0, below, np.inf)
