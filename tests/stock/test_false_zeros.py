"""A zero that stands for a missing value gives what a missing value gives. A true zero stays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.findings import collected
from mse.stock.catches import complete_catches
from mse.stock.zeros import without_false_zeros
from shared_files import shared

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")


@pytest.fixture
def stock():
    return mse.read_stock("bundled:example-stock")


def written(stock, name, value, years, ages=slice(None)):
    table = stock[name].copy()
    table.loc[{"year": years, "age": ages}] = value
    return stock.assign({name: table.where(stock[name].notnull())})


@pytest.mark.parametrize(
    ("name", "years", "ages"),
    [
        ("maturity", [2006], slice(None)),
        ("maturity", [2025], slice(None)),
        ("natural_mortality", [2023, 2024], slice(None)),
        ("catch_numbers", [2025], slice(3, 6)),
        ("fleet_catch", slice(1996, 2011), slice(3, None)),
        ("fleet_catch", [2024, 2025], slice(3, None)),
    ],
)
def test_zeros_in_place_of_missing_values(stock, name, years, ages):
    zeros, missing = (written(stock, name, value, years, ages) for value in (0, np.nan))
    found, expected = (mse.assess(one, preset="light", peels=0) for one in (zeros, missing))
    assert "These zeros are read as missing" in found.attrs["warnings"]
    for variable in ("ssb", "fbar", "fleet_catch"):
        assert_allclose(found[variable], expected[variable])


@pytest.mark.parametrize(
    ("name", "years", "ages"),
    [
        ("catch_numbers", [2010], slice(None)),  # a closure
        ("catch_numbers", slice(1996, 1999), slice(3, None)),  # a younger plus group
        ("fleet_catch", [2000, 2010], [8]),  # a scarce age
        ("maturity", [2000], [2]),
    ],
)
def test_true_zeros_stay(stock, name, years, ages):
    given = written(stock, name, 0, years, ages)
    assert_array_equal(without_false_zeros(given)[name], given[name])


@pytest.mark.parametrize(
    "name",
    ["asap/bluefish", *(f"lowestoft/{one}" for one in ("cod-gulf-of-maine", "herring-celtic-sea"))],
)
def test_the_zeros_of_small_real_samples_stay(name):
    real = mse.read_stock(shared(f"stocks/{name}"))
    with collected() as findings:
        without_false_zeros(real)
    assert (real["fleet_catch"] == 0).any()
    assert not findings


@pytest.mark.parametrize("name", ["landings_weight", "discard_weight"])
def test_fish_that_were_not_weighed_still_weigh_something(stock, name):
    parts = stock.drop_vars(["catch_numbers", "catch_weight"]).assign(
        landings_numbers=0.6 * stock["catch_numbers"],
        discard_numbers=0.4 * stock["catch_numbers"],
        landings_weight=stock["catch_weight"],
        discard_weight=stock["catch_weight"],
    )
    unweighed = complete_catches(written(parts, name, 0, [2024, 2025]))
    found, expected = (mse.assess(one, preset="light", peels=0) for one in (unweighed, stock))
    assert_allclose(found["catch"], expected["catch"])
