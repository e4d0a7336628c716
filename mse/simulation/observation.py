"""The observation model: noisy catches, weights, fleet data and recruitment."""

from dataclasses import replace

import numpy as np

from mse.assessment.data import Data
from mse.simulation.operating_model import TrueStock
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


class Observer:
    """Fills `data` year by year. An observation, once made, is kept."""

    def __init__(self, truth: TrueStock, settings: ObservationSettings) -> None:
        self._truth, self._streams, self._settings = truth, truth.streams, settings
        self._cv = settings.cvs()
        fleets = truth.model.fleets
        if self._cv["effort_cv"] == "historic":
            self._cv["effort_cv"] = historic_cv(fleets.effort)[:, None]
        years, ages, replicates = truth.numbers.shape
        catch, catch_weight, stock_weight = np.empty((3, years, ages, replicates))
        self.data = Data(
            truth.structure,
            truth.years,
            replace(truth.biology, catch_weight=catch_weight, stock_weight=stock_weight),
            catch,
            fleets.names,
            np.empty((len(fleets.names), years, ages, replicates)),
            np.empty((len(fleets.names), years, replicates)),
            fleets.start,
            fleets.end,
            fleets.catchability > 0,
        )

    def observe(self, t: int) -> None:
        truth, data = self._truth, self.data
        year = int(truth.years[t])
        fleets, ages = data.surveyed.shape
        np.multiply(truth.catch_numbers[t], self._error("catch", year, ages), out=data.catch_numbers[t])

        error = self._error("weight", year if self._settings.weight_error == "yearly" else 0, ages)
        np.multiply(truth.biology.catch_weight[t], error, out=data.biology.catch_weight[t])
        np.multiply(truth.biology.stock_weight[t], error, out=data.biology.stock_weight[t])

        effort = truth.fleet_effort(t)
        error = self._error("fleet", year, fleets, ages)
        np.multiply(truth.fleet_catch(t, effort), error, out=data.fleet_catch[:, t])
        if np.any(self._cv["effort_cv"]):
            effort = effort * lognormal_error(
                self._cv["effort_cv"], self._streams.normal("effort error", year, fleets)
            )
        data.fleet_effort[:, t] = effort

    def recruits(self, t: int) -> np.ndarray | None:
        """The survey's estimate of the year class entering in year t, if there is such a survey."""
        if self._cv["recruitment_cv"] == "unobserved":
            return None
        return self._truth.numbers[t, 0] * self._error("recruitment", int(self._truth.years[t]))

    def _error(self, quantity: str, year: int, *shape: int) -> np.ndarray | float:
        cv = self._cv[f"{quantity}_cv"]
        if not cv:
            return 1.0
        multiplier = cv * self._streams.normal(f"{quantity} error", year, *shape)
        multiplier += 1
        return np.maximum(multiplier, MIN_MULTIPLIER, out=multiplier)
