"""Recruitment for a first scenario, chosen so that it stays within what the history has shown."""

from dataclasses import dataclass

import numpy as np

from mse.init.entries import Entry, Table, rounded
from mse.operating.dynamics.recruitment import MIN_PAIRS
from mse.operating.model import OperatingModel
from mse.population.stock_recruitment import fit_curve, residuals

# An assessment has seen its last year classes only once or twice.
_UNSURE_YEARS = 2
# Fewer years show no breakpoint, regime or autocorrelation.
_ENOUGH_YEARS = 10
# Twice the gain in log likelihood that a breakpoint needs, and a regime, whose first year is searched for.
_BREAK_EVIDENCE, _REGIME_EVIDENCE = 4.0, 8.0
_LEAST_SHIFT = 1.5
_LEAST_RHO, _MOST_RHO = 0.2, 0.8
# Above the first sigma, lognormal year classes go far beyond the largest seen. Above the second, so do
# autocorrelated ones, however they are drawn.
_WIDE_SIGMA, _SPASMODIC_SIGMA = 0.6, 1.0


@dataclass(frozen=True)
class _Pairs:
    """Recruits in `years`, and the SSB that spawned them, on (year, 1)."""

    years: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray

    def __getitem__(self, part: slice) -> "_Pairs":
        return _Pairs(self.years[part], self.ssb[part], self.recruits[part])

    def misfit(self, breakpoint: float) -> np.ndarray:
        curve = fit_curve("segmented", self.ssb, self.recruits, breakpoint)
        return residuals(curve, self.ssb, self.recruits)[:, 0]


def first_recruitment(model: OperatingModel) -> Table:
    """A hockey stick. It is flat above a breakpoint within the history, so a large SSB adds no recruits."""
    lag, best = int(model.structure.ages[0]), model.best
    pairs = _Pairs(model.years[lag:], best.ssb[: max(0, len(best.ssb) - lag)], best.numbers[lag:, 0])
    lowest = rounded(best.ssb.min())
    if len(pairs.years) < MIN_PAIRS or not lowest:
        why = "the history has too few years with SSB to fit a curve"
        return {"model": Entry("lognormal", why, "Recruitment does not fall with SSB, so risks are too low.")}
    pairs, years = _fitted_years(pairs, lowest)
    breakpoint = _breakpoint(pairs, lowest)
    why = "recruitment is level above the breakpoint b, and in proportion to SSB below it"
    table = {"model": Entry("segmented", why), "b": breakpoint}
    return table | years | _deviations(pairs.misfit(breakpoint.value))


def _fitted_years(pairs: _Pairs, lowest: float) -> tuple[_Pairs, Table]:
    if len(pairs.years) < _ENOUGH_YEARS + _UNSURE_YEARS:
        return pairs, {}
    pairs, why = pairs[:-_UNSURE_YEARS], f"the last {_UNSURE_YEARS} year classes are poorly estimated"
    misfit = pairs.misfit(_breakpoint(pairs, lowest).value)
    # A fall in recruitment also lowers SSB, so it can look like a breakpoint. The closer fit decides.
    level = pairs.misfit(lowest)
    if (start := _last_regime(level)) and _two_levels(level, start).var() < misfit.var():
        misfit = level
    if start := _last_regime(misfit):
        ratio = np.exp(misfit[start:].mean() - misfit[:start].mean())
        pairs = pairs[start:]
        why += f", and since {pairs.years[0]} the same SSB has given {ratio:.2g} times as many recruits"
    return pairs, {"fit_years": Entry(pairs.years[[0, -1]].tolist(), why)}


def _breakpoint(pairs: _Pairs, lowest: float) -> Entry:
    fitted = rounded(fit_curve("segmented", pairs.ssb, pairs.recruits)[2, 0])
    enough = len(pairs.years) >= _ENOUGH_YEARS
    if enough and _evidence(pairs.misfit(lowest), pairs.misfit(fitted)) > _BREAK_EVIDENCE:
        return Entry(fitted, "recruitment has been clearly lower below this SSB")
    return Entry(lowest, "the lowest SSB of the history, since recruitment shows no clear fall above it")


def _last_regime(misfit: np.ndarray) -> int:
    """The position from which the residuals have had a clearly different level, or else 0."""
    starts = range(_ENOUGH_YEARS, len(misfit) - _ENOUGH_YEARS + 1)
    if not (start := min(starts, key=lambda start: _two_levels(misfit, start).var(), default=0)):
        return 0
    large = abs(misfit[start:].mean() - misfit[:start].mean()) > np.log(_LEAST_SHIFT)
    return start if large and _evidence(misfit, _two_levels(misfit, start)) > _REGIME_EVIDENCE else 0


def _two_levels(misfit: np.ndarray, start: int) -> np.ndarray:
    return np.concatenate([part - part.mean() for part in np.split(misfit, [start])])


def _evidence(simple: np.ndarray, fuller: np.ndarray) -> float:
    """The likelihood ratio statistic of two fits' residuals. Autocorrelated years count for less."""
    rho = max(0.0, _autocorrelation(fuller))
    independent_years = len(fuller) * (1 - rho) / (1 + rho)
    return float(independent_years * np.log((simple.var() + 1e-6) / (fuller.var() + 1e-6)))


def _autocorrelation(misfit: np.ndarray) -> float:
    return float(misfit[1:] @ misfit[:-1] / (misfit @ misfit + 1e-6))


def _deviations(misfit: np.ndarray) -> Table:
    sigma, rho, table = misfit.std(), _autocorrelation(misfit), {}
    if sigma > _WIDE_SIGMA:
        why = f"with a log SD of {sigma:.2f}, lognormal year classes would go far beyond the largest seen"
        table["deviations"] = Entry("resampled", why)
    if len(misfit) < _ENOUGH_YEARS or rho < _LEAST_RHO:
        return table
    if sigma > _SPASMODIC_SIGMA:
        why = f"the residuals have {rho:.2f}, but that would build year classes larger than any seen"
        return table | {"rho": Entry(0.0, why)}
    why = f"the autocorrelation of the residuals, up to {_MOST_RHO}"
    return table | {"rho": Entry(round(min(rho, _MOST_RHO), 2), why)}
