"""Resamples of a catch sample, as new weights on its units."""

from numbers import Integral

import numpy as np

from mse.errors import InputError
from mse.sampling.catch.sample import UNAGED, CatchSample
from mse.sampling.checks import require_choice
from mse.sampling.raising import Stage, quotient, unit_weights

SCHEMES = ("rescaled", "plain", "naive")
_MAX_RESAMPLES = 1_000_000
_MAX_DAYS = 100_000
# The most weights that are held in memory at once.
_BATCH = 1_000_000


def resample(
    sample: CatchSample, resamples: int, seed: int, scheme: str = "rescaled", days: int | None = None
) -> np.ndarray:
    """The catch on (age, resample), as if `days` had been sampled in all."""
    require_choice("bootstrap", scheme, SCHEMES)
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
    return np.hstack([draw(sample, wanted, count, generator) for count in counts])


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
    sample: CatchSample, days: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Rao and Wu (1988) at every stage, scaled so that each adds its own term of the covariance."""
    multipliers = []
    remaining = np.ones(len(days))
    for level, stage in enumerate(sample.stages):
        n = stage.sampled
        wanted = n if level else days
        more = quotient(wanted, n)
        # With this number of draws the scale is at most 1, so no weight is negative.
        draws = np.maximum(np.floor(more * (n - 1) + 1e-9), 1)
        square = remaining * np.maximum(1 - stage.fraction * more, 0) * quotient(draws, more * (n - 1))
        drawn = _draw(stage, draws[:, None], count, generator)
        multipliers.append(1 + np.sqrt(np.minimum(square, 1))[stage.parent, None] * (drawn - 1))
        # The next stage's noise is multiplied by this one's, whose mean square is divided out.
        unseen = np.where(n == 1, quotient(stage.unseen, more), stage.unseen)
        mean_square = 1 + (square / draws)[stage.parent] * (n[stage.parent] / stage.repeats - 1)
        remaining = (remaining * unseen)[stage.parent] / mean_square
    weights = unit_weights(sample.stages, multipliers)
    if sample.length_class is None:
        return sample.numbers(weights)
    # Choosing the fish to age is not a stage that can be redrawn. Gamma weights of mean 1 add its variance.
    variance = remaining * (1 - sample.aged_share(unit_weights(sample.stages))) / sample.stages[-1].repeats
    variance = np.maximum(variance, np.finfo(float).eps ** 2)[:, None]
    return sample.numbers(weights, generator.gamma(1 / variance, variance, weights.shape))


def _plain(sample: CatchSample, days: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Pelletier (1991), equation 4.7: days, then fish afresh each time that their day is drawn."""
    day, box, fish = sample.stages
    drawn = _draw(day, days[:, None], count, generator)
    times = np.rint(drawn * (days / day.sampled)[day.parent, None])[box.parent]
    aged = _draw(fish, times * fish.sampled[:, None], count, generator)
    return sample.numbers(unit_weights(sample.stages, [drawn, np.ones((len(box.parent), 1)), aged]))


def _draw(stage: Stage, draws: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """How often each unit is drawn, divided by how often it is expected to be, on (unit, resample)."""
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
