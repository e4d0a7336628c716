"""The unit of parallel work. Workers import only this, and none of xarray."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from mse.management.user_code.functions import noting_failures
from mse.operating.observation.lengths import length_classes
from mse.operating.streams import CHUNK, Streams
from mse.simulation.index_totals import index_totals, totals_of
from mse.simulation.loop import Trial, simulate
from mse.simulation.variables import INDEX
from mse_kernels.lanes import LANES, whole_packs

# Wide enough to hide Python's share of a year, narrow enough to share a run among many cores.
BLOCK_SIZE = 4 * CHUNK
# A very large stock takes narrower blocks, to keep a worker near this many bytes.
_WORKER_BYTES = 300e6
# Trials of one task share their random draws. With more, a stopped run would lose too much work.
_TRIALS_PER_TASK = 8

Arrays = dict[str, np.ndarray]
"""A result's variables, each with the replicate axis first."""
FAILURES = "failures"
"""The key of a block's arrays that holds the first failure of a user's function, if there was one."""


class Block(NamedTuple):
    """Consecutive replicates of one trial. `trial` is the trial's number in the plan."""

    trial: int
    first: int
    replicates: int


@dataclass(frozen=True)
class Task:
    """Blocks that a worker simulates together. They cover the same or adjacent replicates."""

    trials: dict[int, Trial]
    blocks: list[Block]
    variables: tuple[str, ...]


def _most_replicates(trials: list[Trial]) -> int:
    """The most replicates that a worker should hold at once."""
    most = int(_WORKER_BYTES / (8 * max(map(_values_held, trials))))
    # Random numbers are drawn for whole chunks, so a block of whole chunks wastes none.
    return most // CHUNK * CHUNK or most // LANES * LANES


def _values_held(trial: Trial) -> int:
    """Roughly, for one replicate."""
    model, procedure = trial.model, trial.procedure
    fleets = len(model.observed.fleets) if model.best.indices.surveyed.any() else 0
    years, ages = len(model.years) + trial.years, len(model.structure.ages)
    sampled, estimator = trial.observation.lengths, procedure.method.estimator
    classes = len(length_classes(model, sampled, True)) if model.growth and sampled.sample_size else 0
    assessing = estimator().values_held(procedure, years, ages) if estimator else 0
    return ages * years * (16 + 3 * fleets) + classes * (years + 2 * ages) + assessing


def blocks_of(trials: list[Trial], replicates: int, parts: int = 1) -> list[Block]:
    """A run's blocks depend only on its scenario, so that it can resume on any number of workers.

    A run that is not kept can cut each trial into `parts`, to give every worker one.
    """
    width = max(
        LANES,
        min(
            _most_replicates(trials),
            -(-replicates // (parts * CHUNK)) * CHUNK,
            BLOCK_SIZE if len(trials) * replicates > BLOCK_SIZE else BLOCK_SIZE // 2,
        ),
    )
    spans = [(first, min(width, replicates - first)) for first in range(0, replicates, width)]
    return [Block(trial, *span) for trial in range(len(trials)) for span in spans]


def split(
    trials: list[Trial], blocks: Collection[Block], workers: int, variables: tuple[str, ...]
) -> Iterator[Task]:
    """Share the blocks among tasks, by groups of trials. Later tasks are smaller, so workers end together."""
    by_trial = deque(list(own) for _, own in groupby(sorted(blocks), attrgetter("trial")))
    left, two_fit = len(blocks), _most_replicates(trials) >= 2 * BLOCK_SIZE
    while by_trial:
        share = left // (3 * workers) if workers > 1 else 2 * _TRIALS_PER_TASK
        # Two blocks at once halve Python's share of the time.
        joined = 2 if two_fit and share > 1 else 1
        count = max(1, min(share // joined, _TRIALS_PER_TASK, len(by_trial)))
        group = [block for _ in range(count) for block in by_trial.popleft()]
        left -= len(group)
        tasks = defaultdict(list)
        for block in group:
            tasks[block.first // (2 * BLOCK_SIZE) if joined == 2 else block.first].append(block)
        for members in tasks.values():
            yield Task({block.trial: trials[block.trial] for block in members}, members, variables)


def _variables(trial: Trial, streams: Streams, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """No index is simulated for a procedure that reads none."""
    done = simulate(trial, streams)
    found = done.variables()
    if INDEX in names and trial.procedure.uses_fleets and totals_of(trial.model):
        found[INDEX] = index_totals(done.observer.data[done.truth.history :], trial.model)
    return {name: found[name] for name in names if name in found}


def perform(task: Task) -> dict[Block, Arrays]:
    first = min(block.first for block in task.blocks)
    # Whole packs, so that NumPy too adds up every replicate in the same order, even a lone one.
    width = whole_packs(max(block.first + block.replicates for block in task.blocks) - first)
    streams = {seed: Streams(seed, first, width) for seed in {t.seed for t in task.trials.values()}}
    results = {}
    for number, trial in task.trials.items():
        with noting_failures(trial.carry_on) as failures:
            found = _variables(trial, streams[trial.seed], task.variables)
        for block in (block for block in task.blocks if block.trial == number):
            own = slice(block.first - first, block.first - first + block.replicates)
            results[block] = {
                name: np.moveaxis(values[..., own], -1, 0).copy() for name, values in found.items()
            } | ({FAILURES: np.array(failures)} if failures else {})
        del found  # or two trials' arrays would be held at once
    return results
