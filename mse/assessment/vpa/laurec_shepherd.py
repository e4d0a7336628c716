"""The Laurec-Shepherd tuned VPA."""

from typing import Any, ClassVar

import numpy as np

from mse.assessment.data import Data
from mse.assessment.vpa.tuned import TunedAssessment
from mse_kernels.catch_table import catch_table
from mse_kernels.jit import Packed
from mse_kernels.laurec_shepherd import laurec_shepherd, log_share


class LaurecShepherd(TunedAssessment):
    """VPA tuned on fleets' catch and effort (Laurec and Shepherd 1983; Pelletier 1991, chapter 1).

    At each age, for a fleet with catch c and effort E, where the whole fishery catches C:

        ln q = mean of ln(F c / (C E)) over the years before the last
        the fleet's estimate of the last year's F = q E C / c
        ln F = mean of the fleets' log estimates, weighted by 1 / variance of ln q

    The VPA is solved again from that F, until F no longer changes.
    """

    defaults: ClassVar[dict[str, Any]] = {
        "catch_equation": "exact",
        "max_iterations": 100,
        "min_se": 1e-3,
        "taper_power": 3.0,
        "tolerance": 1e-6,
    }
    oldest_ages_setting = "oldest_ages"
    tunes_oldest = False
    timed = False

    def year_weights(self, years: int) -> np.ndarray:
        # The last year has no weight, because its F is predicted from the earlier years.
        return np.append(super().year_weights(years)[:-1], 0.0)

    def log_indices(
        self, fleet_catch: np.ndarray, effort: np.ndarray, catch: np.ndarray, out: np.ndarray
    ) -> None:
        log_share(fleet_catch, effort, catch, self.series_fleet, self.series_age, out=out)

    def fit(
        self, data: Data, catch: Packed, indices: Packed, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        m, exact = data.biology.natural_mortality, self.options["catch_equation"] == "exact"
        return laurec_shepherd(
            catch,
            m,
            indices,
            np.full((len(self.structure.ages), 1), self.options["initial_f"]),
            catch_table(m if exact else m[:0]),
            self.first_series,
            weights,
            self.structure.plus_group,
            self.oldest_ages,
            exact,
            self.options["min_se"],
            self.options["max_iterations"],
            self.options["tolerance"],
        )
