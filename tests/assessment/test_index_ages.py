"""A survey age that was not sampled is not counted as no fish."""

import numpy as np
import pytest

import mse
from mse.assessment.index_ages import ages_to_sum

AGES = np.array([30.0, 40, 28, 1, 1])


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([], [0, 1, 2, 3, 4]),
        ([np.s_[:, 0]], [1, 2, 3, 4]),
        ([np.s_[5:15, 1:]], [0, 1, 2, 3, 4]),  # those years are skipped
        ([np.s_[-1, 1]], [0, 1, 2, 3, 4]),
        ([np.s_[-8:, 0]], [1, 2, 3, 4]),  # the survey no longer has that age
        ([np.s_[::2, 3], np.s_[1::2, 4]], [0, 1, 2]),  # no year is whole, and little is lost
        ([np.s_[:, :]], []),
    ],
)
def test_the_ages_that_keep_most_of_the_index_are_summed(gaps, expected):
    biomass = np.tile(AGES, (30, 1))
    for gap in gaps:
        biomass[gap] = np.nan
    assert np.flatnonzero(ages_to_sum(biomass)).tolist() == expected


@pytest.mark.parametrize(
    ("years", "ages", "said"),
    [
        (slice(2000, 2011), slice(3, None), "the whole of 2000-2011"),
        (slice(2015, None), [2], "age 2 in every"),
    ],
)
def test_a_harvest_rate_compares_like_with_like(example, years, ages, said):
    fleet = example["fleet"].values[0]
    gap = example.copy(deep=True)
    gap["fleet_catch"].loc[{"fleet": fleet, "year": years, "age": ages}] = np.nan
    scenario = mse.Scenario(
        format_version=3,
        stock={"fbar_ages": [3, 6]},
        observation={"history": "observed"},
        procedures={"rate": {"rule": "harvest-rate", "index": str(fleet), "itrigger": 1e-9}},
    )
    with pytest.warns(mse.DataWarning, match=f"{fleet}.*{said}"):
        result = mse.run(scenario, stock=gap, replicates=1, years=1, jobs=1)

    at_age = (gap["fleet_catch"] / gap["fleet_effort"] * gap["stock_weight"]).sel(fleet=fleet)
    at_age = at_age.dropna("age", how="all")
    index = at_age.dropna("year" if "whole" in said else "age").sum("age")
    catch = (gap["catch_numbers"] * gap["catch_weight"]).sum("age")
    assert result["tac"].item() == pytest.approx((catch / index).mean().item() * index[-1].item())
