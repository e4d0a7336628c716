"""SAM as a procedure's assessment."""

from dataclasses import replace
from typing import cast

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import Forecast
from mse.assessment.sam.forecast import RandomNumbers, StochasticForecast, base_year_forecast
from mse.assessment.sam.refit import FirstFit, Refits, SamEstimate
from mse.assessment.sam.settings import SamSettings
from mse.assessment.sam.simulation import states_of
from mse.management.estimators.base import FromData, Past, Start
from mse.management.estimators.settings import EstimatorSettings
from mse.operating.model import OperatingModel
from mse.operating.streams import Streams
from mse_kernels.population import survivors


class Sam(FromData):
    """A full refit of all parameters and states each year."""

    def __init__(self, settings: EstimatorSettings, start: Start) -> None:
        super().__init__(settings, start)
        self._first: FirstFit = start.first_fit
        with_covariance = bool(settings.functions or settings.sam.forecast_draws)
        self._refits = Refits(self._first, len(start.data.years), with_covariance)
        self._streams = start.streams

    @classmethod
    def check(cls, name: str, settings: EstimatorSettings, model: OperatingModel) -> None:
        model.source.check_index_at_age("sam")

    @classmethod
    def setup(cls, settings: EstimatorSettings) -> SamSettings:
        return settings.sam.model_copy(update={"forecast_draws": None})

    @classmethod
    def first_fit(cls, name: str, settings: EstimatorSettings, past: Past) -> FirstFit:
        from mse.management.estimators.sam_start import first_fit  # it imports xarray

        return first_fit(name, settings.sam, past)

    @classmethod
    def values_held(cls, settings: EstimatorSettings, years: int, ages: int) -> int:
        draws = 10 * (settings.sam.forecast_draws or 0) * (settings.lag + 2)
        return super().values_held(settings, years, ages) + ages * draws

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        estimate = self._refits(data)
        found, (low, high) = self._refits.point.parameters, self._first.bounds
        at_bound = (low < high) & ((found <= low) | (found >= high))
        names = tuple(self._first.config.parameter_names)
        estimate = replace(estimate, parameter_names=names, parameters=found, at_bound=at_bound)
        return data, _without_fishing_in_closures(data, estimate)

    def forecast(self, data: Data, estimate: Estimate, quotas: np.ndarray) -> Forecast:
        """From the last assessed year. If only a survey sees that year, its F may come from its TAC."""
        if self._settings.sam.forecast_draws:
            return self._stochastic(data, cast(SamEstimate, estimate), quotas)
        if _ends_with_catches(data):
            return super().forecast(data, estimate, quotas)
        return self._through_last_year(data, estimate, quotas)

    def _stochastic(self, data: Data, estimate: SamEstimate, quotas: np.ndarray) -> StochasticForecast:
        selectivity, status_quo = self._recent_fishing(data, estimate)
        last, caught = len(data.years) - 1, _ends_with_catches(data)
        forecast = self._last_year(data, estimate, len(quotas) - last, None if caught else selectivity)
        if caught:  # each draw has its own F at age in that year
            forecast = forecast.next_year(forecast.f_status_quo)
            pattern = selectivity[:, None] * forecast.fbars(1.0)
            forecast = replace(forecast, pattern=pattern, f_status_quo=status_quo)
        else:
            forecast = replace(forecast, f_status_quo=np.where(quotas[last] > 0, forecast.f_status_quo, 0.0))
        for quota in quotas[last + caught :]:
            forecast = forecast.next_year(self._intermediate_f(forecast, quota))
        return forecast

    def _last_year(
        self, data: Data, estimate: SamEstimate, ahead: int, selectivity: np.ndarray | None
    ) -> StochasticForecast:
        """Draws of the last assessed year, which can go on to the year after the TAC year, `ahead` + 1."""
        assert estimate.covariance is not None and estimate.parameters is not None
        config, settings = self._first.config, self._settings.forecast

        def by_year(table: np.ndarray) -> np.ndarray:
            return np.array([table[-1], *[table[-settings.biology_years :].mean(axis=0)] * (ahead + 1)])

        forecast = base_year_forecast(
            config,
            data.structure,
            data.biology.map(by_year),
            estimate.parameters,
            states_of(config, estimate.stock_numbers[-1], estimate.fishing_mortality[-1]),
            estimate.covariance,
            estimate.stock_numbers[-(settings.recruitment_years or 0) :, 0],
            self._random_numbers(int(data.years[-1]) + ahead, ahead + 2),
            selectivity,
            f_noise=False,
        )
        if (surveyed := self._survey(len(data.years))) is not None:
            forecast.recruits[0] = surveyed
        return replace(forecast, landings_only=self._landings_only)

    def _random_numbers(self, tac_year: int, years: int) -> RandomNumbers:
        # Streams of their own, since the block's would keep every year's draws.
        streams = Streams(self._streams.seed, self._streams.first, self._streams.replicates)
        draws = self._settings.sam.forecast_draws or 1
        return RandomNumbers(
            streams.normal("forecast states", tac_year, years, self._first.config.size, draws),
            streams.uniform("forecast recruits", tac_year, years - 1, draws),
        )


def _ends_with_catches(data: Data) -> bool:
    return data.catch_years == len(data.years)


def _without_fishing_in_closures(data: Data, estimate: SamEstimate) -> SamEstimate:
    """SAM takes a catch of 0 as missing, so its F goes on through a closure. The manager knows that it is 0.

    Where no index corrects the fit, that F would keep the stock low and the fishery closed for ever.
    """
    closed, fished = np.asarray(~data.catch_numbers.any(axis=1)), data.catch_years
    if not closed.any():
        return estimate
    numbers, f = estimate.stock_numbers.copy(), np.where(closed[:, None], 0.0, estimate.fishing_mortality)
    # Catches that are not yet known do not show a closure.
    closed[fished:] = closed[fished - 1]
    indexed = (data.fleet_catch > 0).any(axis=(0, 2)) | (data.fleet_biomass > 0).any(axis=0)
    unseen_since = np.logical_and.accumulate((closed & ~indexed)[::-1])[::-1]
    for t in np.flatnonzero((closed[:-1] & unseen_since[1:]).any(axis=1)):
        alive = survivors(numbers[t], f[t], data.biology.natural_mortality[t], data.structure.plus_group)
        numbers[t + 1, 1:] = np.where(closed[t] & unseen_since[t + 1], alive[1:], numbers[t + 1, 1:])
    return replace(estimate, stock_numbers=numbers, fishing_mortality=f)
