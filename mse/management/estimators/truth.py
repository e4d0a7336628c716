"""The two estimators that are given the truth: as it is, or with errors."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import AgeForecast
from mse.management.estimators.base import ByAge, Start
from mse.management.estimators.settings import EstimatorSettings
from mse.operating.streams import stationary_errors


class Perfect(ByAge):
    """Knows N and F up to the last year with catches, and every year's recruits, biology and selectivity."""

    def __init__(self, settings: EstimatorSettings, start: Start) -> None:
        super().__init__(settings, start)
        assert start.truth is not None
        self._truth = start.truth

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        data = data.to_last_catch()
        truth, known = self._truth, slice(len(data.years))
        return replace(data, biology=truth.schedules[known]), Estimate(truth.numbers[known], truth.f[known])

    def _first_year(self, data: Data, estimate: Estimate) -> AgeForecast:
        recent = estimate.fishing_mortality[-self._settings.forecast.selectivity_years :].mean(axis=0)
        return replace(self._stock_in(len(data.years)), f_status_quo=data.structure.mean_f(recent))

    def _next_year(self, forecast: AgeForecast, f: np.ndarray, estimate: Estimate, t: int) -> AgeForecast:
        true = self._stock_in(t)
        numbers = forecast.next_year(f, true.numbers[0]).numbers
        return replace(true, numbers=numbers, f_status_quo=forecast.f_status_quo)

    def _stock_in(self, t: int) -> AgeForecast:
        return self._truth.at_start_of(t, self._landings_only)


@dataclass(frozen=True)
class _ForecastWithError(AgeForecast):
    f_error: np.ndarray = field(kw_only=True)

    def catch_at(self, fbar: np.ndarray | float) -> np.ndarray:
        return super().catch_at(fbar * self.f_error)


class Shortcut(Perfect):
    """The truth with two errors: one in the numbers, and one between the intended and the realised F."""

    def __init__(self, settings: EstimatorSettings, start: Start) -> None:
        super().__init__(settings, start)
        given, truth, streams = settings.shortcut, self._truth, start.streams
        self._f_error = np.ones_like(truth.ssb)
        ahead = truth.years[truth.history :]
        self._f_error[truth.history :] = stationary_errors(
            streams, "shortcut F", ahead, given.f_cv, given.f_phi
        )
        self._ssb_errors = stationary_errors(
            streams, "shortcut SSB", truth.years, given.ssb_cv, given.ssb_phi
        )

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        data, true = super().estimate(data)
        end = len(data.years)
        self._ssb_error = self._ssb_errors[end - 1]
        return data, Estimate(
            true.stock_numbers * self._ssb_error, true.fishing_mortality / self._f_error[:end, None]
        )

    def _stock_in(self, t: int) -> AgeForecast:
        true = super()._stock_in(t)
        fields: dict[str, Any] = vars(true) | {"numbers": true.numbers * self._ssb_error}
        return _ForecastWithError(**fields, f_error=self._f_error[t])
