"""Tables at age: the biology of the fish, the weights in the catch, and both together."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from mse_kernels.population import spawning_biomass

Change = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _Tables:
    """Arrays that end in (age, replicate). A replicate axis of length 1 is shared by all."""

    def tables(self) -> dict[str, np.ndarray]:
        return {name: table for name, table in vars(self).items() if table is not None}

    @classmethod
    def taken_from(cls, whole: "Schedules") -> Self:
        """It shares the arrays."""
        return cls(**{one.name: getattr(whole, one.name) for one in fields(cls)})

    def map(self, change: Change) -> Self:
        return type(self)(**{name: change(table) for name, table in self.tables().items()})

    def __getitem__(self, years: int | slice | np.ndarray) -> Self:
        return self.map(lambda table: table[years])

    def recent(self, years: int) -> Self:
        """The mean of the last years."""
        return self[-1] if years == 1 else self.map(lambda table: table[-years:].mean(axis=0))


@dataclass(frozen=True)
class CatchWeights(_Tables):
    """What a fish that is caught weighs, and how much of it is landed. These belong to a fishery."""

    catch_weight: np.ndarray
    landed_fraction: np.ndarray | None = field(default=None, kw_only=True)
    """This and `landings_weight` are None where there are no discards."""
    landings_weight: np.ndarray | None = field(default=None, kw_only=True)

    @property
    def landed_weight(self) -> np.ndarray:
        """The weight landed per fish caught."""
        if self.landed_fraction is None or self.landings_weight is None:
            return self.catch_weight
        return self.landed_fraction * self.landings_weight


@dataclass(frozen=True)
class Biology(_Tables):
    stock_weight: np.ndarray
    natural_mortality: np.ndarray
    maturity: np.ndarray
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray

    @property
    def spawning(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Mature weight, and the shares of F and M before spawning."""
        return self.stock_weight * self.maturity, self.f_before_spawning, self.m_before_spawning

    def ssb(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """One year's spawning-stock biomass at spawning time."""
        return spawning_biomass(numbers, f, self.natural_mortality, *self.spawning)

    def ssb_by_year(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        return np.stack([self[year].ssb(numbers[year], f[year]) for year in range(len(numbers))])


@dataclass(frozen=True)
class Schedules(Biology, CatchWeights):
    """The biology with the weights of the whole catch, as a stock's files and a manager have them."""
