"""A history's pairs of SSB and recruits, and what they show of the relation between the two."""

from dataclasses import dataclass

import numpy as np

from mse.population.stock_recruitment import fit_curve, residuals

ENOUGH_PAIRS = 10
"""Fewer show no breakpoint, regime or autocorrelation."""
CLEAR = 4.0
"""The `evidence` that one more parameter needs."""
_RESAMPLES = 200
# A spasmodic series has this share of its ranked values within the band of a log SD of 1, or below it.
_IN_BAND, _TREND_SPAN = 0.9, 0.3


@dataclass(frozen=True)
class Pairs:
    """Recruits in `years`, and the SSB that spawned them, on (year, 1)."""

    years: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray

    @classmethod
    def of(cls, years: np.ndarray, ssb: np.ndarray, recruits: np.ndarray, lag: int) -> "Pairs":
        pairs = cls(years[lag:], ssb[: max(0, len(ssb) - lag)], recruits[lag:])
        return pairs[(pairs.ssb[:, 0] > 0) & (pairs.recruits[:, 0] > 0)]

    def __getitem__(self, part: slice | np.ndarray) -> "Pairs":
        return Pairs(self.years[part], self.ssb[part], self.recruits[part])

    def __len__(self) -> int:
        return len(self.years)

    def misfit(self, breakpoint: float) -> np.ndarray:
        curve = fit_curve("segmented", self.ssb, self.recruits, breakpoint)
        return residuals(curve, self.ssb, self.recruits)[:, 0]

    @property
    def breakpoint(self) -> float:
        return float(fit_curve("segmented", self.ssb, self.recruits)[2, 0])

    def has_breakpoint(self, lowest: float) -> bool:
        """Whether the best one fits clearly better than one at the `lowest` SSB."""
        if len(self) < ENOUGH_PAIRS:
            return False
        return evidence(self.misfit(lowest), self.misfit(self.breakpoint)) > CLEAR

    def other_breakpoints(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of resampled pairs, and those with each year left out."""
        count = len(self)
        resampled = np.random.default_rng(0).integers(count, size=(count, _RESAMPLES))
        left_out = np.array([np.delete(np.arange(count), year) for year in range(count)]).T
        picks = (resampled, left_out)
        first, second = (fit_curve("segmented", self.ssb[at, 0], self.recruits[at, 0])[2] for at in picks)
        return first, second

    @property
    def rise_as_ssb_falls(self) -> bool:
        x, y = (np.log(values[:, 0]) - np.log(values).mean() for values in (self.ssb, self.recruits))
        slope = x @ y / (x @ x + 1e-12)
        return bool(slope < 0 and evidence(y, y - slope * x) > CLEAR)

    @property
    def are_spasmodic(self) -> bool:
        """WKNEWREF's test: with and without their trend, recruits are as uneven as a log SD of 1 gives."""
        logs = np.log(self.recruits[:, 0])
        simulated = np.random.default_rng(0).normal(size=(_RESAMPLES, len(self)))
        band = np.quantile(_ranked_shares(simulated), 0.9, axis=0)
        return all((_ranked_shares(one) <= band).mean() >= _IN_BAND for one in (logs, logs - _trend(logs)))


def _ranked_shares(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.sort(logs) - logs.max(axis=-1, keepdims=True))


def _trend(values: np.ndarray) -> np.ndarray:
    """A line around each year, with tricubic weights, as loess fits it."""
    years, reach = np.arange(len(values)), max(4.0, _TREND_SPAN * len(values) / 2)
    weights = (1 - np.minimum(np.abs(years - years[:, None]) / reach, 1) ** 3) ** 3
    return np.array([np.polyfit(years - at, values, 1, w=np.sqrt(own))[1] for at, own in enumerate(weights)])


def evidence(simple: np.ndarray, fuller: np.ndarray) -> float:
    """The likelihood ratio statistic of two fits' residuals. Autocorrelated years count for less."""
    rho = max(0.0, autocorrelation(fuller))
    independent_years = len(fuller) * (1 - rho) / (1 + rho)
    return float(independent_years * np.log((simple.var() + 1e-6) / (fuller.var() + 1e-6)))


def autocorrelation(misfit: np.ndarray) -> float:
    return float(misfit[1:] @ misfit[:-1] / (misfit @ misfit + 1e-6))
