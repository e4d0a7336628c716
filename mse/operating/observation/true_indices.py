"""What the indices would be without error."""

import numpy as np

from mse.operating.view import YearlyView
from mse_kernels.lanes import LANES
from mse_kernels.population import fleet_catch, mean_numbers, spawning_biomass


class TrueIndices:
    def __init__(self, truth: YearlyView) -> None:
        self._truth, self._indices = truth, truth.past.indices
        seasons = np.stack([truth.observed.fleet_start, truth.observed.fleet_end])
        self._windows, self._fleet_window = np.unique(seasons, axis=1, return_inverse=True)

    def effort(self, t: int) -> np.ndarray:
        """(fleet, replicate). After the history, a fishing fleet's effort changes in proportion to F."""
        truth, indices = self._truth, self._indices
        if t < truth.history:
            return indices.effort[:, t, None]
        if indices.is_survey.all():
            return indices.last_effort[:, None]
        change = truth.structure.mean_f(truth.f[t]) / truth.structure.mean_f(truth.f[indices.last_fished])
        return indices.last_effort[:, None] * np.where(indices.is_survey[:, None], 1.0, change)

    def catch(self, t: int, effort: np.ndarray, error: np.ndarray | float, out: np.ndarray) -> None:
        """Write the fleets' catches times `error`, on (fleet, age, replicate)."""
        truth, q, (start, end) = self._truth, self._indices.catchability, self._windows[..., None]
        mean = mean_numbers(truth.numbers[t], truth.f[t], truth.schedules.natural_mortality[t], start, end)
        errors = np.full((*q.shape[:2], 1), error) if isinstance(error, float) else error
        inputs = (mean, q, effort, errors, self._fleet_window.ravel())
        if out.shape[-1] % LANES:
            out[:] = fleet_catch(*inputs)
        else:
            fleet_catch(*inputs, out=out)

    def biomass(self, t: int) -> np.ndarray:
        """What each fleet's index without ages follows, on (fleet, replicate)."""
        truth, biology = self._truth, self._truth.schedules
        biomass = np.tile(truth.ssb[t], (len(self._indices.series), 1))
        for fleet, (selectivity, time) in self._indices.biomass_seen.items():
            m, weight = biology.natural_mortality[t], biology.stock_weight[t] * selectivity
            biomass[fleet] = spawning_biomass(truth.numbers[t], truth.f[t], m, weight, time, time)
        return biomass
