"""The unit of parallel work. Workers import only this, and none of xarray."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.simulation.loop import Trial, simulate
from mse.simulation.streams import CHUNK, Streams
from mse_kernels.lanes import LANES

# Wide enough to hide Python's share of a year, narrow enough for a block's data to stay in cache.
BLOCK = 4 * CHUNK
# Trials of one task share its draws; more would leave workers idle at the end of a run.
TRIALS_PER_TASK = 3


@dataclass(frozen=True)
class Task:
    """Some trials, by their number in the plan, on one block of replicates."""

    trials: dict[int, Trial]
    first: int
    replicates: int


def split(trials: list[Trial], replicates: int, workers: int) -> Iterator[Task]:
    block, group = BLOCK, TRIALS_PER_TASK
    if len(trials) * replicates < 4 * workers * block * group and workers > 1:
        block, group = 2 * CHUNK, 1
    for first in range(0, replicates, block):
        for start in range(0, len(trials), group):
            yield Task(
                dict(enumerate(trials[start : start + group], start)), first, min(block, replicates - first)
            )


def perform(task: Task) -> tuple[int, dict[int, dict[str, np.ndarray]]]:
    """The block's first replicate, and each trial's variables on (replicate, year)."""
    # Whole packs, so that NumPy too adds up every replicate in the same order, even a lone one.
    width = -(-task.replicates // LANES) * LANES
    streams = {seed: Streams(seed, task.first, width) for seed in {t.seed for t in task.trials.values()}}
    results = {}
    for number, trial in task.trials.items():
        variables = simulate(trial, streams[trial.seed])
        results[number] = {name: values[..., : task.replicates].T for name, values in variables.items()}
    return task.first, results
