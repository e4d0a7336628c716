"""Yield and spawners per recruit, and the reference points on them."""

from dataclasses import dataclass

import numpy as np

from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from mse_kernels.per_recruit import (
    multiplier_at_slope,
    multiplier_at_spawners,
    spawners_per_recruit,
    yield_per_recruit,
)


@dataclass(frozen=True)
class PerRecruit:
    """One year's biology and an F pattern with a mean of 1. F is mean F, and yield is landings."""

    structure: AgeStructure
    biology: Schedules
    selectivity: np.ndarray

    def yield_per_recruit(self, fbar: np.ndarray | float) -> np.ndarray:
        return yield_per_recruit(np.atleast_1d(fbar), *self._fishery, self.structure.plus_group)

    def spawners_per_recruit(self, fbar: np.ndarray | float) -> np.ndarray:
        return spawners_per_recruit(np.atleast_1d(fbar), *self._spawning, self.structure.plus_group)

    def fmax(self) -> np.ndarray:
        """The F of highest yield per recruit; NaN where the curve has no peak."""
        return multiplier_at_slope(*self._fishery, 0.0, self.structure.plus_group)

    def f01(self) -> np.ndarray:
        """The F at which the slope of yield per recruit is a tenth of that at the origin."""
        return multiplier_at_slope(*self._fishery, 0.1, self.structure.plus_group)

    def f_at_spr(self, percent: float) -> np.ndarray:
        """The F that leaves that percentage of the unfished spawners per recruit; NaN if none does."""
        return multiplier_at_spawners(*self._spawning, percent / 100, self.structure.plus_group)

    @property
    def _fishery(self) -> tuple[np.ndarray, ...]:
        return self.selectivity, self.biology.natural_mortality, self.biology.landed_weight

    @property
    def _spawning(self) -> tuple[np.ndarray, ...]:
        return self.selectivity, self.biology.natural_mortality, *self.biology.spawning
