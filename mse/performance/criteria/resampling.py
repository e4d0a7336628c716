"""Bootstrap resamples of whole replicates, as weights: how often each resample drew each replicate."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

_SEED = 1991
# Weights in one block, at 8 bytes each.
_BLOCK = 4_000_000
# Up to this many weights are kept, at one byte each. More are drawn again whenever they are needed.
_KEPT = 128_000_000
# OpenBLAS keeps a product of up to this many multiplications on one thread.
_TILE, _TILE_REPLICATES = 64**3, 64


class Resamples:
    """The same resamples for every case with this many replicates, which is what pairs the cases."""

    def __init__(self, replicates: int, count: int) -> None:
        self.replicates = replicates
        # The variance cannot be estimated from one replicate.
        self.count = count if replicates > 1 else 0
        self._kept = list(self._draw()) if self.count * replicates <= _KEPT else None
        if self._kept and len(self._kept) == 1:
            self._kept = [self._kept[0].astype(float)]

    def blocks(self) -> Iterator[np.ndarray]:
        """Successive rows of the (resample, replicate) matrix of weights."""
        for block in self._draw() if self._kept is None else self._kept:
            yield block.astype(float, copy=False)

    @cached_property
    def unseen(self) -> np.ndarray:
        """The share of each resample given to one extra replicate, which allows for events the run missed.

        Its weight is exponential, which makes the bound on a zero count that of Clopper and Pearson.
        Evenly spaced quantiles keep sampling noise out of that bound.
        """
        ranks = np.random.default_rng([_SEED, 1]).permutation(self.count)
        return 1 - ((ranks + 0.5) / self.count) ** (1 / self.replicates)

    def _draw(self) -> Iterator[np.ndarray]:
        rng, size = np.random.default_rng(_SEED), self.replicates
        rows = max(1, _BLOCK // size)
        for first in range(0, self.count, rows):
            block = np.empty((min(rows, self.count - first), size), np.uint8)
            for row in block:
                row[:] = np.bincount(rng.integers(size, size=size), minlength=size)
            yield block


def weighted_sums(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`terms @ weights.T` in small tiles: on a busy machine, BLAS threads lose far more than they gain."""
    count, replicates = weights.shape
    most = max(1, _TILE // (_TILE_REPLICATES * max(1, len(terms))))
    rows = next(size for size in range(most, 0, -1) if count % size == 0)
    tiles = weights.reshape(-1, rows, replicates)
    sums = np.zeros((len(tiles), rows, len(terms)))
    for first in range(0, replicates, _TILE_REPLICATES):
        part = np.s_[..., first : first + _TILE_REPLICATES]
        sums += tiles[part] @ np.ascontiguousarray(terms[part].T)
    return np.ascontiguousarray(sums.reshape(count, len(terms)).T)


def bounds(low: np.ndarray, high: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The lower tail of `low` and the upper tail of `high`, along the last axis and leaving out NaN."""
    tail = (1 - level) / 2
    return _quantile(low, tail), -_quantile(-high, tail)


def _quantile(draws: np.ndarray, share: float) -> np.ndarray:
    """An order statistic, since interpolation fails between infinite draws."""
    if not draws.shape[-1]:
        return np.full(draws.shape[:-1], np.nan)
    known = np.count_nonzero(~np.isnan(draws), axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(draws), (share * (known - 1)).astype(int), axis=-1)[..., 0]


def spread(draws: np.ndarray) -> np.ndarray:
    """The standard deviation along the last axis, leaving out NaN."""
    known = ~np.isnan(draws)
    count = known.sum(axis=-1)
    centre = draws.sum(axis=-1, where=known) / count
    variance = ((draws - centre[..., None]) ** 2).sum(axis=-1, where=known) / (count - 1)
    return np.where(count > 1, np.sqrt(variance), np.nan)
