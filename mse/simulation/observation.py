"""The observation model: noisy catches, weights, fleet data and recruitment."""

from dataclasses import replace

import numpy as np

from mse.assessment.data import Data
from mse.errors import InputError
from mse.simulation.operating_model import OperatingModel, TrueStock
from mse.simulation.settings import ObservationSettings

# Keeps an observation with a normal error positive.
MIN_MULTIPLIER = 0.05


def historic_cv(effort: np.ndarray) -> np.ndarray:
    """Each fleet's CV of effort over the years in which it fished; 0 with fewer than two."""
    series = (row[row > 0] for row in effort)
    return np.array([row.std(ddof=1) / row.mean() if row.size > 1 else 0.0 for row in series])


def lognormal_error(cv: np.ndarray | float, draws: np.ndarray) -> np.ndarray:
    """Multipliers with a mean of 1."""
    variance = np.log1p(np.square(cv))
    return np.exp(np.sqrt(variance) * draws - variance / 2)


def check_observation(model: OperatingModel, settings: ObservationSettings) -> None:
    """Raise InputError if the stock lacks what these settings draw on."""
    fleets = model.fleets
    if settings.fleet_cv == "residuals" and np.isnan(fleets.sigma[fleets.catchability > 0]).any():
        raise InputError(
            'fleet_cv = "residuals" needs data for every fleet. Supply fleet_catch, or give a CV.'
        )
    if settings.history == "observed":
        if np.isnan(model.observed.catch_numbers).any():
            raise InputError(
                'history = "observed" needs catch_numbers. Supply them, or simulate the history.'
            )
        if model.settings.overexploitation != 1:
            raise InputError('overexploitation rewrites the history. Set observation.history = "simulated".')


class Observer:
    """Fills `data` year by year. An observation, once made, is kept."""

    def __init__(self, truth: TrueStock, settings: ObservationSettings) -> None:
        self._truth, self._streams, self._settings = truth, truth.streams, settings
        self._cv = settings.cvs()
        fleets = truth.model.fleets
        if self._cv["effort_cv"] == "historic":
            self._cv["effort_cv"] = historic_cv(fleets.effort)[:, None]
        years, ages, replicates = truth.numbers.shape
        self._weights = [name for name in truth.biology.tables() if name.endswith("_weight")]
        weights = {name: np.empty((years, ages, replicates)) for name in self._weights}
        self.data = Data(
            truth.structure,
            truth.years,
            replace(truth.biology, **weights),
            np.empty((years, ages, replicates)),
            fleets.names,
            np.empty((len(fleets.names), years, ages, replicates)),
            np.full((len(fleets.names), years, replicates if (fleets.biomass_q > 0).any() else 1), np.nan),
            np.empty((len(fleets.names), years, replicates)),
            fleets.start,
            fleets.end,
            fleets.catchability > 0,
        )

    def observe(self, t: int) -> None:
        truth, data = self._truth, self.data
        year = int(truth.years[t])
        ages = len(truth.structure.ages)
        error = self._error("weight", year if self._settings.weight_error == "yearly" else 0, ages)
        for name in self._weights:
            np.multiply(getattr(truth.biology, name)[t], error, out=getattr(data.biology, name)[t])
        if t < truth.history and self._settings.history == "observed":
            real = truth.model.observed
            data.catch_numbers[t] = real.catch_numbers[t]
            for name in ("fleet_catch", "fleet_biomass", "fleet_effort"):
                getattr(data, name)[:, t] = getattr(real, name)[:, t]
            return
        np.multiply(truth.catch_numbers[t], self._error("catch", year, ages), out=data.catch_numbers[t])
        if data.fleets:
            self._observe_fleets(t, year)

    def _observe_fleets(self, t: int, year: int) -> None:
        truth, data, fleets = self._truth, self.data, self._truth.model.fleets
        effort = truth.fleet_effort(t)
        error = self._fleet_error("fleet", year, fleets.sigma)
        np.multiply(truth.fleet_catch(t, effort), error, out=data.fleet_catch[:, t])
        if (fleets.biomass_q > 0).any():
            index = fleets.biomass_q[:, None] * effort * truth.biology[t].ssb(truth.numbers[t], truth.f[t])
            data.fleet_biomass[:, t] = index * self._fleet_error("biomass index", year, fleets.biomass_sigma)
        if np.any(self._cv["effort_cv"]):
            draws = self._streams.normal("effort error", year, len(effort))
            effort = effort * lognormal_error(self._cv["effort_cv"], draws)
        data.fleet_effort[:, t] = effort

    def recruits(self, t: int) -> np.ndarray | None:
        """The survey's estimate of the year class entering in year t, if there is such a survey."""
        if self._cv["recruitment_cv"] == "unobserved":
            return None
        return self._truth.numbers[t, 0] * self._error("recruitment", int(self._truth.years[t]))

    def _fleet_error(self, process: str, year: int, sigma: np.ndarray) -> np.ndarray | float:
        if self._cv["fleet_cv"] == "residuals":  # with a median of 1, since q is a mean of logs
            return np.exp(sigma[..., None] * self._streams.normal(f"{process} error", year, *sigma.shape))
        return self._error(process, year, *sigma.shape, cv=self._cv["fleet_cv"])

    def _error(self, process: str, year: int, *shape: int, cv: float | None = None) -> np.ndarray | float:
        cv = self._cv[f"{process}_cv"] if cv is None else cv
        if not cv:
            return 1.0
        draws = self._streams.normal(f"{process} error", year, *shape)
        if self._settings.distribution == "lognormal":
            return lognormal_error(cv, draws)
        multiplier = cv * draws
        multiplier += 1
        return np.maximum(multiplier, MIN_MULTIPLIER, out=multiplier)
