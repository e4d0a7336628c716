"""What an assessment is given and what it returns, for a real stock or a block of replicates."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mse.assessment.lengths import Lengths
from mse.assessment.series import Series
from mse.population.ages import AgeStructure
from mse.population.biology import Change, Schedules


@dataclass(frozen=True)
class Data:
    """Everything that has been observed. Arrays end in the replicate axis; missing is NaN."""

    structure: AgeStructure
    years: np.ndarray
    biology: Schedules
    catch_numbers: np.ndarray
    """(year, age, replicate)"""
    series: tuple[Series, ...]
    """One for each fleet."""
    fleet_catch: np.ndarray
    """(fleet, year, age, replicate)"""
    fleet_biomass: np.ndarray
    """(fleet, year, replicate), for fleets that give no ages."""
    fleet_effort: np.ndarray
    """(fleet, year, replicate)"""
    surveyed: np.ndarray
    """(fleet, age): whether the fleet ever gives an index of that age."""
    lengths: Lengths | None = None
    good_status: np.ndarray | None = None
    """(year, replicate): 1 where the stock is seen as neither depleted nor overfished, and otherwise 0."""
    summed: np.ndarray | None = None
    """(fleet, age): the ages of each fleet's biomass index. Without it, all that are surveyed."""

    def __getitem__(self, years: slice) -> "Data":
        by_fleet = {name: getattr(self, name)[:, years] for name in _BY_FLEET}
        return replace(
            self,
            years=self.years[years],
            biology=self.biology[years],
            **self._with_catches(lambda table: table[years]),
            **by_fleet,
        )

    def known_with_catch_of(self, t: int, before: int) -> "Data":
        """What an assessment has when its catches end in year t.

        Each series ends in its own last year, but none reaches the year `before`, which has not begun.
        """
        leads = [series.years_ahead for series in self.series]
        data = self[: min(before, t + 1 + max([0, *leads]))]
        if not any(leads):
            return data
        years = np.arange(len(data.years))
        known = years <= t + np.array(leads)[:, None]

        def kept(table: np.ndarray, known: np.ndarray) -> np.ndarray:
            return np.where(known.reshape(*known.shape, *(1,) * (table.ndim - known.ndim)), table, np.nan)

        by_fleet = {name: kept(getattr(data, name), known) for name in _BY_FLEET}
        return replace(data, **data._with_catches(lambda table: kept(table, years <= t)) | by_fleet)

    def _with_catches(self, change: Change) -> dict[str, Any]:
        """The series that end in the same year as the catches, each changed."""
        return {
            "catch_numbers": change(self.catch_numbers),
            "lengths": self.lengths and self.lengths.by_year(change),
            "good_status": None if self.good_status is None else change(self.good_status),
        }

    def of_fleets(self, kept: np.ndarray) -> "Data":
        """With only the fleets at these places."""
        by_fleet = {name: getattr(self, name)[kept] for name in (*_BY_FLEET, "surveyed")}
        summed = None if self.summed is None else self.summed[kept]
        return replace(self, series=tuple(self.series[fleet] for fleet in kept), summed=summed, **by_fleet)

    @property
    def catch_years(self) -> int:
        """The number of years up to the last with catches."""
        end = len(self.years)
        while end > 1 and np.isnan(self.catch_numbers[end - 1, :, 0]).all():
            end -= 1
        return end

    def to_last_catch(self) -> "Data":
        """Without the last years that have only indices, which a VPA cannot use."""
        end = self.catch_years
        return self if end == len(self.years) else self[:end]

    def summed_ages(self, number: int) -> np.ndarray:
        """Where each age counts in the biomass index of the fleet at that place."""
        return self.surveyed[number] if self.summed is None else self.surveyed[number] & self.summed[number]

    def biomass_index(self, fleet: str) -> np.ndarray:
        """A fleet's biomass per unit of effort on (year, replicate). NaN in a year that lacks an age."""
        number = self.fleets.index(fleet)
        total = self.fleet_biomass[number]
        if (ages := self.summed_ages(number)).any():
            total = (self.fleet_catch[number][:, ages] * self.biology.stock_weight[:, ages]).sum(axis=1)
        effort = self.fleet_effort[number]
        return np.where(total > 0, total, np.nan) / np.where(effort > 0, effort, np.nan)

    def map(self, change: Change) -> "Data":
        """With every array that has a replicate axis changed."""
        tables = self._with_catches(change) | {name: change(getattr(self, name)) for name in _BY_FLEET}
        tables["lengths"] = self.lengths and self.lengths.map(change)
        return replace(self, biology=self.biology.map(change), **tables)

    @property
    def fleets(self) -> tuple[str, ...]:
        return tuple(series.name for series in self.series)

    @property
    def fleet_start(self) -> np.ndarray:
        return np.array([series.start for series in self.series])

    @property
    def fleet_end(self) -> np.ndarray:
        return np.array([series.end for series in self.series])

    @property
    def catch(self) -> np.ndarray:
        """Tonnes on (year, replicate)."""
        return (self.catch_numbers * self.biology.catch_weight).sum(axis=1)

    @property
    def landings(self) -> np.ndarray:
        return (self.catch_numbers * self.biology.landed_weight).sum(axis=1)


_BY_FLEET = ("fleet_catch", "fleet_biomass", "fleet_effort")


@dataclass(frozen=True)
class Estimate:
    """N and F on (year, age, replicate), for the years up to the last one with data."""

    stock_numbers: np.ndarray
    fishing_mortality: np.ndarray
    converged: np.ndarray | bool = True
    iterations: np.ndarray | int = 0
    last_change: np.ndarray | float = 0.0
    diverged: np.ndarray | bool = False
    rejected: np.ndarray | bool = False
    """Where the fit does not pass the checks that its procedure asks for."""

    @property
    def failed(self) -> np.ndarray:
        numbers, f = self.stock_numbers, self.fishing_mortality
        if np.any(self.iterations):  # back-calculated, so any NaN also reaches the first year or age
            total = numbers[0].sum(axis=0) + numbers[:, 0].sum(axis=0) + (numbers[-1] + f[-1]).sum(axis=0)
        else:
            total = numbers.sum(axis=(0, 1)) + f.sum(axis=(0, 1))
        return ~np.isfinite(total) | self.diverged

    def __len__(self) -> int:
        """The number of years that it covers."""
        return len(self.stock_numbers)

    def ssb(self, data: Data, year: int) -> np.ndarray:
        """The SSB of one year, counted back from -1 for the last."""
        return data.biology[year].ssb(self.stock_numbers[year], self.fishing_mortality[year])

    def fbar(self, data: Data, year: int) -> np.ndarray:
        return data.structure.mean_f(self.fishing_mortality[year])

    def logged(self, data: Data, year: int) -> dict[str, np.ndarray]:
        """What a result keeps of one year."""
        return {"ssb_estimate": self.ssb(data, year), "fbar_estimate": self.fbar(data, year)}

    def map(self, change: Change) -> Self:
        """With every array that has a replicate axis changed."""
        return replace(self, **changed_arrays(self, change))


def changed_arrays(holder: object, change: Change) -> dict[str, Any]:
    return {name: change(value) for name, value in vars(holder).items() if isinstance(value, np.ndarray)}
