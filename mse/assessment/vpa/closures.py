"""Carrying a tuned assessment through a closure.

A VPA infers fish from catches. With no catch in its last year it finds no stock, or it fails.
Either result would keep the fishery closed for ever.
"""

from dataclasses import replace

import numpy as np

from mse.assessment.catchability import fit_catchability, yearly_log_q
from mse.assessment.data import Data, Estimate
from mse.assessment.vpa.tuned import CLOSED_YEAR_SHARE, TunedAssessment
from mse_kernels.population import survivors

# The log SE of the survivors that are carried forward. An index and the mean recruitment have at least this.
LOG_SE = 0.3
_MIN_YEARS = 3


class ThroughClosures:
    """A tuned assessment. After years without a catch, it carries the last fished year's result forward."""

    def __init__(self, tuning: TunedAssessment, history: int) -> None:
        self._tuning = tuning
        self._carried: dict[int, _Carried] = {}
        self._token_catches: dict[int, np.ndarray] = {}
        # Closed years of the history are treated as `mse assess` treats them.
        self._seen = history

    def __call__(self, data: Data) -> Estimate:
        years = len(data.years)
        for t in range(self._seen, years):
            if not data.catch_numbers[t].any(axis=0).all():
                catch = data.catch_numbers[t]
                for where, carried in self._carry(data[: t + 1]):
                    catch = np.where(where, carried.token_catch(), catch)
                self._token_catches[t] = catch
        self._seen = max(self._seen, years)
        estimate = self._tuning(self._filled(data))
        if not data.catch_numbers[-1].any(axis=0).all():
            for where, carried in self._carry(data):
                other = vars(carried.estimate(len(estimate)))
                estimate = Estimate(
                    **{key: np.where(where, other[key], own) for key, own in vars(estimate).items()}
                )
        return estimate

    def _filled(self, data: Data) -> Data:
        if not self._token_catches:
            return data
        years = enumerate(data.catch_numbers)
        return replace(
            data, catch_numbers=np.array([self._token_catches.get(t, catch) for t, catch in years])
        )

    def _carry(self, data: Data) -> list[tuple[np.ndarray, "_Carried"]]:
        """For each year in which a closure began: its replicates, and their stock at the end of the data."""
        years = len(data.years)
        began = years - data.catch_numbers[::-1].any(axis=1).argmax(axis=0)
        self._carried = {
            t: self._carried.get(t) or _Carried(self._tuning, self._filled(data[:t]))
            for t in np.unique(began).tolist()
            if _MIN_YEARS <= t < years
        }
        for carried in self._carried.values():
            carried.advance(data)
        return [(began == t, carried) for t, carried in self._carried.items()]


class _Carried:
    """One assessment, whose survivors age unfished and are corrected by any survey that goes on."""

    def __init__(self, tuning: TunedAssessment, data: Data) -> None:
        self._estimate = estimate = tuning(data)
        numbers, f = estimate.stock_numbers, estimate.fishing_mortality
        self._numbers, self._f, self._end = list(numbers), list(f), len(data.years)
        log_q = yearly_log_q(data[-len(numbers) :], numbers, f)
        self._q = fit_catchability(log_q, tuning.year_weights(len(numbers)))
        self._recruits = numbers[:, 0].mean(axis=0)
        self._precision = np.full(numbers[-1].shape, LOG_SE**-2)
        self._precision[0] = np.maximum(np.log(numbers[:, 0]).std(axis=0), LOG_SE) ** -2

    def advance(self, data: Data) -> None:
        for t in range(self._end, len(data.years)):
            m = data.biology.natural_mortality[t - 1]
            numbers = survivors(self._numbers[-1], self._f[-1], m, data.structure.plus_group)
            numbers[0], unfished = self._recruits, np.zeros_like(numbers)
            residuals = yearly_log_q(data[t : t + 1], numbers[None], unfished[None])[:, 0] - self._q.log_q
            weights = np.where(np.isfinite(residuals), np.maximum(self._q.sd, LOG_SE) ** -2, 0.0)
            pull = np.nansum(weights * residuals, axis=0) / (weights.sum(axis=0) + self._precision)
            self._numbers.append(numbers * np.exp(pull))
            self._f.append(unfished)
        self._end = len(data.years)

    def token_catch(self) -> np.ndarray:
        """A tiny catch with the stock's age composition, from which a VPA finds the oldest age's N."""
        return CLOSED_YEAR_SHARE * self._estimate.fishing_mortality[-3:].mean(axis=0) * self._numbers[-1]

    def estimate(self, years: int) -> Estimate:
        return replace(
            self._estimate,
            stock_numbers=np.array(self._numbers[-years:]),
            fishing_mortality=np.array(self._f[-years:]),
        )
