"""The width of the length classes changes the advice only by what the grouping loses."""

import numpy as np
import pandas as pd
import pytest

import mse

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

SERIES = pd.DataFrame({"year": range(2015, 2021), "catch": 100, "index": [4, 10, 10, 10, 11, 11]})
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.validation) for seed in range(1, 8))]


def caught(seed, count=3000):
    random = np.random.default_rng(seed)
    l50, ages = random.uniform(18, 30), 0.5 + random.exponential(2.5, 8 * count)
    lengths = 60 * (1 - np.exp(-0.2 * ages)) * random.normal(1, 0.1, len(ages))
    kept = lengths[random.random(len(ages)) < 1 / (1 + np.exp((l50 - lengths) / 1.5))][:count]
    return pd.DataFrame({"year": random.integers(2019, 2021, len(kept)), "length": kept})


def grouped(fish, width, middle=0.0):
    classes = fish.assign(length=np.round(width * (np.floor(fish.length / width) + middle), 4))
    return classes.groupby(["year", "length"]).size().rename("number").reset_index()


def advice(lengths, linf=60, **settings):
    return mse.advise(SERIES, lengths=lengths, linf=linf, k=0.2, **settings)


def assert_alike(found, usual):
    assert abs(found["lc"] - usual["lc"]) <= 1
    for term in ("last_length", "before_cap"):
        assert found[term].item() == pytest.approx(usual[term].item(), rel=0.025)


@pytest.mark.parametrize("seed", SEEDS)
def test_other_widths_give_the_advice_of_the_usual_one(seed):
    fish = caught(seed)
    usual = advice(grouped(fish, 1))
    for width in (0.1, 3, 5):
        assert_alike(advice(grouped(fish, width)), usual)
    for width in (5, 10):
        assert_alike(advice(grouped(fish, 1), class_width=width), usual)
    assert_alike(advice(grouped(fish, 5, middle=0.5)), advice(grouped(fish, 1, middle=0.5)))
    last = fish.year == 2020
    assert_alike(advice(pd.concat([grouped(fish[~last], 1), grouped(fish[last], 5)])), usual)


def test_the_unit_of_length_does_not_matter():
    table = grouped(caught(0), 5)
    with pytest.warns(mse.DataWarning, match="are 50 wide. They are split into classes of 10"):
        in_mm = advice(table.assign(length=10 * table.length), linf=600)
    assert in_mm["before_cap"].item() == pytest.approx(advice(table)["before_cap"].item(), rel=1e-9)


def test_lengths_in_inches_and_a_year_in_thousands_are_named():
    table = grouped(caught(0), 1)
    with pytest.warns(mse.DataWarning, match="linf = 152 is far from the longest"):
        advice(table, linf=152)
    with pytest.warns(mse.DataWarning, match="lengths of 2019 hardly count for Lc"):
        advice(table.assign(number=table.number * np.where(table.year == 2020, 1000, 1)))
