"""How a procedure sees the stock. Only `Perfect` and `Shortcut` are given the truth."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import AgeForecast, Forecast, first_forecast, mean_recruits
from mse.assessment.vpa.closures import ThroughClosures
from mse.assessment.vpa.methods import TUNING_METHODS
from mse.assessment.vpa.tuned import Accepted
from mse.management.estimators.own import OwnAssessment
from mse.management.procedure import Procedure
from mse.management.situation import Situation
from mse.operating.dynamics.future import window
from mse.operating.model import OperatingModel
from mse.operating.streams import stationary_errors
from mse.operating.truth import TrueStock

RecruitSurvey = Callable[[int], np.ndarray | None]
"""The observed recruits of year t, if any."""


class Estimator(ABC):
    """Assesses one block of replicates year after year, so it may keep state, such as a warm start.

    `t` counts years from the first with data.
    """

    def __init__(self, procedure: Procedure) -> None:
        self._procedure = procedure

    @abstractmethod
    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        """The data that the estimate rests on, and the estimate."""

    @abstractmethod
    def forecast(self, data: Data, estimate: Estimate, quotas: np.ndarray) -> Forecast:
        """The forecast for the year after those of `quotas`, across any years between the data and it."""

    def fallback(self, situation: Situation) -> np.ndarray | float:
        """The TAC where an estimate cannot be used. NaN keeps the last one."""
        return np.nan

    def _intermediate_f(self, forecast: Forecast, quota: np.ndarray) -> np.ndarray:
        """The mean F of a year between the catches and the TAC."""
        by_tac = self._procedure.intermediate_year == "tac"
        return forecast.f_for(quota)[0] if by_tac else forecast.f_status_quo


class ByAge(Estimator):
    """One that gives N and F at age."""

    def forecast(self, data: Data, estimate: Estimate, quotas: np.ndarray) -> Forecast:
        forecast = self._first_year(data, estimate)
        for t in range(len(data.years), len(quotas)):
            forecast = self._next_year(forecast, self._intermediate_f(forecast, quotas[t]), estimate, t + 1)
        return forecast

    @abstractmethod
    def _first_year(self, data: Data, estimate: Estimate) -> AgeForecast:
        """The start of the year after the last with data."""

    def _next_year(self, forecast: AgeForecast, f: np.ndarray, estimate: Estimate, t: int) -> AgeForecast:
        """The start of year t, after the year before is fished at `f`."""
        return forecast.next_year(f, mean_recruits(estimate, self._procedure.forecast))


class FromData(ByAge):
    """An assessment of the observations that gives N and F at age: a VPA, or a user's own."""

    def __init__(
        self, procedure: Procedure, assess: Callable[[Data], Estimate], survey: RecruitSurvey
    ) -> None:
        super().__init__(procedure)
        self._assess, self._survey = assess, survey

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        if not isinstance(self._assess, OwnAssessment):
            data = data.to_last_catch()
        return data, self._assess(data)

    def _first_year(self, data: Data, estimate: Estimate) -> AgeForecast:
        forecast = first_forecast(data, estimate, self._procedure.forecast, self._survey(len(data.years)))
        return replace(forecast, landings_only=self._procedure.tac_covers == "landings")


class Perfect(ByAge):
    """Knows N and F up to the last year with catches, and every year's recruits, biology and selectivity."""

    def __init__(self, procedure: Procedure, truth: TrueStock) -> None:
        super().__init__(procedure)
        self._truth = truth

    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        data = data.to_last_catch()
        truth, known = self._truth, slice(len(data.years))
        return replace(data, biology=truth.biology[known]), Estimate(truth.numbers[known], truth.f[known])

    def _first_year(self, data: Data, estimate: Estimate) -> AgeForecast:
        recent = estimate.fishing_mortality[-self._procedure.forecast.selectivity_years :].mean(axis=0)
        return replace(self._stock_in(len(data.years)), f_status_quo=data.structure.mean_f(recent))

    def _next_year(self, forecast: AgeForecast, f: np.ndarray, estimate: Estimate, t: int) -> AgeForecast:
        true = self._stock_in(t)
        numbers = forecast.next_year(f, true.numbers[0]).numbers
        return replace(true, numbers=numbers, f_status_quo=forecast.f_status_quo)

    def _stock_in(self, t: int) -> AgeForecast:
        return self._truth.at_start_of(t, self._procedure.tac_covers == "landings")


@dataclass(frozen=True)
class _ForecastWithError(AgeForecast):
    f_error: np.ndarray = field(kw_only=True)

    def catch_at(self, fbar: np.ndarray | float) -> np.ndarray:
        return super().catch_at(fbar * self.f_error)


class Shortcut(Perfect):
    """The truth with two errors: one in the numbers, and one between the intended and the realised F."""

    def __init__(self, procedure: Procedure, truth: TrueStock) -> None:
        super().__init__(procedure, truth)
        settings, streams = procedure.shortcut, truth.streams
        self._f_error = np.ones_like(truth.ssb)
        ahead = truth.years[truth.history :]
        self._f_error[truth.history :] = stationary_errors(
            streams, "shortcut F", ahead, settings.f_cv, settings.f_phi
        )
        self._ssb_errors = stationary_errors(
            streams, "shortcut SSB", truth.years, settings.ssb_cv, settings.ssb_phi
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


def _accepted(model: OperatingModel) -> Accepted:
    """From the best estimate of the history, which the manager knows. No replicate's own truth is in it."""
    recent = model.best.f[window(model.years, model.settings, "selectivity_years")].mean(axis=0)[:, 0]
    last_true, oldest = recent[model.structure.oldest], recent[-1]
    return Accepted(model.best.fleets.catchability, oldest / last_true if oldest * last_true > 0 else 1.0)


def estimator_for(
    procedure: Procedure, truth: TrueStock, data: Data, survey: RecruitSurvey, first_fit: Any = None
) -> Estimator | None:
    """None for a procedure that has only an index. A method that is warm-started needs its `first_fit`."""
    name = procedure.estimator
    if callable(name):
        return FromData(procedure, OwnAssessment(name), survey)
    if name == "sam":
        from mse.management.estimators.sam import Sam

        return Sam(procedure, first_fit, len(data.years), survey, truth.streams)
    if name == "spict":
        from mse.management.estimators.spict import Spict

        return Spict(procedure, data, truth.model.best.fleets.continuing)
    if name in TUNING_METHODS:
        method, years = TUNING_METHODS[name], len(data.years)
        assess = method(procedure.assessment, data.structure, data.surveyed, years, _accepted(truth.model))
        return FromData(procedure, ThroughClosures(assess, truth.history), survey)
    if name == "index":
        return None
    return Shortcut(procedure, truth) if name == "shortcut" else Perfect(procedure, truth)
