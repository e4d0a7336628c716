"""The unit of parallel work. Workers import only this, and none of xarray."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mse.simulation.loop import Trial, simulate
from mse.simulation.streams import CHUNK, Streams
from mse_kernels.lanes import LANES, whole_packs

# Wide enough to hide Python's share of a year, narrow enough for a block's data to stay in cache.
BLOCK = 4 * CHUNK
# A very large stock takes narrower blocks, to keep a worker near this many bytes.
_WORKER_BYTES = 300e6
# Trials of one task share its draws; more would leave workers idle at the end of a run.
_TRIALS_PER_TASK = 8

Arrays = dict[str, np.ndarray]
"""A result's variables, each with the replicate axis first."""


class Piece(NamedTuple):
    """One trial, by its number in the plan, on one block of replicates."""

    trial: int
    first: int
    replicates: int


@dataclass(frozen=True)
class Task:
    """Some trials on one block of replicates."""

    trials: dict[int, Trial]
    first: int
    replicates: int
    variables: tuple[str, ...]


def block_width(trials: list[Trial], replicates: int) -> int:
    """It depends on the scenario alone, so that a run can resume on any number of workers."""
    model = trials[0].model
    cells = (len(model.years) + trials[0].years) * len(model.structure.ages)
    fitting = int(_WORKER_BYTES / (8 * cells * (20 + 3 * len(model.observed.fleets)))) // LANES * LANES
    return max(LANES, min(fitting, BLOCK if len(trials) * replicates > BLOCK else BLOCK // 2))


def pieces_of(trials: list[Trial], replicates: int) -> list[Piece]:
    width = block_width(trials, replicates)
    blocks = [(first, min(width, replicates - first)) for first in range(0, replicates, width)]
    return [Piece(trial, *block) for trial in range(len(trials)) for block in blocks]


def split(
    trials: list[Trial], pieces: Collection[Piece], workers: int, variables: tuple[str, ...]
) -> Iterator[Task]:
    """Tasks in an order that finishes the trials one group after another."""
    group = _TRIALS_PER_TASK if workers == 1 else max(1, min(_TRIALS_PER_TASK, len(pieces) // (16 * workers)))

    def task_of(piece: Piece) -> tuple[int, int, int]:
        return piece.trial // group, piece.first, piece.replicates

    for (_, first, replicates), members in groupby(sorted(pieces, key=task_of), task_of):
        yield Task({piece.trial: trials[piece.trial] for piece in members}, first, replicates, variables)


def perform(task: Task) -> dict[Piece, Arrays]:
    # Whole packs, so that NumPy too adds up every replicate in the same order, even a lone one.
    width = whole_packs(task.replicates)
    streams = {seed: Streams(seed, task.first, width) for seed in {t.seed for t in task.trials.values()}}
    results = {}
    for number, trial in task.trials.items():
        found = simulate(trial, streams[trial.seed]).variables()
        results[Piece(number, task.first, task.replicates)] = {
            name: np.moveaxis(found[name][..., : task.replicates], -1, 0).copy() for name in task.variables
        }
    return results
