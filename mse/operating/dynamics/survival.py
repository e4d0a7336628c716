"""How true survival in the projected years differs from what F and the assumed M give."""

from dataclasses import dataclass, replace

import numpy as np

from mse.population.ages import AgeStructure
from mse.population.biology import Schedules
from mse.population.per_recruit import PerRecruit
from mse.population.plus_group import ending_in
from mse_kernels.equations import DYNAMIC

# A gain may undo at most this share of the plus group's M. Otherwise its fish would never die out.
_MOST_UNDONE = 0.9


@dataclass(frozen=True)
class Survival:
    """Arrays are on (age, replicate), from the second age where they act on survivors."""

    m_shift: np.ndarray | float
    gain: np.ndarray | None = None
    """ln of the mean factor on the survivors. Process error has a mean of 1, or a median of 1 without it."""

    def bounded(self, stock: PerRecruit) -> "Survival":
        """With no more gain in the plus group than its M can balance."""
        if self.gain is None or stock.structure.plus_group != DYNAMIC:
            return self
        most = _MOST_UNDONE * self.shifted(stock.biology).natural_mortality[-1]
        return replace(self, gain=ending_in(self.gain[:-1], np.minimum(self.gain[-1], most)))

    def error(self, sd: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """What multiplies the survivors, besides the gain."""
        return np.exp(sd * normals if self.gain is None else sd * normals - sd**2 / 2)

    def shifted(self, biology: Schedules) -> Schedules:
        return replace(biology, natural_mortality=biology.natural_mortality * self.m_shift)

    @property
    def lifetime_gain(self) -> np.ndarray:
        """The factor that a year class has gained by each age."""
        if self.gain is None:
            return np.ones((1, 1))
        return np.exp(np.vstack([np.zeros_like(self.gain[:1]), self.gain.cumsum(axis=0)]))

    def equivalent(self, biology: Schedules, structure: AgeStructure) -> Schedules:
        """The biology that gives the same catch and SSB where only F and M act on the numbers.

        Each age's `lifetime_gain` goes into its weights. A plus group gains each year, so its M changes too.
        """
        biology = self.shifted(biology)
        if self.gain is None or not self.gain.any():
            return biology
        m, again = biology.natural_mortality, np.zeros_like(self.lifetime_gain)
        if structure.plus_group == DYNAMIC:
            again[-1] = self.gain[-1]
        # The new M must not change the share caught. The factor for that hardly depends on F, so F = M here.
        caught = self.lifetime_gain * _mean_alive(2 * m) / _mean_alive(2 * m - again)
        return replace(
            biology,
            natural_mortality=m - again,
            stock_weight=biology.stock_weight
            * self.lifetime_gain
            * np.exp(-again * biology.m_before_spawning),
            catch_weight=biology.catch_weight * caught,
            landings_weight=None if biology.landings_weight is None else biology.landings_weight * caught,
        )

    def stock(self, assumed: PerRecruit) -> PerRecruit:
        """The stock on which the true reference points stand."""
        return replace(assumed, biology=self.equivalent(assumed.biology, assumed.structure))


def _mean_alive(z: np.ndarray) -> np.ndarray:
    """The mean share alive during a year."""
    z = np.maximum(z, 1e-9)
    return -np.expm1(-z) / z
