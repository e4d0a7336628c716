"""Extended survivors analysis, with FLR's conventions."""

from typing import Any, ClassVar

import numpy as np

from mse.assessment.data import Data
from mse.assessment.settings import AssessmentSettings
from mse.assessment.vpa.tuned import TunedAssessment
from mse.population.ages import AgeStructure
from mse_kernels.jit import Packed
from mse_kernels.population import catch_at_age
from mse_kernels.xsa import log_index, xsa

# A survey whose start equals its end is taken to last this share of a year, to match FLR's results.
MIN_WINDOW = 1e-5
# Where the preset `light` differs from FLR's defaults.
LIGHT = {"max_iterations": 500, "shrink_se": 2.0, "taper_years": None, "tolerance": 1e-4}
# In the loop it also has these, since Pope's approximation and a high floor on the SE each bias SSB.
LIGHT_IN_LOOP = {"catch_equation": "exact", "min_se": 0.1}
# Under that preset, this many of the oldest ages share one estimate of catchability.
PLATEAU_AGES = 3
# A true ratio beyond this factor is far from the 1 that a working group would assume.
_FAR = 1.1


class XSA(TunedAssessment):
    """Extended survivors analysis (Shepherd 1999).

    Each iteration works back from each cohort's survivors to N and F. With U an index moved to
    1 January, it then fits the catchability of each fleet and age, and updates the survivors:

        ln q = mean over years of ln(U / N), weighted by the taper
        ln survivors = weighted mean of ln(U / q) - cumulative Z, over the cohort's indices
        weight = taper / (se^2 exp(cumulative F))

    Shrinkage adds one estimate to that mean, with weight 1 / shrink_se^2. It comes from the mean F of
    earlier years or younger ages.

    The level of F is known only if something is assumed about q at the oldest ages. Either it is the same
    from `q_plateau_age` up or, given `accepted`, each fleet's oldest ages keep their historic ratios of q.
    """

    defaults: ClassVar[dict[str, Any]] = {
        "catch_equation": "pope",
        "max_iterations": 30,
        "min_se": 0.3,
        "shrink_se": 0.5,
        "shrink_years": 5,
        "taper_power": 3.0,
        "taper_years": 20,
        "tolerance": 1e-9,
    }
    oldest_ages_setting = "shrink_ages"
    tunes_oldest = True
    timed = True

    @classmethod
    def options_of(
        cls, settings: AssessmentSettings, structure: AgeStructure, in_loop: bool = False
    ) -> dict[str, Any]:
        if settings.preset == "flr":
            return super().options_of(settings, structure)
        # Recruits are seldom fully selected, so they join the plateau only if there is no other age.
        below = min(PLATEAU_AGES - 1, max(structure.oldest - 1, 1), structure.oldest)
        by_age = {"shrink_ages": below, "q_plateau_age": int(structure.ages[structure.oldest - below])}
        light = LIGHT | by_age | (LIGHT_IN_LOOP if in_loop else {})
        return cls.defaults | light | settings.model_dump(exclude_none=True)

    @property
    def q_source(self) -> np.ndarray:
        plateau = self.options.get("q_plateau_age", np.inf)
        source = np.arange(self.series_age.size)
        for fleet in np.unique(self.series_fleet):
            own = np.flatnonzero(self.series_fleet == fleet)
            if self.accepted is None:
                shared = own[self.structure.ages[self.series_age[own]] >= plateau]
            else:
                shared = own[-PLATEAU_AGES:]
            source[shared] = shared[:1]
        return source

    def told(self) -> list[str]:
        if not self.accepted:
            return []
        told, ages = [], self.structure.ages[self.series_age]
        q = self.accepted.catchability[self.series_fleet, self.series_age, 0]
        ratios = q / q[self.q_source]
        # The oldest ages set the level of F. Younger ones do so only if no index reaches the plateau.
        if (on_plateau := ages > self.options["q_plateau_age"]).any():
            ratios = np.where(on_plateau, ratios, 1.0)
        if _is_far(ratios[worst := np.abs(np.log(ratios)).argmax()]):
            told.append(
                f"an index's catchability at age {ages[worst]} is {ratios[worst]:.2f} times that at age "
                f"{ages[self.q_source[worst]]}"
            )
        if _is_far(ratio := self.accepted.plus_f_ratio):
            told.append(f"the plus group's F is {ratio:.2f} times that of the age below")
        return told

    def log_indices(
        self, fleet_catch: np.ndarray, effort: np.ndarray, catch: np.ndarray, out: np.ndarray
    ) -> None:
        if self.accepted:
            fleet_catch = fleet_catch / self.accepted.catchability
        log_index(fleet_catch, effort, self.series_fleet, self.series_age, out=out)

    def fit(
        self, data: Data, catch: Packed, indices: Packed, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        end = np.maximum(data.fleet_end, data.fleet_start + MIN_WINDOW)
        numbers, f, iterations, change = xsa(
            catch,
            data.biology.natural_mortality,
            indices,
            self.series_age,
            self.q_source,
            np.stack([data.fleet_start, end], axis=1)[self.series_fleet],
            weights,
            self.structure.plus_group,
            self.options["shrink_years"],
            self.oldest_ages,
            self.options["shrink_se"],
            self.options["catch_equation"] == "exact",
            self.options["min_se"],
            self.options["max_iterations"],
            self.options["tolerance"],
        )
        if self.accepted and (ratio := self.accepted.plus_f_ratio) != 1:
            m = data.biology.natural_mortality[:, -1]
            numbers[:, -1] *= self._share_caught(f[:, -1], m) / self._share_caught(ratio * f[:, -1], m)
            f[:, -1] *= ratio
        return numbers, f, iterations, change

    def _share_caught(self, f: np.ndarray, m: np.ndarray) -> np.ndarray:
        """Of the plus group, on (year, replicate)."""
        rates = (np.broadcast_to(rate, f.shape).reshape(1, -1).copy() for rate in (f, m))
        return catch_at_age(np.ones((1, f.size)), *rates, self.structure.plus_group).reshape(f.shape)


def _is_far(ratio: float) -> bool:
    return not 1 / _FAR <= ratio <= _FAR
