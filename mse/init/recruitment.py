"""Recruitment for a first scenario, chosen so that it stays within what the history has shown."""

import numpy as np

from mse.init.entries import Entry, Table, rounded
from mse.operating.dynamics.recruitment import MIN_PAIRS
from mse.operating.model import OperatingModel
from mse.population.pairs import CLEAR, ENOUGH_PAIRS, Pairs, autocorrelation, evidence

# An assessment has seen its last year classes only once or twice.
_UNSURE_YEARS = 2
# Twice the gain in log likelihood that a regime needs. It is high, as its first year is searched for.
_REGIME_EVIDENCE = 8.0
_LEAST_SHIFT = 1.5
_LEAST_RHO, _MOST_RHO = 0.2, 0.8
# Above the first sigma, lognormal year classes go far beyond the largest seen. Above the second, so do
# autocorrelated ones, however they are drawn.
_WIDE_SIGMA, _SPASMODIC_SIGMA = 0.6, 1.0


def first_recruitment(model: OperatingModel) -> Table:
    """A hockey stick. It is flat above a breakpoint within the history, so a large SSB adds no recruits."""
    pairs, best = model.pairs, model.best
    lowest = rounded(best.ssb.min())
    if len(pairs.years) < MIN_PAIRS or not lowest:
        why = "the history has too few years with SSB to fit a curve"
        return {"model": Entry("lognormal", why, "Recruitment does not fall with SSB, so risks are too low.")}
    pairs, years = _fitted_years(pairs, lowest)
    breakpoint = _breakpoint(pairs, lowest, rounded(model.blim))
    why = "recruitment is level above the breakpoint b, and in proportion to SSB below it"
    table = {"model": Entry("segmented", why), "b": breakpoint}
    return table | years | _deviations(pairs.misfit(breakpoint.value))


def _fitted_years(pairs: Pairs, lowest: float) -> tuple[Pairs, Table]:
    if len(pairs.years) < ENOUGH_PAIRS + _UNSURE_YEARS:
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


def _breakpoint(pairs: Pairs, lowest: float, blim: float = 0.0) -> Entry:
    """A curve that is level down to the lowest SSB makes a high F look safe, so Blim comes before that."""
    if pairs.has_breakpoint(lowest):
        return Entry(rounded(pairs.breakpoint), "recruitment has been clearly lower below this SSB")
    if lowest < blim <= pairs.ssb.max() and evidence(pairs.misfit(blim), pairs.misfit(lowest)) <= CLEAR:
        return Entry(blim, "it is Blim, as the data show no clear breakpoint")
    return Entry(lowest, "the lowest SSB of the history, since recruitment shows no clear fall above it")


def _last_regime(misfit: np.ndarray) -> int:
    """The position from which the residuals have had a clearly different level, or else 0."""
    starts = range(ENOUGH_PAIRS, len(misfit) - ENOUGH_PAIRS + 1)
    if not (start := min(starts, key=lambda start: _two_levels(misfit, start).var(), default=0)):
        return 0
    large = abs(misfit[start:].mean() - misfit[:start].mean()) > np.log(_LEAST_SHIFT)
    return start if large and evidence(misfit, _two_levels(misfit, start)) > _REGIME_EVIDENCE else 0


def _two_levels(misfit: np.ndarray, start: int) -> np.ndarray:
    return np.concatenate([part - part.mean() for part in np.split(misfit, [start])])


def _deviations(misfit: np.ndarray) -> Table:
    sigma, rho, table = misfit.std(), autocorrelation(misfit), {}
    if sigma > _WIDE_SIGMA:
        why = f"with a log SD of {sigma:.2f}, lognormal year classes would go far beyond the largest seen"
        table["deviations"] = Entry("resampled", why)
    if len(misfit) < ENOUGH_PAIRS or rho < _LEAST_RHO:
        return table
    if sigma > _SPASMODIC_SIGMA:
        why = f"the residuals have {rho:.2f}, but that would build year classes larger than any seen"
        return table | {"rho": Entry(0.0, why)}
    why = f"the autocorrelation of the residuals, up to {_MOST_RHO}"
    return table | {"rho": Entry(round(min(rho, _MOST_RHO), 2), why)}
