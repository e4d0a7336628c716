"""Resamples of a catch sample, as new weights on its units."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from mse.errors import InputError, suggest
from mse.sampling.catch_sample import UNAGED, CatchSample
from mse.sampling.raising import Stage, quotient, unit_weights

SCHEMES = ("rescaled", "plain", "naive")
_MAX_RESAMPLES = 1_000_000
_MAX_DAYS = 100_000
# Weights that are held at once.
_BATCH = 1_000_000


def resample(
    sample: CatchSample, resamples: int, seed: int, scheme: str = "rescaled", days: int | None = None
) -> np.ndarray:
    """The catch on (age, resample), as if `days` had been sampled in all."""
    if scheme not in SCHEMES:
        raise InputError(f"'{scheme}' is not a bootstrap scheme. {suggest(str(scheme), SCHEMES)}")
    if not (isinstance(resamples, Integral) and 2 <= resamples <= _MAX_RESAMPLES):
        raise InputError(f"resamples = {resamples!r} is not valid. Give from 2 to {_MAX_RESAMPLES:,}.")
    if not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"seed = {seed!r} is not valid. Give a whole number of 0 or more.")
    stages, generator = sample.stages, np.random.default_rng(seed)
    wanted = stages[0].sampled if days is None else _allocate(sample, days)
    if scheme == "naive":
        catch = sample.numbers(unit_weights(stages))[:, 0]
        aged = stages[-1].repeats[sample.age != UNAGED].sum()
        fish = max(1, round(aged * wanted.sum() / stages[0].sampled.sum()))
        return generator.multinomial(fish, catch / catch.sum(), resamples).T * (catch.sum() / fish)
    draw = _rescaled if scheme == "rescaled" else _plain
    batch = max(1, _BATCH // len(sample.age))
    counts = (min(batch, resamples - done) for done in range(0, resamples, batch))
    return np.hstack(
        [sample.numbers(unit_weights(stages, draw(stages, wanted, n, generator))) for n in counts]
    )


def _allocate(sample: CatchSample, days: int) -> np.ndarray:
    """Whole days for each stratum, as near the sample's own shares as its limits allow."""
    sampled, fraction = sample.stages[0].sampled, sample.stages[0].fraction
    most = np.where(fraction > 0, np.floor(quotient(sampled, fraction) + 1e-6), np.inf)
    wanted = np.minimum(sampled, 2)
    if not (isinstance(days, Integral) and wanted.sum() <= days <= _MAX_DAYS):
        raise InputError(
            f"{sample.source}: {days!r} sampled days cannot be mimicked, with two in each stratum. "
            f"Give a whole number from {wanted.sum():.0f} to {min(most.sum(), _MAX_DAYS):.0f}."
        )
    if days > most.sum():
        raise InputError(
            f"{sample.source}: {days} sampled days are more than exist. Give at most {most.sum():.0f}."
        )
    for _ in range(days - int(wanted.sum())):
        wanted[np.argmax((wanted < most) * sampled / (wanted + 0.5))] += 1
    return wanted


def _rescaled(
    stages: Sequence[Stage], days: np.ndarray, count: int, generator: np.random.Generator
) -> list[np.ndarray]:
    """Rao and Wu (1988) at every stage, scaled so that each adds its own term of the covariance."""
    multipliers = []
    owed = np.ones(len(days))
    for level, stage in enumerate(stages):
        n = stage.sampled
        wanted = n if level else days
        more = quotient(wanted, n)
        # So few draws keep the scale within 1, and so every weight at or above 0.
        draws = np.maximum(np.floor(more * (n - 1) + 1e-9), 1)
        square = owed * np.maximum(1 - stage.fraction * more, 0) * quotient(draws, more * (n - 1))
        drawn = _draw(stage, draws[:, None], count, generator)
        multipliers.append(1 + np.sqrt(np.minimum(square, 1))[stage.parent, None] * (drawn - 1))
        # The next stage's noise is multiplied by this one's, whose mean square is divided out.
        unseen = np.where(n == 1, quotient(stage.unseen, more), stage.unseen)
        owed = (owed * unseen / (1 + square * (n - 1) / draws))[stage.parent]
    return multipliers


def _plain(
    stages: Sequence[Stage], days: np.ndarray, count: int, generator: np.random.Generator
) -> list[np.ndarray]:
    """Pelletier (1991), equation 4.7: days, then fish afresh each time that their day is drawn."""
    day, box, fish = stages
    drawn = _draw(day, days[:, None], count, generator)
    times = np.rint(drawn * (days / day.sampled)[day.parent, None])[box.parent]
    return [
        drawn,
        np.ones((len(box.parent), 1)),
        _draw(fish, times * fish.sampled[:, None], count, generator),
    ]


def _draw(stage: Stage, draws: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """How often each unit comes up in its parent's `draws`, over its expectation, on (unit, resample)."""
    drawn = np.empty((len(stage.parent), count))
    order = np.argsort(stage.parent, kind="stable")
    ends = np.cumsum(np.bincount(stage.parent, minlength=len(draws)))
    for number, units in zip(draws.astype(int), np.split(order, ends[:-1]), strict=True):
        if units.size:
            chances = stage.repeats[units] / stage.repeats[units].sum()
            drawn[units] = quotient(
                generator.multinomial(number, chances, count).T, np.outer(chances, number)
            )
    return drawn
