"""The short-term forecast: from an estimate to the catch at a target F."""

from dataclasses import dataclass

import numpy as np

from mse.assessment.ages import AgeStructure
from mse.assessment.data import Biology, Data, Estimate
from mse.settings import Count, Settings
from mse_kernels.per_recruit import multiplier_at_slope
from mse_kernels.population import catch_in_weight, multiplier_for_catch, survivors


class ForecastSettings(Settings):
    """How many of the last years are averaged."""

    selectivity_years: Count = 3
    biology_years: Count = 3


@dataclass(frozen=True)
class Forecast:
    """A stock at the start of a year, ready to be fished. F arguments and results are mean F."""

    structure: AgeStructure
    biology: Biology
    numbers: np.ndarray
    selectivity: np.ndarray
    f_status_quo: np.ndarray

    def catch_at(self, fbar: np.ndarray | float) -> np.ndarray:
        """The catch in tonnes at that F."""
        return catch_in_weight(np.atleast_1d(fbar), self.numbers, *self._fishery, self.structure.plus_group)

    def f_for(self, catch: np.ndarray | float, limit: float) -> tuple[np.ndarray, np.ndarray]:
        """The F that takes `catch`, at most `limit`, and where the limit leaves some of it untaken."""
        fbar, capped = multiplier_for_catch(
            np.atleast_1d(catch), np.array([limit]), self.numbers, *self._fishery, self.structure.plus_group
        )
        return fbar, capped > 0

    def fmax(self) -> np.ndarray:
        """The F of highest yield per recruit; NaN where the curve has no peak."""
        return multiplier_at_slope(*self._fishery, 0.0, self.structure.plus_group)

    def f01(self) -> np.ndarray:
        """The F at which the slope of yield per recruit is a tenth of that at the origin."""
        return multiplier_at_slope(*self._fishery, 0.1, self.structure.plus_group)

    @property
    def _fishery(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.selectivity, self.biology.natural_mortality, self.biology.catch_weight


def forecast(
    data: Data, estimate: Estimate, settings: ForecastSettings, recruits: np.ndarray | None
) -> Forecast:
    """The year after the last with data. Unless given, recruitment is the mean of those estimated."""
    structure, f = data.structure, estimate.fishing_mortality
    numbers = survivors(
        estimate.stock_numbers[-1], f[-1], data.biology.natural_mortality[-1], structure.plus_group
    )
    numbers[0] = estimate.stock_numbers[:, 0].mean(axis=0) if recruits is None else recruits
    reference = f[-settings.selectivity_years :].mean(axis=0)
    status_quo = structure.mean_f(reference)
    selectivity = structure.selectivity(reference, reference if status_quo.min() > 0 else f.mean(axis=0))
    return Forecast(structure, data.biology.recent(settings.biology_years), numbers, selectivity, status_quo)
