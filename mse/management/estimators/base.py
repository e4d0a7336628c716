"""What every estimator is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.assessment.data import Data, Estimate
from mse.assessment.forecast import AgeForecast, Forecast, first_forecast, mean_recruits
from mse.assessment.sam.settings import SamSettings
from mse.management.estimators.settings import EstimatorSettings
from mse.operating.model import OperatingModel
from mse.operating.observation.catch_errors import CatchObservation
from mse.operating.observation.settings import ObservationSettings
from mse.operating.streams import Streams
from mse.operating.view import YearlyView

if TYPE_CHECKING:  # workers do not import xarray
    import xarray as xr

    from mse.stock.preparation import Preparation


@dataclass(frozen=True)
class Start:
    """What an estimator is given for one block of replicates."""

    data: Data
    """They fill as the years pass."""
    survey: Callable[[int], np.ndarray | None]
    """The observed recruits of year t, if any."""
    model: OperatingModel
    streams: Streams
    first_fit: Any = None
    truth: YearlyView | None = None
    """Only for a method that sees the truth."""


@dataclass(frozen=True)
class Past:
    """What the fit of the history is made from, before the run."""

    model: OperatingModel
    observation: ObservationSettings
    sampling: CatchObservation | None
    stock: "xr.Dataset"
    preparation: "Preparation"


class Estimator(ABC):
    """Assesses one block of replicates year after year, so it may keep state, such as a warm start.

    `t` counts years from the first with data.
    """

    def __init__(self, settings: EstimatorSettings, start: Start) -> None:
        self._settings, self._survey = settings, start.survey
        self._landings_only = settings.tac_covers == "landings"
        self.fallback_index: str | None = None
        """The index whose trend sets the TAC where an estimate cannot be used. None keeps the last TAC."""

    @classmethod  # noqa: B027
    def check(cls, name: str, settings: EstimatorSettings, model: OperatingModel) -> None:
        """Raise InputError if it cannot assess the stock. `name` is the procedure's."""

    @classmethod
    def biomass_indices(cls, settings: EstimatorSettings, model: OperatingModel) -> list[str]:
        """The fleets that it reads as one biomass a year."""
        return []

    @classmethod
    def setup(cls, settings: EstimatorSettings) -> SamSettings | None:
        """All that its `first_fit` depends on in the settings. None if it needs no such fit."""
        return None

    @classmethod
    def first_fit(cls, name: str, settings: EstimatorSettings, past: Past) -> Any:
        """The fit of the history from which every block starts."""
        raise NotImplementedError

    @classmethod
    def values_held(cls, settings: EstimatorSettings, years: int, ages: int) -> int:
        """Roughly, the most numbers that it holds for one replicate."""
        return 4 * years * ages

    @classmethod
    def keeps_last_tac(cls, settings: EstimatorSettings) -> bool:
        """Whether that is the fallback."""
        return True

    @abstractmethod
    def estimate(self, data: Data) -> tuple[Data, Estimate]:
        """The data that the estimate rests on, and the estimate."""

    @abstractmethod
    def forecast(self, data: Data, estimate: Estimate, quotas: np.ndarray) -> Forecast:
        """The forecast for the year after those of `quotas`, across any years between the data and it."""

    def _intermediate_f(self, forecast: Forecast, quota: np.ndarray) -> np.ndarray:
        """The mean F of a year between the catches and the TAC."""
        by_tac = self._settings.intermediate_year == "tac"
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
        return forecast.next_year(f, mean_recruits(estimate, self._settings.forecast))


class FromData(ByAge):
    """An assessment of the observations that gives N and F at age."""

    def _first_year(self, data: Data, estimate: Estimate) -> AgeForecast:
        forecast = first_forecast(data, estimate, self._settings.forecast, self._survey(len(data.years)))
        return replace(forecast, landings_only=self._landings_only)

    def _through_last_year(self, data: Data, estimate: Estimate, quotas: np.ndarray) -> AgeForecast:
        """The forecast from the start of a last year that only a survey has seen."""
        settings, last = self._settings.forecast, len(data.years) - 1
        forecast = AgeForecast(
            data.structure,
            data.biology[last],
            self._recent_fishing(data, estimate)[0],
            estimate.stock_numbers[-1],
            np.where(quotas[last] > 0, estimate.fbar(data, -1), 0.0),
            self._landings_only,
        )
        for t in range(last, len(quotas)):
            surveyed = self._survey(t + 1) if t == last else None
            recruits = mean_recruits(estimate, settings) if surveyed is None else surveyed
            forecast = forecast.next_year(self._intermediate_f(forecast, quotas[t]), recruits)
            forecast = replace(forecast, biology=data.biology.recent(settings.biology_years))
        return forecast

    def _recent_fishing(self, data: Data, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """The selectivity and the mean F of the last years with catches."""
        f = estimate.fishing_mortality[: max(1, len(estimate) - (len(data.years) - data.catch_years))]
        recent = f[-self._settings.forecast.selectivity_years :].mean(axis=0)
        return data.structure.selectivity(recent, f.mean(axis=0)), data.structure.mean_f(recent)
