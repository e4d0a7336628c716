"""How a history's N departs from the survivors of the year before: ln(N / survivors), by age."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.findings import HISTORY_DIFFERS, HISTORY_MISFIT, Finding
from mse_kernels.population import survivors

MAD_TO_SD = 1.48
# Below this SD, a fit takes its survivors as exact.
_EXACT = 0.02
# A mean is clear beyond this margin and this many standard errors.
_MARGIN, _STANDARD_ERRORS = 0.02, 3.0
# Below this share of the usual numbers at an age, rounding in the files can decide a ratio.
_SMALL = 0.01
# Single values count for at most this many SDs, or this much, so that a typing error cannot make a mean.
_MOST_SDS, _LEAST_LIMIT = 4.0, 0.1
_FEWEST_YEARS = 3
# A mean of more than this many SDs is no process error, but another M.
_LIKE_PROCESS_ERROR = 2.0


@dataclass(frozen=True)
class Deviations:
    mean: np.ndarray
    """On (age, 1), from the second age. It differs between ages only if the history shows that."""
    sd: float
    """About that mean. It is 0 for a fit without process error."""
    is_clear: bool
    """Whether the mean is too large to be chance."""

    def findings(self, origin: str, ages: np.ndarray) -> Iterator[Finding]:
        if not self.is_clear:
            return
        ratios = np.exp(self.mean[:, 0])
        size = f"{ratios[0]:.2f} times"
        if np.ptp(ratios):
            low, high = (
                f"{ratios[at]:.2f} (age {ages[1 + at]})" for at in (ratios.argmin(), ratios.argmax())
            )
            size = f"{low} to {high} times"
        found = f"Over the whole history, N is typically {size} what F and M leave from the year before"
        if abs(self.mean).mean() < _LIKE_PROCESS_ERROR * self.sd:
            yield HISTORY_DIFFERS.at(origin).of(
                f"the process error in survival has a mean other than 0. {found}, with a log SD of "
                f"{self.sd:.2f}. The projection and the MSY points keep that mean. A state-space model with "
                "a bias correction can cause it, and so can an M that differs from the assessment's."
            )
        else:
            yield HISTORY_MISFIT.at(origin).of(
                f"the history's N and F do not agree with M. {found}, and the projection keeps that. Give "
                'the M with which they were estimated, or set source = "xsa". m_shift changes M in the '
                "projected years only."
            )


NO_DEVIATIONS = Deviations(np.zeros((1, 1)), 0.0, False)


def deviations_of(data: Data, best: Estimate, draws: Estimate | None = None) -> Deviations:
    """`draws` of the last years replace `best` there."""
    logs = _log_ratios(data, best)
    if draws is not None and len(draws) > 1:
        logs = logs.repeat(draws.stock_numbers.shape[-1], axis=-1)
        logs[1 - len(draws) :] = _log_ratios(data[-len(draws) :], draws)
    count, true_ages = logs.shape[1], data.structure.oldest
    sd = _spread(logs[:, :true_ages])
    # A VPA takes its plus group from that year's catch, and not from the survivors.
    logs = logs if sd else logs[:, :true_ages]
    known = np.flatnonzero(np.isfinite(logs).any(axis=-1).sum(axis=0) >= _FEWEST_YEARS)
    if not known.size:
        return NO_DEVIATIONS
    by_year = np.ma.column_stack([_without_outliers(logs[:, at]).mean(axis=-1) for at in known])
    overall = by_year.mean(axis=1)
    differs = any(_is_clear(one - overall) for one in by_year.T)
    is_clear = _is_clear(overall) or (differs and any(map(_is_clear, by_year.T)))
    mean = by_year.mean(axis=0).filled() if differs else np.full(known.size, overall.mean())
    mean = np.interp(np.arange(count), known, mean)[:, None]
    return Deviations(mean, sd, is_clear) if sd or is_clear else NO_DEVIATIONS


def _log_ratios(data: Data, estimate: Estimate) -> np.ndarray:
    """On (year, age, draw), from the second year and age. NaN where there are too few fish."""
    years = zip(
        estimate.stock_numbers[:-1], estimate.fishing_mortality, data.biology.natural_mortality, strict=False
    )
    left = np.array([survivors(*year, data.structure.plus_group) for year in years])[:, 1:]
    found = estimate.stock_numbers[1:, 1:]
    usable = np.minimum(found, left) > _SMALL * np.median(found, axis=0)
    return np.log(np.divide(found, left, out=np.full_like(found, np.nan), where=usable))


def _spread(logs: np.ndarray) -> float:
    """A robust SD about each age's own median."""
    values = np.ma.masked_invalid(logs)
    if not values.count():
        return 0.0
    sd = MAD_TO_SD * float(np.ma.median(abs(values - np.ma.median(values, axis=(0, 2), keepdims=True))))
    return sd if sd > _EXACT else 0.0


def _without_outliers(logs: np.ndarray) -> np.ma.MaskedArray:
    """Of one age, on (year, draw)."""
    middle, limit = np.nanmedian(logs), max(_LEAST_LIMIT, _MOST_SDS * _spread(logs[:, None]))
    return np.ma.masked_invalid(logs.clip(middle - limit, middle + limit))


def _is_clear(series: np.ma.MaskedArray) -> bool:
    """Whether the mean over years differs from 0. Autocorrelated years count for less."""
    values = series.compressed()
    centred = values - values.mean()
    rho = np.clip(centred[1:] @ centred[:-1] / (centred @ centred + 1e-12), 0, 0.9)
    error = values.std(ddof=1) * np.sqrt((1 + rho) / (1 - rho) / values.size)
    return bool(abs(values.mean()) > _MARGIN + _STANDARD_ERRORS * error)
