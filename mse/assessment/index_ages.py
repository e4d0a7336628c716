"""Which ages of a survey are summed to give its biomass, when some years lack some ages.

A year that lacks one of the summed ages has no biomass. So each age is either left out of the sum, or costs
the years that lack it.
"""

import numpy as np

from mse.assessment.data import Data
from mse.findings import LEFT_OUT
from mse.io.terminal import spans

# These last years count as much as all the earlier ones, since a rule reads them first.
_RECENT_YEARS = 5


def ages_to_sum(biomass: np.ndarray) -> np.ndarray:
    """The ages that keep the most of the index. `biomass` is on (year, age), and NaN where it is missing."""
    present = np.isfinite(biomass)
    chosen, present = present.any(axis=0), present[present.any(axis=1)]
    if present[:, chosen].all():
        return chosen
    usual = np.nansum(biomass, axis=0) / present.sum(axis=0).clip(min=1)
    weights = np.ones(len(present))
    weights[-_RECENT_YEARS:] = max(1, len(present) / _RECENT_YEARS - 1)

    def kept(ages: np.ndarray) -> float:
        return usual[ages].sum() * weights[present[:, ages].all(axis=1)].sum()

    while kept(fewer := max(chosen & np.unique(present, axis=0), key=kept)) > kept(chosen):
        chosen = fewer
    return chosen


def warn_of_gaps(data: Data, fleet: str) -> None:
    """Say what the biomass index of a real fleet leaves out."""
    number = data.fleets.index(fleet)
    summed, seen = data.summed_ages(number), np.isfinite(data.fleet_catch[number, ..., 0])
    ages = data.structure.ages[data.surveyed[number] & ~summed]
    years = data.years[seen[:, data.surveyed[number]].any(axis=1) & ~seen[:, summed].all(axis=1)]
    left_out = [f"age{'s' if ages.size > 1 else ''} {spans(ages)} in every year"] if ages.size else []
    if years.size:
        left_out.append(f"the whole of {spans(years)}")
    if left_out:
        LEFT_OUT.at(f"index '{fleet}'").warn(
            f"some years lack some of its ages. So its biomass leaves out {', and '.join(left_out)}."
        )
