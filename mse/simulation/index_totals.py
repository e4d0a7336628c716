"""Each index as one observed figure a year, which a result keeps for comparing with later real data."""

from typing import NamedTuple

import numpy as np

from mse.assessment.data import Data
from mse.operating.model import OperatingModel


class IndexTotal(NamedTuple):
    """A fleet's index per unit of effort, summed over these ages. An index of biomass has none."""

    fleet: str
    ages: tuple[int, ...]


def totals_of(model: OperatingModel) -> list[IndexTotal]:
    """The indices that go on in the projection."""
    fleets = model.best.indices
    return [
        IndexTotal(name, tuple(model.structure.ages[surveyed].tolist()))
        for name, surveyed in zip(model.observed.fleets, fleets.surveyed, strict=True)
        if name in fleets.continuing
    ]


@np.errstate(all="ignore")
def index_totals(data: Data, model: OperatingModel) -> np.ndarray:
    """On (year, index, replicate). NaN where an age is missing, or the fleet did not fish."""
    totals = totals_of(model)
    found = np.empty((len(data.years), len(totals), data.fleet_effort.shape[-1]), np.float32)
    for place, (name, ages) in enumerate(totals):
        fleet, first = data.fleets.index(name), data.structure.ages[0]
        total = sum(data.fleet_catch[fleet, :, age - first] for age in ages)
        found[:, place] = (total if ages else data.fleet_biomass[fleet]) / data.fleet_effort[fleet]
    return found
