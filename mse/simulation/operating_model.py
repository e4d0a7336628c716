"""The true stock and fishery."""

from dataclasses import dataclass

import numpy as np

from mse.assessment.ages import AgeStructure
from mse.assessment.data import Biology, Data
from mse.assessment.forecast import Forecast
from mse.simulation.fleets import Fleets
from mse.simulation.recruitment import Recruitment
from mse.simulation.settings import OperatingModelSettings
from mse.simulation.streams import Streams
from mse_kernels.population import catch_at_age, mean_numbers, survivors


@dataclass(frozen=True)
class OperatingModel:
    """The history from which every replicate starts, on (year, age, 1), and the laws it then follows."""

    settings: OperatingModelSettings
    observed: Data
    """The stock's real data, NaN where it has none."""
    numbers: np.ndarray
    f: np.ndarray
    fleets: Fleets
    recruitment: Recruitment

    @property
    def structure(self) -> AgeStructure:
        return self.observed.structure

    @property
    def years(self) -> np.ndarray:
        return self.observed.years

    @property
    def biology(self) -> Biology:
        return self.observed.biology


class TrueStock:
    """One block of replicates through the historic and projected years, which `t` counts from 0."""

    def __init__(self, model: OperatingModel, projected: int, streams: Streams) -> None:
        self.model, self.streams, self.structure = model, streams, model.structure
        self.history = len(model.years)
        self.years = model.years[0] + np.arange(self.history + projected)
        shape = (len(self.years), len(self.structure.ages), streams.replicates)
        self.numbers, self.f, self.catch_numbers = np.empty((3, *shape))
        self.numbers[: self.history], self.f[: self.history] = model.numbers, model.f
        self.biology = model.biology.map(
            lambda past: np.concatenate(
                [
                    past,
                    past[-model.settings.biology_years :]
                    .mean(axis=0, keepdims=True)
                    .repeat(projected, axis=0),
                ]
            )
        )
        self.selectivity = model.f.mean(axis=0)
        self._windows, self._fleet_window = np.unique(
            np.stack([model.fleets.start, model.fleets.end]), axis=1, return_inverse=True
        )
        for t in range(self.history):
            self._take_catch(t)

    def start_year(self, t: int) -> None:
        """Age the survivors and add the recruits."""
        m = self.biology.natural_mortality[t - 1]
        self.numbers[t] = survivors(self.numbers[t - 1], self.f[t - 1], m, self.structure.plus_group)
        self.numbers[t, 0] = self.model.recruitment.draw(self.streams, int(self.years[t]))

    def fish(self, t: int, catch: np.ndarray) -> np.ndarray:
        """Take `catch` tonnes with the recent F pattern. Returns where the cap on F leaves some untaken."""
        settings = self.model.settings
        recent = self.f[max(0, t - settings.selectivity_years) : t].mean(axis=0)
        self.selectivity = self.structure.selectivity(recent, self.selectivity)
        stock = Forecast(
            self.structure, self.biology[t], self.selectivity, self.numbers[t], self.structure.mean_f(recent)
        )
        fbar, capped = stock.f_for(catch, settings.max_fbar)
        self.f[t] = fbar * self.selectivity
        self._take_catch(t)
        return capped

    def fleet_effort(self, t: int) -> np.ndarray:
        """(fleet, replicate). After the history, a fishing fleet's effort changes in proportion to F."""
        fleets = self.model.fleets
        if t < self.history:
            return fleets.effort[:, t, None]
        change = self.structure.mean_f(self.f[t]) / self._last_historic_fbar
        return fleets.last_effort[:, None] * np.where(fleets.is_survey[:, None], 1.0, change)

    def fleet_catch(self, t: int, effort: np.ndarray) -> np.ndarray:
        """(fleet, age, replicate): q E times the mean numbers while the fleet fishes."""
        start, end = self._windows[..., None]
        mean = mean_numbers(self.numbers[t], self.f[t], self.biology.natural_mortality[t], start, end)
        catch = mean[self._fleet_window.ravel()]
        catch *= self.model.fleets.catchability[..., None]
        catch *= effort[:, None]
        return catch

    def totals(self, years: slice) -> dict[str, np.ndarray]:
        """The result's true variables on (year, replicate)."""
        biology, numbers, f = self.biology[years], self.numbers[years], self.f[years]
        return {
            "catch": (self.catch_numbers[years] * biology.catch_weight).sum(axis=1),
            "landings": (self.catch_numbers[years] * biology.landed_weight).sum(axis=1),
            "biomass": (numbers * biology.stock_weight).sum(axis=1),
            "ssb": biology.ssb_by_year(numbers, f),
            "fbar": self.structure.mean_f(f),
            "recruits": numbers[:, 0],
        }

    @property
    def _last_historic_fbar(self) -> np.ndarray:
        return self.structure.mean_f(self.f[self.history - 1])

    def _take_catch(self, t: int) -> None:
        m = self.biology.natural_mortality[t]
        self.catch_numbers[t] = catch_at_age(self.numbers[t], self.f[t], m, self.structure.plus_group)
