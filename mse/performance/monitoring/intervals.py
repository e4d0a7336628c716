"""Prediction intervals from simulated futures, and how often chance alone puts a value outside them.

An interval runs from the k-th lowest of n replicates to the k-th highest. A new value from the same model
then lies outside with a probability of 2k / (n + 1). For the p-value, the real data are one more future, and
each of the n + 1 is judged against the others. So it is never below 1 / (n + 1).

The models of a set share their random numbers, so a replicate's values in all of them count as one future.
"""

from math import ceil, floor
from typing import Any

import numpy as np

# Indices are stored in single precision.
ROUNDING = 1e-6
# Above the rounding error of a sum of weights.
_TIE = 1e-9


def replicates_needed(level: float) -> int:
    """With fewer, even the range of the replicates holds less than `level`."""
    return ceil(2 / (1 - level) - _TIE) - 1


def compare(observed: np.ndarray, simulated: np.ndarray, weights: np.ndarray, level: float) -> dict[str, Any]:
    """`observed` is on (series, year), `simulated` on (series, model, replicate, year), `weights` by model.

    Years and series are correlated, so the count of chance is taken from whole futures.
    """
    lower, median, upper = np.full((3, *observed.shape), np.nan)
    outside = np.zeros(observed.shape, bool)
    counts = np.zeros((len(weights), simulated.shape[2] + 1), int)
    for cell in np.ndindex(observed.shape):
        values = simulated[cell[0], ..., cell[1]]
        if not (replicates := np.isfinite(values).any(axis=0).sum()):
            continue
        rank = max(1, floor((1 - level) / 2 * (replicates + 1) + _TIE))
        lower[cell], upper[cell] = _ends(values, weights, rank)
        median[cell] = np.mean(_ends(values, weights, replicates / 2))
        if np.isfinite(observed[cell]):
            futures = np.column_stack([values, np.full(len(weights), observed[cell])])
            beyond = _is_low(futures, weights, rank) | _is_low(-futures, weights, rank)
            outside[cell] = beyond[0, -1]
            counts += beyond
    return {
        "observed": observed,
        "lower": lower,
        "median": median,
        "upper": upper,
        "outside": outside,
        "compared": np.isfinite(observed).sum(),
        "expected_outside": np.average(counts.mean(axis=1), weights=weights),
        "p_value": np.average((counts >= outside.sum()).mean(axis=1), weights=weights),
    }


def _masses(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """On (model, replicate). Each replicate that has a value weighs 1."""
    masses = weights[:, None] * np.isfinite(values)
    totals = masses.sum(axis=0)
    return masses / np.where(totals > 0, totals, 1)


def _cumulative(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The known values in rising order, and the mass up to each."""
    known = np.isfinite(values)
    order = np.argsort(values[known])
    return values[known][order], _masses(values, weights)[known][order].cumsum()


def _ends(values: np.ndarray, weights: np.ndarray, rank: float) -> tuple[float, float]:
    """The values at this rank from the lowest, and from the highest."""
    ends = []
    for sign in (1, -1):
        ordered, reached = _cumulative(sign * values, weights)
        ends.append(sign * ordered[np.searchsorted(reached, rank - _TIE)])
    return ends[0], ends[1]


def _is_low(values: np.ndarray, weights: np.ndarray, rank: int) -> np.ndarray:
    """Whether each value is below the lower end that the other replicates give."""
    ordered, reached = _cumulative(values, weights)
    tops = values + ROUNDING * abs(values)
    in_all = reached[np.searchsorted(ordered, tops, side="right") - 1]
    in_own = (_masses(values, weights) * (values <= tops[:, None])).sum(axis=1)
    return np.isfinite(values) & (in_all - in_own < rank - _TIE)
