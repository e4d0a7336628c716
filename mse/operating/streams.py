"""Random draws keyed by seed, named process, year and replicate, and by nothing else."""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mse_kernels.lanes import LANES
from mse_kernels.normal import box_muller

# Replicates that share a generator. Changing it, or LANES, changes every result.
CHUNK = 128

Made = TypeVar("Made")


class Streams:
    """The draws of one block of replicates, kept so that every procedure and sweep point can reuse them."""

    def __init__(self, seed: int, first: int, replicates: int) -> None:
        self.seed = seed
        self.first = first
        self.replicates = replicates
        self._kept: dict[tuple[str, int, tuple[int, ...]], np.ndarray] = {}
        self._generator = np.random.Generator(np.random.SFC64(0))
        self._made: dict[object, Any] = {}

    def normal(self, process: str, year: int, *shape: int) -> np.ndarray:
        """Standard normal draws on (*shape, replicate)."""
        return self._draw(process, year, shape, normal=True)

    def uniform(self, process: str, year: int, *shape: int) -> np.ndarray:
        return self._draw(process, year, shape, normal=False)

    def pick(self, process: str, year: int, count: int, *shape: int) -> np.ndarray:
        """Whole numbers below `count`."""
        return (self.uniform(process, year, *shape) * count).astype(np.intp)

    def multinomial(self, process: str, year: int, size: int, limits: np.ndarray) -> np.ndarray:
        """Counts of `size` items by class. `limits` are the cumulative shares of all classes but the last.

        Each item has one draw whatever the shares, so all procedures face the same luck. Whole numbers keep
        the sums exact. These draws are too many to keep.
        """
        limits = (limits.T.clip(0, 1) * 2**32).astype(np.int64)
        below = np.empty_like(limits)
        offsets = np.arange(CHUNK)[:, None]
        for start in range(-(self.first % CHUNK), self.replicates, CHUNK):
            generator = self._generator_for(process, year, (self.first + start) // CHUNK)
            draws = np.sort(generator.integers(2**32, size=(CHUNK, size), dtype=np.uint32))
            own = slice(max(0, start), min(start + CHUNK, self.replicates))
            rows = offsets[own.start - start : own.stop - start]
            # Set apart by their offsets, all the replicates are searched at once.
            places = np.searchsorted((draws + (offsets << 32)).ravel(), limits[own] + (rows << 32))
            below[own] = places - rows * size
        return np.diff(below, prepend=0, append=size).T

    def shared(self, owner: object, make: Callable[[], Made]) -> Made:
        """What `make` builds from these draws, built only once for `owner`."""
        if owner not in self._made:
            self._made[owner] = make()
        return self._made[owner]

    def _draw(self, process: str, year: int, shape: tuple[int, ...], normal: bool) -> np.ndarray:
        key = (process, year, shape)
        if key not in self._kept:
            first_chunk, skipped = divmod(self.first, CHUNK)
            chunks = np.empty((-(-(skipped + self.replicates) // CHUNK), *shape, CHUNK))
            for chunk, out in enumerate(chunks, first_chunk):
                self._generator_for(process, year, chunk).random(out=out)
            if normal:
                pairs = chunks.reshape(-1, 2, LANES)
                box_muller(pairs, out=pairs)
            draws = np.concatenate(chunks, axis=-1)[..., skipped : skipped + self.replicates]
            draws.flags.writeable = False
            self._kept[key] = draws
        return self._kept[key]

    def _generator_for(self, process: str, year: int, chunk: int) -> np.random.Generator:
        """Its state is a hash of the key: as independent as a SeedSequence's, and several times quicker."""
        digest = hashlib.blake2b(f"{self.seed}/{process}/{year}/{chunk}".encode(), digest_size=32).digest()
        state = {"state": np.frombuffer(digest, "<u8").astype(np.uint64)}
        self._generator.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": state,
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._generator


def lognormal_error(cv: np.ndarray | float, draws: np.ndarray) -> np.ndarray:
    """Multipliers with a mean of 1."""
    variance = np.log1p(np.square(cv))
    return np.exp(np.sqrt(variance) * draws - variance / 2)


def autoregressive(
    innovations: np.ndarray, rho: np.ndarray | float, before: np.ndarray | float
) -> np.ndarray:
    """x(y) = rho x(y - 1) + innovation(y), along the first axis."""
    series = np.empty_like(innovations)
    for year, innovation in enumerate(innovations):
        before = series[year] = rho * before + innovation
    return series


def stationary_errors(streams: Streams, process: str, years: np.ndarray, sd: float, phi: float) -> np.ndarray:
    """exp of an AR(1) series that starts from its stationary distribution, on (year, replicate)."""
    if not sd:
        return np.ones((len(years), streams.replicates))
    innovations = sd * np.array([streams.normal(process, int(year)) for year in years])
    innovations[0] /= np.sqrt(1 - phi**2)
    return np.exp(autoregressive(innovations, phi, 0.0))
