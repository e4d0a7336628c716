"""From a stock's data to the columns that SAM's equations read."""

from dataclasses import dataclass, replace

import numpy as np

from mse.assessment.data import Data
from mse.assessment.laplace.sweeps import Tape
from mse.assessment.sam.config import Config
from mse.population.biology import Schedules


@dataclass(frozen=True)
class SamInputs:
    """Fleets are the catch, then the surveys. An index without ages stands at the first age."""

    years: np.ndarray
    biology: Schedules
    observed: np.ndarray
    """Logs on (fleet, year, age, replicate). NaN where a value is missing, 0 or negative."""
    listed: np.ndarray
    """Whether the fleet's table has a row for the year, on (fleet, year, replicate)."""
    weights: np.ndarray
    """Of the observations, on (fleet, year, age, 1). NaN where there is none."""

    @classmethod
    def of(cls, data: Data, weights: np.ndarray | None = None) -> "SamInputs":
        """`weights` may cover other years than the data. It starts in the same year."""
        catch = data.catch_numbers
        values = np.empty((1 + len(data.series), *catch.shape))
        values[0], values[1:] = catch, data.fleet_catch
        for fleet in np.flatnonzero(~data.surveyed.any(axis=1)):
            values[1 + fleet, :, 0] = data.fleet_biomass[fleet]
        listed = np.asarray(np.isfinite(values).any(axis=2))
        listed[1:] |= np.isfinite(data.fleet_effort)
        with np.errstate(all="ignore"):
            values[1:] /= data.fleet_effort[:, :, None]
            logs = np.log(values)
        known = np.full((*values.shape[:3], 1), np.nan)
        if weights is not None:
            known[:, : weights.shape[1]] = weights[:, : len(catch)]
        return cls(data.years, data.biology, np.where(np.isfinite(logs), logs, np.nan), listed, known)

    def only(self, kept: np.ndarray) -> "SamInputs":
        """With only the fleets' years that are `kept`, on (fleet, year, replicate)."""
        return replace(
            self, observed=np.where(kept[:, :, None], self.observed, np.nan), listed=self.listed & kept
        )

    def table(self, config: Config, tape: Tape, first_year: int | None = None) -> np.ndarray:
        """On (year, column, replicate). `first_year` is the model's, if these inputs start later."""
        columns = _Columns(self, config, int(self.years[0]) if first_year is None else first_year)
        table = np.empty((len(self.years), len(tape.columns), self.observed.shape[-1]))
        for place, column in enumerate(tape.columns):
            name, *indices = column if isinstance(column, tuple) else (column,)
            made = getattr(columns, name, None)
            table[:, place] = made(*indices) if made else getattr(self.biology, name)[:, *indices]
        return table


class _Columns:
    """Each method gives the column of its name, on (year, replicate). Others are tables of the biology."""

    def __init__(self, inputs: SamInputs, config: Config, first_year: int) -> None:
        self._inputs, self._config, self._years = inputs, config, inputs.years[:, None]
        self._elapsed = self._years - first_year

    def later(self) -> np.ndarray:
        return self._elapsed > 0

    def spawned(self, lag: int) -> np.ndarray:
        """Whether the year's recruits come from the SSB of `lag` years before."""
        return self.later() & (np.minimum(self._elapsed, self._config.ages[0]) == lag)

    def period(self, number: int) -> np.ndarray:
        return (self._years > np.array(self._config.recruitment_breaks)).sum(axis=1, keepdims=True) == number

    def scaled(self, row: int) -> np.ndarray:
        return self._years == self._config.scaled_years[row]

    def spawning_weight(self, age: int) -> np.ndarray:
        """Mature weight, times the share that survives natural deaths until spawning."""
        biology = self._inputs.biology.map(lambda table: table[:, age])
        return biology.spawning[0] * np.exp(-biology.m_before_spawning * biology.natural_mortality)

    def observed(self, fleet: int, age: int) -> np.ndarray:
        return np.where(self.seen(fleet, age), self._inputs.observed[fleet, :, age], 0.0)

    def seen(self, fleet: int, age: int) -> np.ndarray:
        return ~np.isnan(self._inputs.observed[fleet, :, age])

    def missing(self, fleet: int, age: int) -> np.ndarray:
        return self._inputs.listed[fleet] & ~self.seen(fleet, age)

    def has_weight(self, fleet: int, age: int) -> np.ndarray:
        return ~np.isnan(self._inputs.weights[fleet, :, age])

    def log_weight(self, fleet: int, age: int) -> np.ndarray:
        return np.nan_to_num(np.log(self._inputs.weights[fleet, :, age]))

    def extra(self, fleet: int, age: int, key: int | None = None) -> np.ndarray:
        cell = (fleet + 1, self._config.ages[age])
        years = [y for f, y, a, k in self._config.extra_sd if (f, a) == cell and key in (k, None)]
        return np.isin(self._years, years) & ~self.has_weight(fleet, age)

    def linked(self, fleet: int, age: int) -> np.ndarray:
        return ~self.has_weight(fleet, age) & ~self.extra(fleet, age)
