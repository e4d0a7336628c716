"""Checks that a true history agrees with the catches and with M."""

from collections.abc import Iterator

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.operating.history import TrueHistory
from mse.operating.sources.base import Source
from mse.operating.sources.deviations import MAD_TO_SD, NO_DEVIATIONS, Deviations
from mse.operating.view import implied_catch
from mse_kernels.population import survivors

# A state-space fit has errors of observation and process, so a misfit must stand out from the scatter
# of the log ratios. These margins come on top of that: for the median, and for a single value.
_CATCH_MARGIN, _SINGLE_MARGIN = 0.1, 0.25
_STANDARD_ERRORS, _SINGLE_SDS = 4.0, 8.0
# The projection starts from the last year, so it has less room. The loose margin is for the recruits and
# the plus group, which a VPA does not take from the same equations as the other ages.
_LAST_MARGIN, _LAST_LOOSE_MARGIN, _LAST_SDS = 0.15, 0.4, 3.0
# Draws may cover a single year, whose catch a good fit can miss by half.
_DRAWS_FACTOR = 2.5
# Below this share of the mean, rounding in the files can decide a ratio.
_SMALL = 0.01
# The share of the survivors' weight that process error may remove in one year.
_MOST_LOST = 1 / 3


def misfits(
    data: Data, best: TrueHistory, usual: Deviations, known: np.ndarray, same_catches: bool
) -> list[str]:
    """Of supplied N and F. `known` marks the years with whole catches, which they give if `same_catches`."""
    catches = _misses_catches(data, best, known) if same_catches else None
    faults = catches, _misses_survival(data, best, usual), _wrong_last_year(data, best, known, same_catches)
    return list(filter(None, faults))


def _misses_catches(data: Data, best: TrueHistory, known: np.ndarray) -> str | None:
    implied, given = _tonnes(data, best.numbers, best.f)[known, 0], data.catch[known, 0]
    if (at := _misfit(implied, given, _CATCH_MARGIN)) is None:
        return None
    return (
        f"the supplied N and F do not give the catches. {_compared(data.years[known], implied, given, at)} "
        'Check the units, M and the weights, or set source = "xsa".'
    )


def draws_miss_catches(data: Data, draws: Estimate, known: np.ndarray) -> str | None:
    data, known = data[-len(draws) :], known[-len(draws) :]
    implied = np.median(_tonnes(data, draws.stock_numbers, draws.fishing_mortality), axis=-1)[known]
    given = data.catch[known, 0]
    if not given.any() or 1 / _DRAWS_FACTOR < implied.sum() / given.sum() < _DRAWS_FACTOR:
        return None
    last = int(np.flatnonzero(given)[-1])
    return (
        f"the draws do not give the catches. {_compared(data.years[known], implied, given, last)} "
        "Check that their numbers are in the stock's numbers_unit."
    )


def _misses_survival(data: Data, best: TrueHistory, usual: Deviations) -> str | None:
    """A single N that is far from its survivors, even with the `usual` deviation."""
    left = survivors_of(data, best)
    expected = left[:, 1:] * np.exp(usual.mean[:, 0])
    # A VPA takes its plus group from that year's catch, and not from the survivors.
    for at in range(1, data.structure.oldest + 1):
        found = best.numbers[1:, at, 0]
        large, logs = _log_ratios(found, expected[:, at - 1])
        if (worst := _outlier(logs, usual.sd)) is not None:
            t = large[worst]
            return (
                f"the supplied N and F do not agree with M. In {data.years[1 + t]}, N at age "
                f"{data.structure.ages[at]} is {found[t]:,.1f} thousand, but F and M leave "
                f"{left[t, at]:,.1f} thousand ({_ratio(found[t], left[t, at])}). Check N, F and M in that "
                'year and the one before, or set source = "xsa".'
            )
    return None


def survivors_of(data: Data, best: TrueHistory) -> np.ndarray:
    """The numbers that F and M leave, on (year, age), from the second year."""
    years = zip(best.numbers[:-1], best.f, data.biology.natural_mortality, strict=False)
    return np.array([survivors(*year, data.structure.plus_group) for year in years])[..., 0]


def unexplained_loss(source: Source, best: TrueHistory) -> str | None:
    """The year in which most fish vanish without being caught or dying of M, if they are many."""
    data = source.observed
    ages = slice(1, None if source.plus_group_survives else data.structure.oldest + 1)
    weights = data.biology.stock_weight[1:, ages, 0]
    found, left = (
        (numbers[:, ages] * weights).sum(axis=1)
        for numbers in (best.numbers[1:, :, 0], survivors_of(data, best))
    )
    lost = np.divide(left - found, left, out=np.zeros_like(left), where=left > 0)
    # The owners' own process error is carried into the projection, so only a loss beyond it is unexplained.
    usual = source.deviations if source.is_the_owners else NO_DEVIATIONS
    if lost.max() <= max(_MOST_LOST, -np.expm1(usual.mean.min() - _LAST_SDS * usual.sd)):
        return None
    return (
        f"At the start of {data.years[1 + lost.argmax()]}, {lost.max():.0%} of the surviving fish, by "
        "weight, vanish from the history. Neither the catch nor M explains it."
    )


