"""The criteria of one case, from its arrays alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.performance.criteria.definitions import CRITERIA
from mse.performance.criteria.estimates import Statistic
from mse.performance.criteria.options import BEFORE_SHIFT, OWN_HISTORY, Options
from mse.performance.criteria.resampling import Resamples, bounds, spread, weighted_sums
from mse.performance.criteria.windows import Window


@dataclass(frozen=True)
class Row:
    """A case's criteria on (criterion, window). Its size does not depend on the replicates or years."""

    value: np.ndarray
    se: np.ndarray
    # These have a last axis of resamples.
    draws: np.ndarray
    low: np.ndarray
    """The draws whose lower tail is the lower bound."""
    high: np.ndarray

    def figures(self, level: float) -> np.ndarray:
        """The value, its standard error, and its lower and upper bounds, along a new first axis."""
        lower, upper = bounds(self.low, self.high, level)
        # Rounding, or a very narrow level, could leave the value just outside.
        return np.array([self.value, self.se, np.minimum(lower, self.value), np.maximum(upper, self.value)])

    def minus(self, other: "Row") -> "Row":
        """The difference, resample by resample, so that the noise that both cases share cancels."""
        with np.errstate(all="ignore"):
            draws = self.draws - other.draws
            se = np.where(np.isnan(self.se + other.se), np.nan, spread(draws))
            low, high = (draws, draws) if other is self else (self.low - other.high, self.high - other.low)
            return Row(self.value - other.value, se, draws, low, high)


def case_row(
    cases: Sequence[Mapping[str, np.ndarray]],
    weights: np.ndarray,
    windows: Sequence[Window],
    options: Options,
    resamples: Resamples,
) -> Row:
    """Every chosen criterion of one procedure at one sweep point, in one or more operating models.

    Each case holds `options.variables`: series on (replicate, year), reference points on (replicate,)
    or as scalars, and the history ending in its own years. `msy_first_year` counts from 0.
    What it lacks makes criteria NaN. The models' weights add up to 1.
    """
    shape = (resamples.replicates, max(window.last for window in windows))
    names = options.chosen
    inputs = {
        name: [[_input(case, source, options, shape) for source in options.sources(name)] for case in cases]
        for name in names
    }
    value, se = np.empty((2, len(names), len(windows)))
    draws, low = np.empty((2, *value.shape, resamples.count))
    with np.errstate(all="ignore"):
        for column, window in enumerate(windows):
            found = [
                _mixed([CRITERIA[name].statistic(x, window) for x in inputs[name]], weights) for name in names
            ]
            value[:, column] = [each.value for each in found]
            if resamples.count:
                draws[:, column], low[:, column] = _resample(found, resamples)
            for line, each in enumerate(found):
                se[line, column] = spread(draws[line, column]) if each.se is None else each.se

    # Resampling cannot invent an event that never occurred, so a share also gets an unseen replicate:
    # free of the event for the lower bound, and with it in every year for the upper.
    unseen = np.array([CRITERIA[name].share for name in names])[:, None, None] * resamples.unseen
    return Row(value, se, draws, low * (1 - unseen), draws * (1 - unseen) + unseen)


def _mixed(parts: list[Statistic], weights: np.ndarray) -> Statistic:
    """It is undefined if any model's is, since the other models do not stand for the whole set."""
    undefined = [part for part in parts if np.isnan(part.value)]
    return (undefined or parts)[0] if undefined or len(parts) == 1 else parts[0].mixed(parts, weights)


def _input(
    case: Mapping[str, np.ndarray], source: str | float, options: Options, shape: tuple[int, int]
) -> np.ndarray:
    values = np.asarray(case.get(source, np.nan) if isinstance(source, str) else float(source))
    if source == "history_ssb":
        values = options.collapse_fraction * _own(
            case, "history_ssb", np.fmin.reduce(np.atleast_1d(values), axis=-1)
        )
    elif source == "history_catch":
        values = _own(case, "history_catch", np.atleast_1d(values)[..., -1])
    values = np.broadcast_to(values[:, None] if values.ndim == 1 else values, shape)
    if source in BEFORE_SHIFT and np.any(case.get("msy_first_year", 0) > 0):
        first, before = (
            _input(case, name, options, shape) for name in ("msy_first_year", BEFORE_SHIFT[str(source)])
        )
        return np.where(np.arange(shape[1]) < first, before, values)
    return values


def _own(case: Mapping[str, np.ndarray], history: str, shared: np.ndarray) -> np.ndarray:
    own = case.get(OWN_HISTORY[history], np.nan)
    return np.where(np.isnan(own), shared, own)


def _resample(statistics: list[Statistic], resamples: Resamples) -> tuple[np.ndarray, np.ndarray]:
    """Both kinds of draws on (statistic, resample), from one matrix product per block of weights."""
    parts = [statistic.terms() for statistic in statistics]
    cuts = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
    # Many terms, such as a count of years, are the same in every replicate and so in every resample.
    firsts = np.concatenate([part[:, :1] for part in parts], dtype=float)
    masks = [(part != part[:, :1]).any(axis=1) for part in parts]
    terms = np.concatenate([part[mask] for part, mask in zip(parts, masks, strict=True)], dtype=float)
    del parts
    blocks = []
    for weights in resamples.blocks():
        sums = np.repeat(firsts * resamples.replicates, len(weights), axis=1)
        sums[np.concatenate(masks)] = weighted_sums(terms, weights)
        pairs = zip(statistics, np.split(sums, cuts), strict=True)
        blocks.append([each.resample(own, weights) for each, own in pairs])
    draws, low = np.concatenate(blocks, axis=-1).swapaxes(0, 1)
    return draws, low
