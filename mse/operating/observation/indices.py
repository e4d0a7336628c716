"""The fleets and surveys that give indices of the true stock."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.assessment.catchability import fit_catchability, log_ratio, yearly_log_q
from mse.assessment.data import Data
from mse.assessment.series import Series
from mse.assessment.vpa.tuned import taper

# Catchability is fitted with XSA's default taper, counted back from each fleet's own last year.
_TAPER = (20, 3.0)
# A fleet carries on into the projection if it has data in one of this many last years.
_RECENT_YEARS = 2


class BiomassSeen(NamedTuple):
    """What an index without ages follows, on (age, replicate)."""

    selectivity: np.ndarray
    time: np.ndarray
    """The share of the year before the survey."""


@dataclass(frozen=True)
class Indices:
    """NaN stands wherever a fleet gives no index."""

    series: tuple[Series, ...]
    catchability: np.ndarray
    """(fleet, age, replicate)"""
    sigma: np.ndarray
    """The SD of the log residuals, on the same axes."""
    biomass_q: np.ndarray
    """(fleet, replicate): index per tonne of SSB, for fleets that give no ages."""
    biomass_sigma: np.ndarray
    effort: np.ndarray
    """(fleet, historic year)"""
    last_fished: int
    """The position of the last historic year with fishing."""
    biomass_seen: dict[int, BiomassSeen] = field(default_factory=dict)
    """By position, the fleets whose index without ages follows another biomass than SSB."""

    @property
    def surveyed(self) -> np.ndarray:
        return self.catchability[..., 0] > 0

    @property
    def gives_index(self) -> np.ndarray:
        """By fleet: whether it does so in any year."""
        return self.surveyed.any(axis=1) | (self.biomass_q[:, 0] > 0)

    @property
    def continuing(self) -> list[str]:
        """The fleets that give an index in the projection, surveys first."""
        active = self.gives_index & (self.last_effort > 0)
        return [
            self.series[fleet].name for fleet in np.argsort(~self.is_survey, kind="stable") if active[fleet]
        ]

    @property
    def main_index(self) -> str | None:
        return next(iter(self.continuing), None)

    @cached_property
    def is_survey(self) -> np.ndarray:
        return np.array([series.kind == "survey" for series in self.series], bool)

    @cached_property
    def last_effort(self) -> np.ndarray:
        """The effort that each fleet takes into the projection; NaN for one that has stopped.

        A fishing fleet has not stopped if only a closure kept it in port.
        """
        last = np.full(len(self.effort), np.nan)
        for lag in range(_RECENT_YEARS):
            years = np.where(self.is_survey, self.effort.shape[1] - 1, self.last_fished) - lag
            last = np.where(np.isnan(last), self.effort[np.arange(len(last)), years.clip(0)], last)
        return last


def fit_indices(data: Data, numbers: np.ndarray, f: np.ndarray, supplied_q: np.ndarray | None) -> Indices:
    """Fit each fleet to the true history. `supplied_q` serves fleets that have no data to fit."""
    has_data = (data.fleet_catch[..., 0] > 0).any(axis=2) | (data.fleet_biomass[..., 0] > 0)
    weights = np.zeros(has_data.shape)
    for row, years in zip(weights, has_data, strict=True):
        end = np.flatnonzero(years).max(initial=-1) + 1
        row[:end] = taper(end, *_TAPER)
    at_age = fit_catchability(yearly_log_q(data, numbers, f), weights)
    ssb = data.biology.ssb_by_year(numbers, f)
    biomass = fit_catchability(log_ratio(data.fleet_biomass, data.fleet_effort * ssb), weights)
    fitted = np.any(has_data, axis=1).reshape(-1, 1)
    return Indices(
        data.series,
        np.where(
            fitted[..., None], np.exp(at_age.log_q), np.nan if supplied_q is None else supplied_q[..., None]
        ),
        at_age.sd,
        np.exp(biomass.log_q),
        biomass.sd,
        np.where(has_data | ~fitted, data.fleet_effort[..., 0], np.nan),
        data.structure.last_fished(f),
    )