def _wrong_last_year(data: Data, best: TrueHistory, known: np.ndarray, same_catches: bool) -> str | None:
    faults = [
        f"{words.format(found[-1], expected[-1])} ({_ratio(found[-1], expected[-1])})."
        for found, expected, margin, words in _last_year_checks(data, best, known, same_catches)
        if _last_stands_out(found, expected, margin)
    ]
    if not faults:
        return None
    return (
        f"the supplied N and F do not fit in {data.years[-1]}, the year that the projection starts from. "
        f"{' '.join(faults[:3])} Correct that year, or set last_year = {data.years[-2]}."
    )


def _last_year_checks(
    data: Data, best: TrueHistory, known: np.ndarray, same_catches: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, float, str]]:
    """Pairs of series that should agree in the last year, each with its margin and its words."""
    structure = data.structure
    if known[-1] and same_catches:
        words = "They imply a catch of {:,.1f} t, against {:,.1f} t in the files"
        yield _tonnes(data, best.numbers, best.f)[known, 0], data.catch[known, 0], _LAST_MARGIN, words
        # Recruits have no survivors to be compared with, and weigh little in the total.
        implied, given = implied_catch(data, best.numbers, best.f)[:, 0, 0], data.catch_numbers[:, 0, 0]
        if (caught := known & (given > 0))[-1]:
            words = f"At age {structure.ages[0]} they imply a catch of {{:,.1f}} thousand, against {{:,.1f}}"
            yield implied[caught], given[caught], _LAST_LOOSE_MARGIN, words
    elif known.any() and not known[-1]:
        fbar = structure.mean_f(best.f)[:, 0]
        words = "No catch confirms its mean F of {:.3g}, against {:.3g} the year before"
        yield fbar[1:], fbar[:-1], _LAST_LOOSE_MARGIN, words
    left = survivors_of(data, best)
    for at, age in list(enumerate(structure.ages))[1:]:
        words = f"N at age {age} is {{:,.1f}} thousand, but F and M leave {{:,.1f}} thousand"
        margin = _LAST_LOOSE_MARGIN if at > structure.oldest else _LAST_MARGIN
        yield best.numbers[1:, at, 0], left[:, at], margin, words


def _last_stands_out(found: np.ndarray, expected: np.ndarray, margin: float) -> bool:
    large, logs = _log_ratios(found, expected)
    if found.size - 1 not in large:
        return False
    departures = np.abs(logs - np.median(logs))
    return bool(min(departures[-1], abs(logs[-1])) > margin + _LAST_SDS * MAD_TO_SD * np.median(departures))


def _log_ratios(found: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the values that are large enough to compare, and ln(found / expected) there."""
    sizes = np.maximum(found, expected)
    large = np.flatnonzero(sizes > (_SMALL * np.median(sizes[sizes > 0]) if sizes.any() else 0))
    logs = np.log(np.maximum([found[large], expected[large]], 1e-3 * sizes[large]))
    return large, logs[0] - logs[1]


def _misfit(found: np.ndarray, expected: np.ndarray, margin: float) -> int | None:
    """The position of a value that shows a misfit: the last typical one, or one far off. None if all fit."""
    large, logs = _log_ratios(found, expected)
    if not large.size:
        return None
    departures = np.abs(logs - np.median(logs))
    sd = MAD_TO_SD * np.median(departures)
    if abs(np.median(logs)) > margin + _STANDARD_ERRORS * sd / np.sqrt(logs.size):
        return int(large[departures <= np.median(departures) + margin / 2][-1])
    worst = _outlier(logs)
    return None if worst is None else int(large[worst])


def _outlier(logs: np.ndarray, least_sd: float = 0.0) -> int | None:
    """The position of the log ratio that is furthest from 0, if it stands out from the others."""
    if not logs.size:
        return None
    sd, worst = max(least_sd, MAD_TO_SD * np.median(np.abs(logs - np.median(logs)))), np.abs(logs).argmax()
    return int(worst) if abs(logs[worst]) > _SINGLE_MARGIN + _SINGLE_SDS * sd else None


def _tonnes(data: Data, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
    return (implied_catch(data, numbers, f) * data.biology.catch_weight).sum(axis=1)


def _compared(years: np.ndarray, implied: np.ndarray, given: np.ndarray, at: int) -> str:
    return (
        f"In {years[at]} they imply {implied[at]:,.1f} t, against {given[at]:,.1f} t in the files "
        f"({_ratio(implied[at], given[at])})."
    )


def _ratio(found: float, expected: float) -> str:
    return f"a ratio of {found / expected:,.2f}" if expected else "an infinite ratio"
