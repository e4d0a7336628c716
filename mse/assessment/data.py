"""What an assessment is given and what it returns, for a real stock or a block of replicates."""

from dataclasses import dataclass, fields, replace

import numpy as np

from mse.assessment.ages import AgeStructure
from mse_kernels.population import spawning_biomass


@dataclass(frozen=True)
class Biology:
    """Arrays that end in (age, replicate). A replicate axis of length 1 is shared by all."""

    catch_weight: np.ndarray
    stock_weight: np.ndarray
    natural_mortality: np.ndarray
    maturity: np.ndarray
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray

    def __getitem__(self, years: int | slice | np.ndarray) -> "Biology":
        return Biology(*(getattr(self, name)[years] for name in BIOLOGY))

    def recent(self, years: int) -> "Biology":
        """The mean of the last years."""
        if years == 1:
            return self[-1]
        return Biology(*(getattr(self, name)[-years:].mean(axis=0) for name in BIOLOGY))

    def extended(self, future: "Biology", years: int) -> "Biology":
        """These years, followed by one year's biology repeated."""
        tables = []
        for name in BIOLOGY:
            past, repeated = getattr(self, name), getattr(future, name)
            tables.append(np.concatenate([past, np.broadcast_to(repeated, (years, *repeated.shape))]))
        return Biology(*tables)

    def ssb_by_year(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        return np.stack([self[year].ssb(numbers[year], f[year]) for year in range(len(numbers))])

    def ssb(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """One year's spawning-stock biomass at spawning time."""
        mature_weight = self.stock_weight * self.maturity
        return spawning_biomass(
            numbers, f, self.natural_mortality, mature_weight, self.f_before_spawning, self.m_before_spawning
        )


BIOLOGY = tuple(field.name for field in fields(Biology))


@dataclass(frozen=True)
class Data:
    """Everything that has been observed. Arrays end in the replicate axis; missing is NaN."""

    structure: AgeStructure
    years: np.ndarray
    biology: Biology
    catch_numbers: np.ndarray
    """(year, age, replicate)"""
    fleets: tuple[str, ...]
    fleet_catch: np.ndarray
    """(fleet, year, age, replicate)"""
    fleet_effort: np.ndarray
    """(fleet, year, replicate)"""
    fleet_start: np.ndarray
    fleet_end: np.ndarray
    surveyed: np.ndarray
    """(fleet, age): whether the fleet ever gives an index of that age."""

    def __getitem__(self, years: slice) -> "Data":
        return replace(
            self,
            years=self.years[years],
            biology=self.biology[years],
            catch_numbers=self.catch_numbers[years],
            fleet_catch=self.fleet_catch[:, years],
            fleet_effort=self.fleet_effort[:, years],
        )


@dataclass(frozen=True)
class Estimate:
    """N and F on (year, age, replicate), for the years up to the last one with data."""

    stock_numbers: np.ndarray
    fishing_mortality: np.ndarray
    converged: np.ndarray | bool = True
    iterations: np.ndarray | int = 0

    @property
    def failed(self) -> np.ndarray:
        return ~np.isfinite(self.stock_numbers.sum(axis=(0, 1)) + self.fishing_mortality.sum(axis=(0, 1)))
