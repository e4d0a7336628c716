"""A stock's age range, its plus group and its mean-F ages."""

from dataclasses import dataclass

import numpy as np

from mse.errors import InputError
from mse.findings import GUESSED
from mse_kernels.equations import DYNAMIC, LIFETIME, NO_PLUS_GROUP
from mse_kernels.vpa import last_true_age

_CODES = {"dynamic": DYNAMIC, "lifetime": LIFETIME, "none": NO_PLUS_GROUP}


@dataclass(frozen=True)
class AgeStructure:
    """`plus_group` is the kernels' code; `fbar` picks the mean-F ages from an age axis."""

    ages: np.ndarray
    plus_group: int
    fbar: slice

    @classmethod
    def of(cls, ages: np.ndarray, plus_group: str, fbar_ages: list[int] | None) -> "AgeStructure":
        """Without `fbar_ages`, mean F leaves out the first age and the last two, where there is room."""
        if len(ages) == 1 and plus_group == "dynamic":
            GUESSED.warn(
                "The stock has one age, so its recruits cannot be told from older fish. All are taken as "
                'recruits that live one year. Set plus_group = "none" if that is right, or supply more ages.'
            )
            plus_group = "none"
        second = min(ages[0] + 1, ages[-1])
        first, last = fbar_ages or (second, max(second, ages[-1] - 2))
        if first < ages[0] or last > ages[-1]:
            raise InputError(
                f"fbar_ages = {fbar_ages} goes beyond the stock's ages. "
                f"Choose ages from {ages[0]} to {ages[-1]}."
            )
        return cls(ages, _CODES[plus_group], slice(int(first - ages[0]), int(last - ages[0]) + 1))

    @property
    def oldest(self) -> int:
        """The index of the last true age."""
        return last_true_age.py_func(len(self.ages), self.plus_group)

    def check_by_age(self, key: str, values: object) -> None:
        """Raise InputError if a setting is a list that does not suit the ages."""
        if isinstance(values, list) and len(values) != len(self.ages):
            raise InputError(
                f"{key} lists {len(values)} values. "
                f"Give one for each age from {self.ages[0]} to {self.ages[-1]}, or one for all."
            )

    def mean_f(self, f: np.ndarray) -> np.ndarray:
        """Mean F, from an array that ends in (age, replicate)."""
        return f[..., self.fbar, :].mean(axis=-2)

    def last_fished(self, f: np.ndarray) -> int:
        """The position of the last year with fishing, in F on (year, age, replicate)."""
        return int(np.flatnonzero(self.mean_f(f).any(axis=-1))[-1])

    def selectivity(self, f: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """F at age scaled to a mean F of 1, or `fallback` scaled likewise where there was no fishing."""
        pattern = np.where(self.mean_f(f) > 0, f, fallback)
        return pattern / self.mean_f(pattern)

    def mean_selectivity(self, f: np.ndarray) -> np.ndarray:
        """The mean over years of each year's F at age over its mean F."""
        return np.mean([self.selectivity(year, f.mean(axis=0)) for year in f], axis=0)
