"""The random errors of the observations, at the sizes that a scenario gives."""

import numpy as np

from mse.operating.observation.catch_errors import MIN_MULTIPLIER
from mse.operating.observation.indices import Indices
from mse.operating.observation.settings import ObservationSettings
from mse.operating.streams import Streams, autoregressive, lognormal_error


def historic_cv(effort: np.ndarray) -> np.ndarray:
    """Each fleet's CV of effort over the years in which it fished; 0 with fewer than two."""
    series = (row[row > 0] for row in effort)
    return np.array([row.std(ddof=1) / row.mean() if row.size > 1 else 0.0 for row in series])


class ObservationErrors:
    """Each method gives what multiplies one year's true values. It is 1.0 where there is no error."""

    def __init__(self, settings: ObservationSettings, fleets: Indices, streams: Streams) -> None:
        self._settings, self._fleets, self._streams = settings, fleets, streams
        self.cvs = cvs = settings.cvs()
        if isinstance(cvs["catch_cv"], list):
            cvs["catch_cv"] = np.array(cvs["catch_cv"])[:, None]
        if cvs["effort_cv"] == "historic":
            cvs["effort_cv"] = historic_cv(fleets.effort)[:, None]

    def of(self, process: str, year: int, *shape: int) -> np.ndarray | float:
        """Of the `catch`, `weight` or `recruitment`, on (*shape, replicate)."""
        if not np.any(cv := self.cvs[f"{process}_cv"]):
            return 1.0
        return self._multipliers(cv, self._streams.normal(f"{process} error", year, *shape))

    def of_indices(self, year: int) -> np.ndarray | float:
        """On (fleet, age, replicate)."""
        if not self.cvs["fleet_cv"]:
            return 1.0
        draws = self._streams.normal("fleet error", year, *self._fleets.sigma.shape[:-1])
        if rho := self._settings.fleet_age_correlation:
            innovations = draws.swapaxes(0, 1).copy()
            innovations[1:] *= np.sqrt(1 - rho**2)
            draws = np.ascontiguousarray(autoregressive(innovations, rho, 0.0).swapaxes(0, 1))
        return self._of_fleets(self._fleets.sigma, draws)

    def of_biomass_indices(self, year: int) -> np.ndarray | float:
        if not self.cvs["fleet_cv"]:
            return 1.0
        sigma = self._fleets.biomass_sigma
        return self._of_fleets(sigma, self._streams.normal("biomass index error", year, len(sigma)))

    def of_effort(self, year: int) -> np.ndarray | float:
        if not np.any(cv := self.cvs["effort_cv"]):
            return 1.0
        return lognormal_error(cv, self._streams.normal("effort error", year, len(self._fleets.series)))

    def _of_fleets(self, sigma: np.ndarray, draws: np.ndarray) -> np.ndarray:
        if self.cvs["fleet_cv"] == "residuals":  # with a median of 1, since q is a mean of logs
            return np.exp(sigma * draws)
        return self._multipliers(self.cvs["fleet_cv"], draws)

    def _multipliers(self, cv: np.ndarray | float, draws: np.ndarray) -> np.ndarray:
        if self._settings.distribution == "lognormal":
            return lognormal_error(cv, draws)
        multiplier = cv * draws
        multiplier += 1
        return np.maximum(multiplier, MIN_MULTIPLIER, out=multiplier)
