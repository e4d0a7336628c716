"""Observed lengths of the catch, and the indicators that ICES takes from them."""

from dataclasses import dataclass, replace

import numpy as np

from mse.population.biology import Change

# A length that is given as Lc counts as caught, although rounding may put it just below.
_ROUNDING = 1 - 1e-12
_USUAL_CLASSES = 50


@dataclass(frozen=True)
class Lengths:
    """Arrays end in the replicate axis. The years are those of the data that hold them."""

    mean: np.ndarray
    """(year, replicate): the mean length of the fish of Lc and above. NaN in a year without any."""
    lc: np.ndarray
    """The length at first capture."""
    linf: np.ndarray
    k: np.ndarray
    """Growth as the manager assumes it."""
    classes: np.ndarray | None = None
    numbers: np.ndarray | None = None
    """(year, class, replicate). This and `classes` are None if no fish are sampled."""

    def reference(self, gamma: float = 1.0, theta: float = 2 / 3) -> np.ndarray:
        """The mean length in equilibrium, if F = gamma M and k = theta M."""
        return (theta * self.linf + (gamma + 1) * self.lc) / (theta + gamma + 1)

    def by_year(self, change: Change) -> "Lengths":
        """With every array that has a year axis changed."""
        numbers = None if self.numbers is None else change(self.numbers)
        return replace(self, mean=change(self.mean), numbers=numbers)

    def map(self, change: Change) -> "Lengths":
        """With every array that has a replicate axis changed."""
        return replace(self.by_year(change), lc=change(self.lc), linf=change(self.linf), k=change(self.k))


def first_capture(lengths: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Lc: the first length with at least half the number of the commonest. Both are on (class, replicate)."""
    first = np.argmax(numbers >= numbers.max(axis=0) / 2, axis=0)
    return np.take_along_axis(np.broadcast_to(lengths, numbers.shape), first[None], axis=0)[0]


def mean_length(lengths: np.ndarray, numbers: np.ndarray, lc: np.ndarray) -> np.ndarray:
    """Of the fish of Lc and above, from `numbers` that end in (class, replicate)."""
    counted = numbers * (lengths >= _ROUNDING * lc)
    with np.errstate(invalid="ignore"):
        return (counted * lengths).sum(axis=-2) / counted.sum(axis=-2)


def usual_width(longest: float) -> float:
    """Of a length class: the round width that is nearest to a fiftieth of the longest fish."""
    widths = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(longest / _USUAL_CLASSES))
    return round(float(widths[np.abs(np.log(widths * _USUAL_CLASSES / longest)).argmin()]), 10)


def regrouped(limits: np.ndarray, numbers: np.ndarray, new_limits: np.ndarray) -> np.ndarray:
    """`numbers` on (class, any) in other classes. The fish of a class follow its neighbours' slope."""
    from scipy.interpolate import PchipInterpolator

    shorter = np.concatenate([np.zeros_like(numbers[:1]), numbers.cumsum(axis=0)])
    found = np.diff(PchipInterpolator(limits, shorter)(new_limits.clip(limits[0], limits[-1])), axis=0)
    return np.where(found > (1 - _ROUNDING) * shorter[-1], found, 0.0)
