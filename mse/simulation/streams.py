"""Random draws keyed by seed, named process, year and replicate, and by nothing else."""

import zlib

import numpy as np

# Replicates that share a generator. Changing it changes every result.
CHUNK = 128


class Streams:
    """The draws of one block of replicates, kept so that every procedure and sweep point can reuse them."""

    def __init__(self, seed: int, first: int, replicates: int) -> None:
        self.seed = seed
        self.first = first
        self.replicates = replicates
        self._kept: dict[tuple[str, int, tuple[int, ...]], np.ndarray] = {}

    def normal(self, process: str, year: int, *shape: int) -> np.ndarray:
        """Standard normal draws on (*shape, replicate)."""
        return self._draw("standard_normal", process, year, shape)

    def _draw(self, law: str, process: str, year: int, shape: tuple[int, ...]) -> np.ndarray:
        key = (process, year, shape)
        if key not in self._kept:
            first_chunk, skipped = divmod(self.first, CHUNK)
            chunks = []
            for chunk in range(first_chunk, -(-(self.first + self.replicates) // CHUNK)):
                sequence = np.random.SeedSequence(
                    self.seed, spawn_key=(zlib.crc32(process.encode()), year, chunk)
                )
                chunks.append(getattr(np.random.Generator(np.random.SFC64(sequence)), law)((*shape, CHUNK)))
            draws = np.concatenate(chunks, axis=-1)[..., skipped : skipped + self.replicates]
            draws.flags.writeable = False
            self._kept[key] = draws
        return self._kept[key]
