"""Averages over (..., replicate, year) arrays, each with its Monte Carlo standard error.

The years of a replicate are correlated, so only whole replicates count as independent.
NaN marks a value to leave out. Callers silence NumPy's warnings: 0 / 0 is how undefined becomes NaN.
"""

from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    value: np.ndarray
    se: np.ndarray


def mean(values: np.ndarray) -> Estimate:
    """The mean over replicates and years."""
    totals = values.sum(axis=-1, dtype=float)
    if not np.isnan(totals).any():
        return _ratio(totals, np.full(totals.shape, values.shape[-1]))
    known = ~np.isnan(values)
    return _ratio(values.sum(axis=-1, dtype=float, where=known), known.sum(axis=-1))


def root_mean_square(values: np.ndarray) -> Estimate:
    """The root mean square over replicates and years; its error is by the delta method."""
    square = mean(values**2)
    root = np.sqrt(square.value)
    return Estimate(root, np.where(root > 0, square.se / (2 * root), square.se))


def share_ever_positive(excess: np.ndarray) -> Estimate:
    """The share of replicates in which `excess` is above zero in at least one year."""
    return _ratio(np.asarray((excess > 0).any(axis=-1)), np.asarray(~np.isnan(excess).all(axis=-1)))


def _ratio(totals: np.ndarray, counts: np.ndarray) -> Estimate:
    """The ratio estimator for clusters of unequal size. For equal ones its error is SD / sqrt(n)."""
    count = counts.sum(axis=-1)
    value = totals.sum(axis=-1) / count
    replicates = np.count_nonzero(counts, axis=-1)
    scatter = ((totals - value[..., None] * counts) ** 2).sum(axis=-1)
    se = np.sqrt(scatter * replicates / (replicates - 1)) / count
    return Estimate(value, np.where(replicates > 1, se, np.nan))
