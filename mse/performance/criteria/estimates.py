"""Statistics of one case's (replicate, year) arrays, in a form that is cheap to resample.

The years of a replicate are correlated, so only whole replicates count as independent.
In a mixture of operating models, a replicate is its draws in all of them, since they share random numbers.
NaN marks a value to leave out. Callers silence NumPy's warnings: 0 / 0 is how undefined becomes NaN.
"""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, nan, sqrt
from typing import Any, Protocol

import numpy as np

# A year this many standard errors below the worst could still be the worst in truth.
_CONTENDER = 3.0
# A resampled median is first located among this many bins, which span this many standard errors each way.
_BINS, _REACH = 24, 4.0
# Above the rounding error of a sum of weights, and below the share of any one value.
_TIE = 1e-10


class Statistic(Protocol):
    value: float

    @property
    def se(self) -> float | None:
        """None where there is no formula, and the resamples must give it."""

    def terms(self) -> np.ndarray:
        """(term, replicate): the quantities whose weighted sums `resample` needs."""

    def resample(self, sums: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A draw per row of `weights`, and the draws for the lower bound. `sums` is (term, resample)."""

    @classmethod
    def mixed(cls, parts: Sequence[Any], weights: np.ndarray) -> "Statistic":
        """That of the mixture of several models, from the statistic of each. The weights add up to 1."""


def _weighted(arrays: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    return np.sum([weight * array for weight, array in zip(weights, arrays, strict=True)], axis=0)


def _ratio(totals: np.ndarray, counts: np.ndarray) -> tuple[Any, Any]:
    """sum(totals) / sum(counts) along the first axis, the replicates, and its standard error."""
    count, replicates = counts.sum(axis=0), np.count_nonzero(counts, axis=0)
    value = totals.sum(axis=0) / count
    scatter = ((totals - value * counts) ** 2).sum(axis=0)
    return value, np.where(replicates > 1, np.sqrt(scatter * replicates / (replicates - 1)) / count, nan)[()]


class Ratio:
    """sum(totals) / sum(counts) over the replicates. For equal counts its error is SD / sqrt(n)."""

    def __init__(self, totals: np.ndarray, counts: np.ndarray) -> None:
        self._totals, self._counts = totals, counts
        self.value, self.se = _ratio(totals, counts)

    @classmethod
    def mixed(cls, parts: Sequence["Ratio"], weights: np.ndarray) -> "Ratio":
        return Ratio(*_weighted([part.terms() for part in parts], weights))

    def terms(self) -> np.ndarray:
        return np.array([self._totals, self._counts])

    def resample(self, sums: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        draws = sums[0] / sums[1]
        return draws, draws


class Mean(Ratio):
    """The mean over replicates and years, of the values that are `known`: by default all but NaN."""

    def __init__(self, values: np.ndarray, known: np.ndarray | None = None) -> None:
        if known is None or known.all():
            totals = values.sum(axis=1, dtype=float)
            if not np.isnan(totals).any():
                super().__init__(totals, np.full(len(values), values.shape[1]))
                return
            known = ~np.isnan(values)
        super().__init__(values.sum(axis=1, dtype=float, where=known), known.sum(axis=1))


class Count(Ratio):
    """The number of replicate-years with an event."""

    def __init__(self, events: np.ndarray) -> None:
        super().__init__(events.sum(axis=1), np.full(len(events), 1 / len(events)))
        self.value = events.sum()


class Root(Ratio):
    """The square root of a mean of squares. Its error is by the delta method."""

    def __init__(self, squares: Ratio) -> None:
        super().__init__(*squares.terms())
        self.value = np.sqrt(self.value)
        if self.value > 0:
            self.se /= 2 * self.value

    @classmethod
    def mixed(cls, parts: Sequence[Ratio], weights: np.ndarray) -> Ratio:
        return Root(Ratio.mixed(parts, weights))

    def resample(self, sums: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        draws = np.sqrt(super().resample(sums, weights)[0])
        return draws, draws


class Ever(Ratio):
    """The share of replicates with an event in at least one of their known years."""

    def __init__(self, events: np.ndarray, known: np.ndarray) -> None:
        super().__init__(np.asarray(events.any(axis=1)), np.asarray(known.any(axis=1)))


class WorstYear:
    """The largest annual share of replicates with an event. Its error is that of the year it falls in."""

    def __init__(self, events: np.ndarray, known: np.ndarray) -> None:
        shares, errors = _ratio(events, known)
        variances = errors**2
        worst = np.argmax(np.nan_to_num(shares, nan=-1))
        self.value, self.se = shares[worst], errors[worst]
        close = self.value - shares < _CONTENDER * np.sqrt(variances + variances[worst])
        close[worst] = False
        self._years = [worst, *np.flatnonzero(close)]
        self._events, self._known, self._shares = events, known, shares[self._years]

    @classmethod
    def mixed(cls, parts: Sequence["WorstYear"], weights: np.ndarray) -> "WorstYear":
        return WorstYear(*_weighted([np.array([part._events, part._known]) for part in parts], weights))

    def terms(self) -> np.ndarray:
        return np.concatenate([self._events.T[self._years], self._known.T[self._years]])

    def resample(self, sums: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The largest of several noisy shares is biased upward, and resampling it would add that bias
        # again. Instead, the lower bound allows for the largest error among the years in contention.
        shares = sums[: len(self._years)] / sums[len(self._years) :]
        return shares[0], self.value + np.fmin.reduce(shares - self._shares[:, None], axis=0)


class Median:
    """The median over replicates and years. Each resample's is exact, without sorting again.

    In a mixture, the models' years lie side by side, and `masses` gives each column its model's weight.
    """

    se = None

    def __init__(self, values: np.ndarray, masses: np.ndarray | None = None) -> None:
        self._values, self._masses = values, masses
        self._sorted = np.sort(values, axis=None)[: np.count_nonzero(~np.isnan(values))]
        size = self._sorted.size
        self._middle = [(size - 1) // 2, size // 2]
        if masses is not None and size:
            reached = self._ranked[1].cumsum()
            self._middle = [int(np.searchsorted(reached, half)) for half in _halves(reached[-1])]
        self.value = self._sorted[self._middle].sum() / 2 if size else nan

    @classmethod
    def mixed(cls, parts: Sequence["Median"], weights: np.ndarray) -> "Median":
        values = np.concatenate([part._values for part in parts], axis=1)
        return Median(values, weights.repeat(values.shape[1] // len(parts)))

    @cached_property
    def _ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """The replicate and the mass of each sorted value."""
        order = np.argsort(self._values, axis=None)[: self._sorted.size]
        owners, columns = np.divmod(order, max(1, self._values.shape[1]))
        return owners, np.ones(order.size) if self._masses is None else self._masses[columns]

    def terms(self) -> np.ndarray:
        """The mass of each replicate's values below each bin edge, and in all."""
        (replicates, years), size = self._values.shape, self._sorted.size
        owners, masses = self._ranked
        # The median's rank is least certain when all the years of a replicate fall on one side of it.
        reach = min(_REACH * years * sqrt(replicates), size) / 2
        self._width = max(1, ceil(2 * reach / _BINS))
        self._first = max(0, int(self._middle[1] - reach))
        bins = np.clip((np.arange(size) - self._first) // self._width + 1, 0, _BINS + 1)
        counts = np.bincount(bins * replicates + owners, masses, (_BINS + 2) * replicates)
        return counts.reshape(-1, replicates).cumsum(axis=0)

    def resample(self, sums: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        total = sums[-1]
        draws = np.full(total.size, nan)
        if self._sorted.size:
            low, high = (self._at_rank(half, sums[:-1], weights) for half in _halves(total))
            draws = np.where(total > 0, (low + high) / 2, nan)
        return draws, draws

    def _at_rank(self, ranks: np.ndarray, below: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """In each resample, the value at which the cumulative weight reaches its rank."""
        rows, (owners, masses) = np.arange(ranks.size), self._ranked
        found = (below < ranks).sum(axis=0) - 1
        bins = found.clip(0, _BINS - 1)
        binned = (self._first + np.arange(_BINS * self._width)).reshape(_BINS, -1)
        within = weights.take(owners.take(binned, mode="clip")[bins] + rows[:, None] * weights.shape[1])
        if self._masses is not None:
            within = within * masses.take(binned, mode="clip")[bins]
        steps = (within.cumsum(axis=1) < (ranks - below[bins, rows])[:, None]).sum(axis=1)
        positions = self._first + bins * self._width + steps
        for row in np.flatnonzero(found != bins):
            positions[row] = np.searchsorted((weights[row, owners] * masses).cumsum(), ranks[row])
        return self._sorted.take(positions, mode="clip")


def _halves(total: Any) -> tuple[Any, Any]:
    """Just under and just over half. They fall on two values where the median lies between them."""
    return total * (0.5 - _TIE), total * (0.5 + _TIE)
